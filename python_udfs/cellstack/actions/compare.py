"""Compare Rates."""

from __future__ import annotations

from dataclasses import dataclass

from cellstack.actions.inputs import Inputs
from cellstack.actions.request import Report, Request
from cellstack.actions.wording import cents, money, rounded
from cellstack.errors import Place
from cellstack.fields import FIELDS, Value
from cellstack.importers.tariff_table import ImportedTariff
from cellstack.series import Load
from cellstack.studies.compare import RateResult, compare_rates
from cellstack.tariff import Tariff
from cellstack.workbook.book import Book
from cellstack.workbook.layout import COMPARE, TARIFF, find
from cellstack.workbook.origins import read_origin
from cellstack.workbook.results.compare import write_comparison
from cellstack.workbook.tariff_sheet import (
    add_tariff_sheet,
    find_tariff_table,
    is_sample,
    other_tariff_sheets,
    read_tariff_rows,
    write_rate_map,
)


@dataclass(frozen=True)
class Rival:
    """A tariff other than the first: on its sheet, or from a file."""

    tariff: Tariff
    sheet: str = ""
    imported: ImportedTariff | None = None


def compare(book: Book, request: Request) -> Report:
    inputs = Inputs(book, request)
    load = inputs.load()
    first, rivals = inputs.tariff(load), read_rivals(inputs, load)
    storage, finance, options = inputs.storage(), inputs.finance(), inputs.solve_options()
    signals = inputs.signals(load, first, *(rival.tariff for rival in rivals))
    with inputs.solving():
        assert load and first and storage
        tariffs = named(first, rivals)
        rates = compare_rates(load, tariffs, storage, inputs.connection(), finance, options, request.progress, signals)
    warnings = inputs.all_warnings(_notes(rates))
    if edits := inputs.begin_writing():
        sheets = store_rivals(inputs, rivals)
        write_comparison(
            edits, rates, next(iter(tariffs)), f"{storage.describe()}  |  {load.timeline.describe()}", warnings
        )
        inputs.watch(edits, "compare", ("Finance",), sheets)
        edits.apply()
        book.activate(find(book, COMPARE.name, COMPARE.sheet))
    figures = [
        {
            "name": rate.name,
            "bill_before": cents(rate.result.before.total),
            "bill_after": cents(rate.result.after.total),
            "savings": cents(cents(rate.result.before.total) - cents(rate.result.after.total)),
            "payback_years": rounded(rate.result.cash_flow.payback_years, 4),
            "gap": rate.result.gap,
        }
        for rate in rates
    ]
    lines = []
    for rank, rate in enumerate(rates, 1):
        bills = (money(bill.total, first.rules.currency) for bill in (rate.result.before, rate.result.after))
        lines += [(f"{rank}. {rate.name}", ""), *zip(("Without storage", "With storage"), bills, strict=True)]
    return Report({"rates": figures}, lines, warnings)


def read_rivals(inputs: Inputs, load: Load | None) -> list[Rival]:
    """The other files if any tariff file is given; else the other sheets, but for a sample beside a real tariff."""
    book, request, rivals = inputs.book, inputs.request, []
    shared = {name: value for name, value in inputs.settings.typed.items() if FIELDS[name].sheet != TARIFF.sheet}
    overrides = {name: value for name, value in inputs.overrides.items() if not name.startswith("tariff_")}

    def settings(own: dict[str, Value]) -> dict[str, Value]:
        return {name: value for name, value in (shared | own | overrides).items() if value is not None}

    for path in request.more_tariffs:
        if imported := inputs.import_tariff(path):
            imported = ImportedTariff(imported.rows, imported.settings | _of_a_tariff(overrides), imported.notes)
            if tariff := inputs.build_tariff(
                imported.rows, settings(imported.sheet_settings()), Place(path.name), load
            ):
                rivals.append(Rival(tariff, imported=imported))
    origin = read_origin(book, TARIFF)
    for sheet in [] if request.tariff else other_tariff_sheets(book):
        rows = inputs.attempt(read_tariff_rows, book, sheet)
        own = inputs.attempt(find_tariff_table(book, sheet).settings) if rows else None
        if not rows or own is None or (is_sample(book, sheet) and not (origin and origin.is_sample)):
            continue
        if tariff := inputs.build_tariff(rows, settings(own), Place(sheet, is_sheet=True), load):
            inputs.attempt(write_rate_map, inputs.edits, tariff, sheet)
            rivals.append(Rival(tariff, sheet))
    return rivals


def store_rivals(inputs: Inputs, rivals: list[Rival]) -> list[str]:
    """Each one's sheet. A file gets a new one."""
    return [add_tariff_sheet(inputs.book, rival.imported) if rival.imported else rival.sheet for rival in rivals]


def named(first: Tariff, rivals: list[Rival]) -> dict[str, Tariff]:
    tariffs: dict[str, Tariff] = {}
    for rival in (Rival(first, TARIFF.sheet), *rivals):
        name = rival.tariff.rules.tariff_name or rival.sheet
        tariffs[f"{name} ({rival.sheet or len(tariffs) + 1})" if name in tariffs else name] = rival.tariff
    return tariffs


def _of_a_tariff(settings: dict[str, Value]) -> dict[str, Value]:
    return {name: value for name, value in settings.items() if FIELDS[name].sheet == TARIFF.sheet}


def _notes(rates: list[RateResult]) -> tuple[str, ...]:
    common = [note for note in rates[0].result.warnings if all(note in rate.result.warnings for rate in rates)]
    own = [f"{rate.name}: {note}" for rate in rates for note in rate.result.warnings if note not in common]
    alone = ["There is only one tariff. Copy its sheet, or click Add Tariff, for another."] * (len(rates) == 1)
    return (*alone, *common, *own)
