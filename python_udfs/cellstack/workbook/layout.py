"""The workbook's format: the names by which a run finds things. The template builder makes them."""

from __future__ import annotations

from dataclasses import dataclass

from cellstack.cells import MOST_ROWS, Cell, Grid, cell_at, is_blank
from cellstack.errors import InputError, Place, Problem, shown
from cellstack.series import MOST_YEARS
from cellstack.workbook.book import Area, Block, Book, Formula

FORMAT_VERSION = 1
MOST_PERIODS = 12 * MOST_YEARS + 2
CHARGES_CHARTED = 8


@dataclass(frozen=True)
class TableLayout:
    """`name` is the defined name of the header row."""

    name: str
    sheet: str
    headers: tuple[str, ...]


LOAD = TableLayout("load_table", "Load", ("Timestamp", "Load (kW)", "Solar (kW)"))
LOADS = TableLayout("loads_table", "Loads", ("Timestamp", *(f"Customer {number}" for number in range(1, 7))))
PRICE_HEADERS = {
    "energy": "Energy ($/MWh)",
    "energy_real_time": "Energy real time ($/MWh)",
    "regulation": "Regulation ($/MW/h)",
    "regulation_up": "Regulation up ($/MW/h)",
    "regulation_down": "Regulation down ($/MW/h)",
    "regulation_mileage": "Regulation mileage ($/MW)",
    "spinning_reserve": "Spinning reserve ($/MW/h)",
    "non_spinning_reserve": "Non-spinning reserve ($/MW/h)",
    "thirty_minute_reserve": "Thirty-minute reserve ($/MW/h)",
}
PRICES = TableLayout("prices_table", "Prices", ("Timestamp", *PRICE_HEADERS.values()))
TARIFF = TableLayout(
    "tariff_table",
    "Tariff",
    ("Name", "Kind", "Months", "Days", "Hours", "Tier", "Rate", "Unit", "Options", "Applies to"),
)
SYSTEM = TableLayout("system_table", "System", ("Timestamp", "System load (MW)"))
FORECAST = TableLayout("forecast_table", "Forecast", ("Timestamp", "Load (kW)", "Price ($/MWh)", "System load (MW)"))
PAST_BILLS = TableLayout(
    "past_bills_table",
    "Past Bills",
    ("Month", "Read date", "Energy (kWh)", "Peak (kW)", "Actual bill", "Calculated", "Difference", "Share"),
)
COMPARE = TableLayout(
    "compare_table",
    "Compare",
    (
        "Rank",
        "Tariff",
        "Without storage ($)",
        "With storage ($)",
        "Savings from storage ($)",
        "Rank without storage",
        "With storage, against the first tariff without ($)",
        "Simple payback",
    ),
)
RATES_CHARTED = 20
_PRICED = ("Quantity", "Rate", "Amount ($)")
BILLS = TableLayout("bills_table", "Bills", ("Month", "Charge", "Unit", *_PRICED, *_PRICED, "Savings ($)", *_PRICED))
_TRADE = ("Sold ($)", "Bought ($)", "Services ($)", "Revenue ($)", "Wear ($)", "Cycles")
MARKET_MONTHS = TableLayout("market_months", "Market", ("Month", *_TRADE))
MARKET_DAYS = TableLayout("market_days", "Market", ("Day", *_TRADE))
DISPATCH = TableLayout(
    "dispatch_table",
    "Dispatch",
    ("Start (local)", "Load (kW)", "Solar (kW)", "Curtailed (kW)", "Grid without storage (kW)", "Charging (kW)",
     "Discharging (kW)", "Grid with storage (kW)", "Stored at end (kWh)", "State of charge", "Price ($/MWh)"),
)  # fmt: skip
NOTES = TableLayout("notes_table", "Notes", ("Assumptions, repairs and warnings",))
KEPT_RUNS = TableLayout("kept_runs", "Last Run", ("Run", "Input or result", "Value"))
WATCH_COLUMNS = 22
BUTTONS = {
    "bill": "Minimize Bill",
    "market": "Maximize Revenue",
    "compare": "Compare Rates",
    "screen": "Screen Nodes",
    "size": "Size Storage",
    "whatif": "What-if",
    "operate": "Operate",
    "backtest": "Operate, with Back-test set on Control",
    "portfolio": "Portfolio",
    "aggregate": "Aggregate",
    "fleet": "Fleet",
}
"""For each study whose results can go stale, how it is run."""
WATCHES = {study: TableLayout(f"{study}_inputs", "Last Run", ("Changed", *[""] * WATCH_COLUMNS)) for study in BUTTONS}


