"""Formulas that notice when an input is no longer what a run used."""

from __future__ import annotations

from collections.abc import Iterable

from cellstack.cells import MOST_ROWS, Cell, Unreadable, cell_at, is_blank
from cellstack.workbook.book import Area, Formula
from cellstack.workbook.formulas import Calculator, Unsupported
from cellstack.workbook.input_tables import header_cells
from cellstack.workbook.layout import WATCH_COLUMNS, WATCHES, Edits, TableLayout
from cellstack.workbook.origins import CHECKSUM_TOLERANCE
from cellstack.workbook.series_sheets import sheet_of
from cellstack.workbook.study_layout import InputTable
from cellstack.workbook.tariff_sheet import find_tariff_table

_MOST_SERIES_COLUMNS = 30


class Watch:
    """Each row holds a test, and beside it the values that the run saw."""

    def __init__(self, edits: Edits, study: str) -> None:
        self._edits, self._book = edits, edits.book
        self._body = edits.body(WATCHES[study])
        self._calculator = Calculator(self._book)
        self._rows: list[list[Cell | Formula]] = []

    def settings(self, names: Iterable[str]) -> None:
        for name in names:
            if area := self._book.locate(name):
                self._same_cells([name], [self._calculator.value(area.sheet, area.row, area.column)])

    def rows(self, sheet: str, rows: range, columns: list[int], counted: int) -> None:
        """A short table, cell by cell. The count of a column's numbers sees a new row."""
        grid = self._book.read(sheet)
        for row in rows:
            cells = [cell_at(grid, row, column) for column in columns]
            if not all(map(is_blank, cells)):
                self._same_cells([Area(sheet, row, column).reference for column in columns], cells)
        self._same_number(f"COUNT({Area(sheet, 0, counted, MOST_ROWS).reference})")

    def tariff(self, sheet: str) -> None:
        table = find_tariff_table(self._book, sheet)
        rows = range(table.header_row + 1, len(table.table.grid))
        self.rows(sheet, rows, list(table.columns.values()), table.columns["rate"])
        if above := [Area(sheet, row, 1) for row in range(table.header_row)][-WATCH_COLUMNS:]:
            self._same_cells(
                [each.reference for each in above], [self._calculator.value(sheet, each.row, 1) for each in above]
            )

    def table(self, table: InputTable) -> None:
        headers = list(header_cells(self._book, table).values())
        sheet, columns = headers[0].sheet, [each.column for each in headers]
        self.rows(sheet, range(headers[0].row + 1, len(self._book.read(sheet))), columns, columns[0])
        self._same_number(f"COUNTA({Area(sheet, 0, columns[0], MOST_ROWS).reference})")

    def series(self, layout: TableLayout) -> None:
        """The plain sum sees a small change; the sum weighted by row sees values that moved."""
        sheet = sheet_of(self._book, layout)
        grid = self._book.read(sheet)
        for column in range(min(max(len(layout.headers), len(grid[len(grid) // 2])), _MOST_SERIES_COLUMNS)):
            whole, used = (Area(sheet, 0, column, rows).reference for rows in (MOST_ROWS, len(grid)))
            self._same_number(f"SUM({whole})")
            if type(cell_at(grid, len(grid) // 2, column)) is float and column:
                self._same_number(f"SUMPRODUCT({used},ROW({used}))")

    def whether_it_fades(self) -> None:
        if self._book.locate("fade_per_year"):
            self._same_number("IF(N(fade_per_year)+N(fade_per_1000_cycles)>0,1,0)")

    def write(self) -> None:
        width = WATCH_COLUMNS + 1
        self._edits.clear(self._body.sized(MOST_ROWS - self._body.row, width))
        self._edits.write(self._body, [row + [None] * (width - len(row)) for row in self._rows])

    def _stored(self, index: int) -> str:
        return self._body.moved(len(self._rows), 1 + index).sized(1, 1).cells

    def _same_cells(self, references: list[str], cells: list[Cell]) -> None:
        # Joined as text, because to Excel a blank equals 0, and a blank limit is not a limit of 0.
        now, then = ('&"|"&'.join(parts) for parts in (references, map(self._stored, range(len(cells)))))
        self._add(f'{now}&""={then}&""', cells)

    def _same_number(self, formula: str) -> None:
        try:
            value = self._calculator.evaluate(formula)
        except Unsupported:
            return
        if isinstance(value, float):
            self._add(f"ABS({formula}-{self._stored(0)})<={CHECKSUM_TOLERANCE:G}*ABS({self._stored(0)})", [value])

    def _add(self, test: str, cells: list[Cell]) -> None:
        if not any(isinstance(cell, Unreadable) for cell in cells):
            self._rows.append([Formula(f"IFERROR(IF({test},0,1),1)"), *cells])
