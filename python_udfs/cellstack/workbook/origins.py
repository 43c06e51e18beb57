"""Where each data sheet's content came from. It is known for as long as the sheet's checksum stays the same."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain

from cellstack.cells import MOST_ROWS, cell_at
from cellstack.workbook.book import Area, Book
from cellstack.workbook.layout import FORECAST, LOAD, LOADS, PRICES, SYSTEM, TARIFF, Edits, TableLayout

SAMPLE = "Sample"
SOURCES = (LOAD, LOADS, PRICES, SYSTEM, FORECAST, TARIFF)
CHECKSUM_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Origin:
    label: str
    notes: list[str]

    @property
    def is_sample(self) -> bool:
        return self.label.startswith(SAMPLE)


def origin_name(layout: TableLayout) -> str:
    """Three cells: the label, the import's notes and the checksum."""
    return layout.name.replace("_table", "_origin")


def summed_area(layout: TableLayout, header: Area) -> Area:
    """The numbers that the checksum adds up: a tariff's rates, or a series' values."""
    if layout is TARIFF:
        return Area(header.sheet, 0, header.column + TARIFF.headers.index("Rate"), MOST_ROWS, 1)
    return Area(header.sheet, 0, header.column + 1, MOST_ROWS, len(layout.headers) - 1)


def record_origin(edits: Edits, layout: TableLayout, label: str, notes: list[str], checksum: float) -> None:
    edits.fill(origin_name(layout), "Calc", [[label, "\n".join(notes) or None, checksum]])


def read_origin(book: Book, layout: TableLayout) -> Origin | None:
    """None once the user has changed the sheet's numbers."""
    header, stored = book.locate(layout.name), book.locate(origin_name(layout))
    if not header or not stored:
        return None
    label, notes, checksum = (cell_at(book.read_area(stored), 0, column) for column in range(3))
    cells = chain.from_iterable(summed_area(layout, header).cut_from(book.read(header.sheet)))
    present = math.fsum([cell for cell in cells if type(cell) is float])
    if not isinstance(checksum, float) or not math.isclose(present, checksum, rel_tol=CHECKSUM_TOLERANCE):
        return None
    return Origin(str(label or ""), str(notes or "").splitlines())
