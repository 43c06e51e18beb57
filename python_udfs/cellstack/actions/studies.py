"""Minimize Bill and Maximize Revenue."""

from __future__ import annotations

from typing import Any

from cellstack.actions.inputs import Inputs
from cellstack.actions.request import Report, Request
from cellstack.errors import InputError
from cellstack.studies.bill import minimize_bill
from cellstack.studies.market import maximize_revenue
from cellstack.studies.outcome import Outcome
from cellstack.workbook.book import Book
from cellstack.workbook.layout import Edits, find
from cellstack.workbook.results import write_bill_results, write_market_results


def bill(book: Book, request: Request) -> Report:
    request.progress("Reading", 0)
    inputs = Inputs(book, request)
    load = inputs.load()
    tariff, storage, finance, options = (
        inputs.tariff(load),
        inputs.storage(),
        inputs.finance(),
        inputs.solve_options(),
    )
    inputs.import_the_rest("load", "tariff")
    inputs.check()
    assert load and tariff and storage
    try:
        result = minimize_bill(load, tariff, storage, inputs.connection(), finance, options, request.progress)
    except InputError as error:
        raise inputs.placed(error) from None
    warnings = inputs.all_warnings(result.warnings)
    if edits := _begin_writing(inputs):
        write_bill_results(edits, result, tariff.rules.tariff_name, inputs.watched("Tariff"), warnings)
        _end_writing(edits)
    before, after = cents(result.before.total), cents(result.after.total)
    figures = {
        "bill_no_system": cents(result.no_system.total),
        "bill_before": before,
        "bill_after": after,
        "savings": cents(before - after),
    }
    labels = {"bill_before": "Bill without storage", "bill_after": "Bill with storage", "savings": "Savings"}
    if load.has_solar:
        labels = {"bill_no_system": "Bill with no system"} | labels | {"bill_before": "Bill with solar alone"}
    return _report(inputs, result, figures, labels, warnings)


def market(book: Book, request: Request) -> Report:
    request.progress("Reading", 0)
    inputs = Inputs(book, request)
    prices, storage, finance, options = (
        inputs.prices(),
        inputs.storage(),
        inputs.finance(),
        inputs.solve_options(),
    )
    inputs.import_the_rest("prices")
    inputs.check()
    assert prices and storage
    try:
        result = maximize_revenue(prices, storage, inputs.connection(), finance, options, request.progress)
    except InputError as error:
        raise inputs.placed(error) from None
    warnings = inputs.all_warnings(result.warnings)
    if edits := _begin_writing(inputs):
        write_market_results(edits, result, inputs.watched(), warnings)
        _end_writing(edits)
    by_service = {name: cents(amount) for name, amount in result.revenue_by_service.items()}
    figures = {"revenue": cents(result.revenue), "revenue_by_service": by_service}
    return _report(inputs, result, figures, {"revenue": "Revenue"}, warnings)


def cents(amount: float) -> float:
    return round(amount, 2) + 0.0


def _begin_writing(inputs: Inputs) -> Edits | None:
    """Imports go in first, since the results record the sheets as they then stand."""
    if not inputs.request.write_results:
        return None
    inputs.request.progress("Writing", 0)
    inputs.edits.apply()
    return Edits(inputs.book)


def _end_writing(edits: Edits) -> None:
    edits.apply()
    edits.book.activate(find(edits.book, "summary_title", "Summary"))


def _report(
    inputs: Inputs, outcome: Outcome, figures: dict[str, Any], labels: dict[str, str], warnings: list[str]
) -> Report:
    flow, currency = outcome.cash_flow, str(inputs.settings["currency"])

    def money(amount: float) -> str:
        return f"{'-' if amount < 0 else ''}{currency}{' ' if currency[-1].isalpha() else ''}{abs(amount):,.2f}"

    def rounded(value: float | None, digits: int) -> float | None:
        return None if value is None else round(value, digits)

    def years(value: float | None) -> str:
        return "not within its life" if value is None else f"{value:.1f} years"

    figures = figures | {
        "wear_cost": cents(outcome.wear_cost),
        "cycles": round(outcome.cycles, 3),
        "annual_factor": outcome.annualised.factor,
        "capital_cost": cents(flow.capital_cost),
        "npv": cents(flow.npv),
        "irr": rounded(flow.irr, 6),
        "payback_years": rounded(flow.payback_years, 4),
        "discounted_payback_years": rounded(flow.discounted_payback_years, 4),
        "gap": outcome.gap,
    }
    lines = [
        ("Period", outcome.dispatch.timeline.describe()),
        *((label, money(figures[key])) for key, label in labels.items()),
    ]
    if outcome.wear_cost:
        lines.append(("Wear, shown apart", money(outcome.wear_cost)))
    if outcome.dispatch.storage.exists:
        lines += [
            ("Installed cost", money(flow.capital_cost)),
            ("Net present value", money(flow.npv)),
            ("IRR", "none" if flow.irr is None else f"{flow.irr:.1%}"),
            ("Simple payback", years(flow.payback_years)),
            ("Discounted payback", years(flow.discounted_payback_years)),
            ("Dispatch", f"within {outcome.gap:.3%} of optimal" if outcome.gap >= 5e-6 else "proven optimal"),
        ]
    return Report(figures, lines, warnings)
