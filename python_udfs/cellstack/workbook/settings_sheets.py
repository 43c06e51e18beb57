"""The settings' cells, each found by its defined name."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from cellstack.cells import cell_at
from cellstack.errors import Problems
from cellstack.fields import FIELDS, Settings, Value
from cellstack.workbook.book import Area, Book
from cellstack.workbook.layout import Edits, find


def setting_cells(book: Book) -> dict[str, Area]:
    return {name: area for name in FIELDS if (area := book.locate(name))}


def read_settings(book: Book, problems: Problems, overrides: Mapping[str, Value]) -> Settings:
    """A cell with a problem counts as blank, so that the other inputs can still be checked."""
    typed, read = dict(overrides), cache(book.read)
    for name, field in FIELDS.items():
        if name not in typed:
            with problems.gather():
                area = find(book, name, field.sheet)
                with problems.gather(area.place):
                    typed[name] = field.parse(cell_at(read(area.sheet), area.row, area.column))
    return Settings(typed)


def write_settings(edits: Edits, values: Mapping[str, Value]) -> None:
    for name, value in values.items():
        edits.set(name, FIELDS[name].sheet, ("yes" if value else "no") if isinstance(value, bool) else value)