def find(book: Book, name: str, sheet: str) -> Area:
    """A defined name's cells, or the reason why they are gone."""
    area = book.locate(name)
    if area:
        return area
    advice = "Undo the deletion, or move your inputs into a new workbook from `cellstack new`."
    what = f"The cells named {name} are missing." if sheet in book.sheet_names() else "The sheet is missing."
    raise InputError(Problem(f"{what} {advice}", Place(sheet, is_sheet=True)))


def value_of(book: Book, area: Area) -> Cell:
    return cell_at(book.read_area(area.sized(1, 1)), 0, 0)


def check_format(book: Book) -> None:
    area = book.locate("format_version")
    version = value_of(book, area) if area else None
    if version is None and {LOAD.sheet, TARIFF.sheet, "Calc"} <= set(book.sheet_names()):
        message = (
            "The workbook has lost its defined names, as an export of values alone does. "
            "Use the original, or paste the inputs into a new one from `cellstack new`."
        )
    elif version is None:
        message = "This is not a cellstack workbook. Start one with New on the ribbon, or with `cellstack new`."
    elif not isinstance(version, float) or version > FORMAT_VERSION:
        message = (
            f"The workbook has format {shown(version)}, and this cellstack reads up to {FORMAT_VERSION}. "
            "Upgrade cellstack."
        )
    else:
        return
    raise InputError(Problem(message, Place(book.name)))


class Edits:
    """Changes that are all checked first and made together, so that a refusal leaves every sheet as it was."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._clears: list[Area] = []
        self._writes: list[tuple[Area, Block]] = []
        self._shown_rows: list[tuple[Area, int]] = []

    def clear(self, area: Area) -> None:
        self._clears.append(area)

    def write(self, at: Area, block: Block) -> None:
        self._writes.append((at, block))

    def set(self, name: str, sheet: str, value: Cell | Formula) -> None:
        self.write(find(self.book, name, sheet), [[value]])

    def fill(self, name: str, sheet: str, block: Block, hide_the_rest: bool = False) -> None:
        """Replace what a named range of fixed size holds."""
        area = find(self.book, name, sheet)
        self.clear(area)
        self.write(area, block)
        if hide_the_rest:
            self._shown_rows.append((area, len(block)))

    def body(self, layout: TableLayout) -> Area:
        """The first row under a result table's header."""
        header = find(self.book, layout.name, layout.sheet)
        if header.columns != len(layout.headers):
            message = (
                "Columns were added to or taken from this result table. Undo that; your own columns can go beside it."
            )
            raise InputError(Problem(message, header.place))
        return header.moved(rows=1)

    def fill_table(self, layout: TableLayout, block: Block) -> None:
        """Replace the last run's rows, which end at the first empty one. What the user put below them stays."""
        body = self.body(layout)
        first_cells = self.book.read_area(body.sized(MOST_ROWS - body.row, 1))
        filled = [bool(cells) and (type(cells[0]) is float or not is_blank(cells[0])) for cells in first_cells]
        old_rows = filled.index(False) if False in filled else len(filled)
        if len(block) >= old_rows:
            beyond = body.moved(rows=old_rows).sized(len(block) - old_rows + 1, body.columns)
            for down, cells in enumerate(self.book.read_area(beyond)):
                for across, cell in enumerate(cells):
                    if not is_blank(cell) and (old_rows + down < len(block) or across == 0):
                        message = f"The results need this cell, which holds {shown(cell)}. Move it beside the table."
                        raise InputError(Problem(message, beyond.moved(down, across).place))
        if old_rows > len(block):
            self.clear(body.moved(rows=len(block)).sized(old_rows - len(block), body.columns))
        self.write(body, block)

    def preview(self, sheet: str) -> Grid:
        """The sheet as it will be, but for new formulas."""
        clears, writes = [a for a in self._clears if a.sheet == sheet], [w for w in self._writes if w[0].sheet == sheet]
        if not clears and not writes:
            return self.book.read(sheet)
        grid = [list(row) for row in self.book.read(sheet)]
        blanks: list[tuple[Area, Block]] = [(a, [[None] * a.columns] * min(a.rows, len(grid) - a.row)) for a in clears]
        for at, block in (*blanks, *writes):
            grid += [[] for _ in range(at.row + len(block) - len(grid))]
            for row, cells in zip(grid[at.row :], block, strict=False):
                row += [None] * (at.column - len(row))
                row[at.column : at.column + len(cells)] = map(_as_stored, cells)
        return grid

    def apply(self) -> None:
        for sheet in dict.fromkeys(area.sheet for area in (*self._clears, *(at for at, _ in self._writes))):
            self.book.prepare(sheet)
        for area in self._clears:
            self.book.clear(area)
        for at, block in self._writes:
            if block:
                self.book.write(at, block)
        for area, count in self._shown_rows:
            self.book.show_rows(area, count)


def _as_stored(cell: Cell | Formula) -> Cell:
    return None if isinstance(cell, Formula) else float(cell) if type(cell) is int else cell
