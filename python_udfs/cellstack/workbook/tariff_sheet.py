"""The Tariff sheet's rows. Columns are found by their headers."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cellstack.cells import MOST_ROWS, Cell, cell_at, is_blank
from cellstack.errors import InputError, Place, Problem, listed
from cellstack.fields.field import loose
from cellstack.tariff.rows import COLUMNS, Row
from cellstack.workbook.book import Area, Book
from cellstack.workbook.layout import TARIFF, Edits
from cellstack.workbook.origins import record_origin
from cellstack.workbook.series_sheets import sheet_of


@dataclass(frozen=True)
class TariffTable:
    sheet: str
    header_row: int
    columns: dict[str, int]


def find_tariff_table(book: Book) -> TariffTable:
    sheet = sheet_of(book, TARIFF)
    best: tuple[int, dict[str, int]] = (0, {})
    for row, cells in enumerate(book.read(sheet)):
        labels = [loose(cell) if isinstance(cell, str) else "" for cell in cells]
        columns = {name: labels.index(loose(name)) for name in COLUMNS if loose(name) in labels}
        best = max(best, (row, columns), key=lambda found: len(found[1]))
    if missing := [name.capitalize() for name in COLUMNS if name not in best[1]]:
        message = f"The table of charges has no column headed {listed(missing, 'or')}."
        raise InputError(Problem(message, Place(sheet, is_sheet=True)))
    return TariffTable(sheet, *best)


def read_tariff_rows(book: Book) -> list[Row]:
    """A row with nothing but a name is the user's own heading or remark."""
    table = find_tariff_table(book)
    grid, rows = book.read(table.sheet), []
    for row in range(table.header_row + 1, len(grid)):
        cells = {name: cell_at(grid, row, column) for name, column in table.columns.items()}
        if not all(is_blank(cell) for name, cell in cells.items() if name != "name"):
            places = {name: Area(table.sheet, row, column).place for name, column in table.columns.items()}
            rows.append(Row(**cells, number=row + 1, places=places))
    return rows


def write_tariff_rows(edits: Edits, rows: list[Row], label: str) -> None:
    table = find_tariff_table(edits.book)
    for name, column in table.columns.items():
        first = Area(table.sheet, table.header_row + 1, column)
        cells: list[list[Cell]] = [[getattr(row, name)] for row in rows]
        edits.clear(first.sized(MOST_ROWS - first.row, 1))
        edits.write(first, cells)
    record_origin(edits, TARIFF, label, [], math.fsum(row.rate for row in rows if isinstance(row.rate, float | int)))
