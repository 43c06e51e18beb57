"""The Import buttons, and Check Inputs."""

from __future__ import annotations

from cellstack.actions.inputs import Inputs
from cellstack.actions.request import Report, Request
from cellstack.series import Load, Prices
from cellstack.tariff import Tariff
from cellstack.workbook.book import Book
from cellstack.workbook.layout import LOAD, PRICES, TARIFF, TableLayout, find
from cellstack.workbook.series_sheets import holds_data


def import_files(book: Book, request: Request) -> Report:
    request.progress("Reading", 0)
    inputs = Inputs(book, request, importing=True)
    found: dict[TableLayout, Load | Prices | Tariff | None] = {}
    if request.load or request.solar:
        found[LOAD] = inputs.load()
    if request.tariff:
        found[TARIFF] = inputs.tariff()
    if request.prices:
        found[PRICES] = inputs.prices()
    inputs.check()
    if request.write_results:
        request.progress("Writing", 0)
        inputs.edits.apply()
        book.activate(find(book, next(iter(found)).name, next(iter(found)).sheet))
    return Report({}, [line for each in found.values() for line in _described(each)], inputs.warnings)


def check_inputs(book: Book, request: Request) -> Report:
    """A sheet that was left empty is no fault here: the other study may be the one that is wanted."""
    request.progress("Reading", 0)
    inputs = Inputs(book, request)
    load = inputs.load() if request.load or inputs.attempt(holds_data, book, LOAD) else None
    tariff = inputs.tariff(load) if load or request.tariff else None
    prices = inputs.prices() if request.prices or not load or inputs.attempt(holds_data, book, PRICES) else None
    storage = inputs.storage()
    inputs.finance()
    inputs.solve_options()
    inputs.check()
    assert storage
    lines = [
        ("Inputs", "no problems found"),
        ("Battery", f"{storage.power_kw:,.10g} kW, {storage.energy_kwh:,.10g} kWh"),
    ]
    lines += [line for each in (load, tariff, prices) for line in _described(each)]
    return Report({}, lines, inputs.all_warnings(tariff.warnings if tariff else ()))


def _described(found: Load | Prices | Tariff | None) -> list[tuple[str, str]]:
    if isinstance(found, Load):
        hours = found.timeline.step_hours
        series = {"Load": found.load_kw} | ({"Solar": found.generation_kw} if found.has_solar else {})
        totals = [(name, f"{kw.sum() * hours:,.0f} kWh, peak {kw.max():,.1f} kW") for name, kw in series.items()]
        return [("Load's period", found.timeline.describe()), *totals]
    if isinstance(found, Prices):
        means = [(f"Mean {name}", f"{values.mean():,.2f}") for name, values in found.products.items()]
        return [("Prices' period", found.timeline.describe()), *means]
    return [("Tariff", f"{found.rules.tariff_name or 'unnamed'}, {len(found.charges)} charges")] if found else []
