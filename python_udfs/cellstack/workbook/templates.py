"""Which sheets each template has."""

from __future__ import annotations

from dataclasses import dataclass

from cellstack.workbook.book import Book
from cellstack.workbook.layout import value_of
from cellstack.workbook.sheets import market
from cellstack.workbook.study_layout import InputTable, ResultSheet


@dataclass(frozen=True)
class Template:
    name: str
    inputs: tuple[str, ...]
    results: tuple[str, ...]
    studies: tuple[str, ...]
    steps: tuple[tuple[str, str], ...]
    """For Start: a sheet, and what to do there."""


INPUT_TABLES: dict[str, InputTable] = {each.sheet: each for each in (market.SERVICES,)}
RESULT_SHEETS: dict[str, ResultSheet] = {each.sheet: each for each in (market.STACK, market.SCREEN)}

# fmt: off
TEMPLATES = {each.name: each for each in (
    Template(
        "storage",
        ("Storage", "Tariff", "Tariff 2", "Load", "Prices", "Services", "Trading", "System", "Past Bills", "Finance",
         "Settings"),
        ("Summary", "Bills", "Compare", "Market", "Stack", "Screen", "Dispatch", "Offers", "Cash Flow", "Notes"),
        ("bill", "market", "compare", "screen"),
        (("Storage", "Choose a technology, and type the battery's power and energy."),
         ("Tariff", "Type one row for each charge, or click Import Tariff."),
         ("Load", "Paste the meter data, or click Import Load. For a market study, fill in Prices instead."),
         ("Finance", "Check the costs, the life and the discount rate."),
         ("Summary", "Click Minimize Bill or Maximize Revenue on the Cellstack tab, and read the answer here.")),
    ),
)}
# fmt: on


def template_of(book: Book) -> Template:
    area = book.locate("template_name")
    return TEMPLATES.get(str(value_of(book, area)) if area else "", TEMPLATES["storage"])
