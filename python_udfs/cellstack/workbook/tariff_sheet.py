"""The Tariff sheet's rows. Columns are found by their headers."""

from __future__ import annotations

import math

from cellstack.cells import MOST_ROWS, Cell
from cellstack.importers.table import Table
from cellstack.importers.tariff_table import TariffTable, find_tariff
from cellstack.tariff.rows import Row
from cellstack.workbook.book import Area, Book
from cellstack.workbook.layout import TARIFF, Edits
from cellstack.workbook.origins import record_origin
from cellstack.workbook.series_sheets import sheet_of


def find_tariff_table(book: Book) -> TariffTable:
    sheet = sheet_of(book, TARIFF)
    return find_tariff(Table(sheet, book.read(sheet), is_sheet=True), every_column=True)


def read_tariff_rows(book: Book) -> list[Row]:
    return find_tariff_table(book).rows()


def write_tariff_rows(edits: Edits, rows: list[Row], label: str) -> None:
    table = find_tariff_table(edits.book)
    for name, column in table.columns.items():
        first = Area(table.table.source, table.header_row + 1, column)
        cells: list[list[Cell]] = [[getattr(row, name)] for row in rows]
        edits.clear(first.sized(MOST_ROWS - first.row, 1))
        edits.write(first, cells)
    record_origin(edits, TARIFF, label, [], math.fsum(row.rate for row in rows if isinstance(row.rate, float | int)))
