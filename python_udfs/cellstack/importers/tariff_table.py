"""A tariff's rows and settings from any table: a sheet, a range or a file. Columns are found by their headers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cellstack.cells import cell_at, is_blank
from cellstack.errors import Problems, listed, shown
from cellstack.fields import FIELDS, Settings, Value, build
from cellstack.fields.field import loose
from cellstack.importers.table import Table
from cellstack.tariff import Tariff, TariffRules, build_tariff
from cellstack.tariff.rows import COLUMNS, Row, heading

_OPTIONAL = ("months", "days", "hours", "tier", "options", "applies_to")
_LABELS = {loose(key): field for field in FIELDS.values() for key in (field.label, field.name)}


@dataclass(frozen=True)
class ImportedTariff:
    rows: list[Row]
    settings: dict[str, Value]
    notes: list[str]

    def sheet_settings(self) -> dict[str, Value]:
        """Every setting of a tariff sheet, since an import replaces the whole of it."""
        blank = {name: None for name, field in FIELDS.items() if field.sheet == "Tariff"}
        return blank | {"tariff_notes": "\n".join(self.notes) or None} | self.settings

    def tariff(self, **rules: Any) -> Tariff:
        tariff = build_tariff(self.rows, build(TariffRules, Settings(self.settings), **rules))
        return replace(tariff, warnings=(*self.notes, *tariff.warnings))


@dataclass(frozen=True)
class TariffTable:
    table: Table
    header_row: int
    columns: dict[str, int]

    def rows(self, is_percent: Callable[[int, int], bool] | None = None) -> list[Row]:
        """A row with nothing but a name is the user's own heading or remark."""
        grid, rows = self.table.grid, []
        for row in range(self.header_row + 1, len(grid)):
            cells = {name: cell_at(grid, row, column) for name, column in self.columns.items()}
            if not all(is_blank(cell) for name, cell in cells.items() if name != "name"):
                if isinstance(cells["rate"], float) and str(cells["unit"]).strip().lower() in ("%", "percent"):
                    cells["rate"] = self._percentage(row, cells["rate"], is_percent)
                places = {name: self.table.place(row, column) for name, column in self.columns.items()}
                rows.append(Row(**cells, number=self.table.corner[0] + row + 1, places=places))
        return rows

    def _percentage(self, row: int, rate: float, is_percent: Callable[[int, int], bool] | None) -> str:
        """A cell that shows 6% holds 0.06. Only its format tells that from 0.06%."""
        if is_percent is None and 0 < abs(rate) < 1:
            message = (
                f"Rate is {rate:g}, which may be {rate:g}% or {100 * rate:g}%. Type it as text, such as '{rate:g}%."
            )
            raise self.table.refusal(message, row, self.columns["rate"])
        return f"{rate * 100 if is_percent and is_percent(row, self.columns['rate']) else rate:.12g}%"

    def settings(self) -> dict[str, Value]:
        """Those written above the rows, each with its label before it."""
        return labelled_settings(self.table, range(self.header_row), strict=False)


def has_charges(table: Table) -> bool:
    return any({"kind", "rate"} <= {loose(cell) for cell in row if isinstance(cell, str)} for row in table.grid[:200])


def find_tariff(table: Table, every_column: bool = False) -> TariffTable:
    """A sheet must have every column: without one, its charges would silently apply at all times."""
    best: tuple[int, dict[str, int]] = (0, {})
    for row, cells in enumerate(table.grid):
        labels = [loose(cell) if isinstance(cell, str) else "" for cell in cells]
        columns = {name: labels.index(loose(name)) for name in COLUMNS if loose(name) in labels}
        best = max(best, (row, columns), key=lambda found: len(found[1]))
    headed = sum(not is_blank(cell) for cell in table.grid[best[0]]) if table.grid else 0
    all_known = headed == len(best[1]) and not every_column
    if missing := [heading(name) for name in COLUMNS if name not in best[1] and not (all_known and name in _OPTIONAL)]:
        raise table.refusal(f"The table of charges has no column headed {listed(missing, 'or')}.")
    return TariffTable(table, *best)


def labelled_settings(table: Table, rows: range, strict: bool) -> dict[str, Value]:
    """Rows of a setting's name or label, and then its value. With `strict`, any other row with a value is a fault."""
    settings, problems = {}, Problems()
    for row in rows:
        label, value = (cell_at(table.grid, row, column) for column in (0, 1))
        named = [cell for cell in table.grid[row][2:] if isinstance(cell, str) and cell in FIELDS]
        field = FIELDS[named[0]] if named else _LABELS.get(loose(str(label)))
        if field:
            with problems.gather(table.place(row, 1)):
                settings[field.name] = field.parse(value)
        elif strict and not is_blank(value) and loose(str(label)) not in ("setting", "name"):
            problems.add(f"There is no setting named {shown(label)}.", table.place(row, 0))
    problems.raise_if_any()
    return {name: value for name, value in settings.items() if value is not None}
