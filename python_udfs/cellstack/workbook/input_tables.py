"""Tables that the user types, such as Services. Columns are found by their headers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cellstack.cells import MOST_ROWS, Cell, Unreadable, cell_at, is_blank
from cellstack.errors import InputError, Place, Problem, listed, shown
from cellstack.fields.field import loose, typed_number
from cellstack.importers.dates import typed_date
from cellstack.workbook.book import Area, Book
from cellstack.workbook.layout import Edits, value_of
from cellstack.workbook.series_sheets import sheet_of
from cellstack.workbook.study_layout import InputTable


@dataclass(frozen=True)
class TypedRow:
    table: InputTable
    cells: dict[str, Cell]
    areas: dict[str, Area]

    @property
    def places(self) -> dict[str, Place]:
        return {key: area.place for key, area in self.areas.items()}

    def refusal(self, key: str, expected: str) -> InputError:
        label = self.table.columns[key].label
        return InputError(Problem(f"{label} is {shown(self.cells[key])}; expected {expected}.", self.places[key]))

    def text(self, key: str) -> str:
        cell = self.cells[key]
        if isinstance(cell, Unreadable):
            raise self.refusal(key, "a text")
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()

    def number(self, key: str, default: float | None = None, low: float = 0, high: float = 1e12) -> float:
        """Without a default, the cell must be filled."""
        if default is not None and is_blank(self.cells[key]):
            return default
        found = typed_number(self.cells[key], percent=self.table.columns[key].look == "percent")
        if found is None or not low <= found <= high:
            raise self.refusal(key, f"a number from {low:,.10g} to {high:,.10g}")
        return found

    def whole(self, key: str, low: int, high: int) -> int:
        found = typed_number(self.cells[key])
        if found is None or found % 1 or not low <= found <= high:
            raise self.refusal(key, f"a whole number from {low:,} to {high:,}")
        return int(found)

    def date(self, key: str) -> np.datetime64:
        if (found := typed_date(self.cells[key])) is None:
            raise self.refusal(key, "a date such as 2019-02-08")
        return found

    def name(self, key: str) -> str:
        if not self.text(key):
            raise self.refusal(key, "a name")
        return self.text(key)

    def choice(self, key: str) -> str:
        """An empty cell is the first choice."""
        choices = self.table.columns[key].choices
        found = next((each for each in choices if loose(self.text(key)) in ("", loose(each))), None)
        if found is None:
            raise self.refusal(key, listed(list(choices), "or"))
        return found


def header_cells(book: Book, table: InputTable) -> dict[str, Area]:
    sheet, wanted = sheet_of(book, table.layout), {loose(column.label): key for key, column in table.columns.items()}
    best: dict[str, Area] = {}
    for row, cells in enumerate(book.read(sheet)[:200]):
        labels = [loose(cell) if isinstance(cell, str) else "" for cell in cells]
        found = {key: Area(sheet, row, labels.index(label)) for label, key in wanted.items() if label in labels}
        best = max(best, found, key=len)
    if missing := [column.label for key, column in table.columns.items() if key not in best]:
        message = f"The table has no column headed {listed(missing, 'or')}."
        raise InputError(Problem(message, Place(sheet, is_sheet=True)))
    return best


def read_rows(book: Book, table: InputTable) -> list[TypedRow]:
    headers = header_cells(book, table)
    first = next(iter(headers.values()))
    grid, rows = book.read(first.sheet), []
    for row in range(first.row + 1, len(grid)):
        cells = {key: cell_at(grid, row, area.column) for key, area in headers.items()}
        if not all(map(is_blank, cells.values())):
            areas = {key: area.moved(rows=row - first.row) for key, area in headers.items()}
            rows.append(TypedRow(table, cells, areas))
    return rows


def write_rows(edits: Edits, table: InputTable, rows: Sequence[Mapping[str, Cell]]) -> None:
    for key, header in header_cells(edits.book, table).items():
        first = header.moved(rows=1)
        edits.clear(first.sized(MOST_ROWS - first.row, 1))
        edits.write(first, [[row.get(key)] for row in rows])


def checksum_of(rows: Sequence[Mapping[str, Cell]]) -> float:
    return round(
        math.fsum(cell for row in rows for cell in row.values() if isinstance(cell, int | float)) + len(rows), 6
    )


def is_sample_table(book: Book, table: InputTable, rows: Sequence[TypedRow]) -> bool:
    stored = book.locate(f"{table.name}_sample")
    return bool(stored and rows and value_of(book, stored) == checksum_of([row.cells for row in rows]))
