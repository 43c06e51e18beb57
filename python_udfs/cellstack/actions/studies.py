"""Minimize Bill and Maximize Revenue."""

from __future__ import annotations

from typing import Any

from cellstack.actions.inputs import Inputs
from cellstack.actions.request import Report, Request
from cellstack.actions.wording import cents, money, rounded, years
from cellstack.errors import InputError
from cellstack.studies.bill import minimize_bill
from cellstack.studies.market import maximize_revenue
from cellstack.studies.outcome import Outcome
from cellstack.workbook.book import Book
from cellstack.workbook.layout import Edits, find
from cellstack.workbook.past_bills import Checked, PastBill, check_against, write_checked
from cellstack.workbook.results.bill import write_bill_results
from cellstack.workbook.results.market import write_market_results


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
    signals = inputs.signals(load, tariff)
    inputs.import_the_rest()
    inputs.check()
    assert load and tariff and storage
    try:
        result = minimize_bill(load, tariff, storage, inputs.connection(), finance, options, request.progress, signals)
    except InputError as error:
        raise inputs.placed(error) from None
    checked = check_against(inputs.past_bills, result.schedule, result.before)
    warnings = inputs.all_warnings((*_past_bill_notes(inputs.past_bills, checked), *result.warnings))
    if edits := inputs.begin_writing():
        write_bill_results(edits, result, warnings)
        write_checked(edits, inputs.past_bills, checked)
        inputs.watch(edits, "bill")
        _end_writing(edits)
    before, after = cents(result.before.total), cents(result.after.total)
    figures: dict[str, Any] = {
        "bill_no_system": cents(result.no_system.total),
        "bill_before": before,
        "bill_after": after,
        "savings": cents(before - after),
        "carried_credit": cents(result.after.carried_credit),
        "past_bills": [
            {"bill": each.label, "actual": each.actual, "calculated": cents(each.calculated)} for each in checked
        ],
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
    inputs.import_the_rest()
    inputs.check()
    assert prices and storage
    try:
        result = maximize_revenue(prices, storage, inputs.connection(), finance, options, request.progress)
    except InputError as error:
        raise inputs.placed(error) from None
    warnings = inputs.all_warnings(result.warnings)
    if edits := inputs.begin_writing():
        write_market_results(edits, result, warnings)
        inputs.watch(edits, "market")
        _end_writing(edits)
    by_service = {name: cents(amount) for name, amount in result.revenue_by_service.items()}
    figures = {"revenue": cents(result.revenue), "revenue_by_service": by_service}
    return _report(inputs, result, figures, {"revenue": "Revenue"}, warnings)


def _past_bill_notes(bills: list[PastBill], checked: list[Checked]) -> list[str]:
    notes = []
    if checked:
        actual, worst = sum(each.actual for each in checked), max(checked, key=lambda c: abs(c.calculated - c.actual))
        notes.append(
            f"Against {len(checked)} past bills of {actual:,.2f} in all, the calculated ones differ by "
            f"{sum(each.calculated for each in checked) - actual:+,.2f}; most in {worst.label}, by "
            f"{worst.calculated - worst.actual:+,.2f}."
        )
    if unmatched := sum(bill.actual is not None for bill in bills) - len(checked):
        notes.append(f"{unmatched} of the past bills match no single billing period of the data, and are not compared.")
    return notes


def _end_writing(edits: Edits) -> None:
    edits.apply()
    edits.book.activate(find(edits.book, "summary_title", "Summary"))


def _report(
    inputs: Inputs, outcome: Outcome, figures: dict[str, Any], labels: dict[str, str], warnings: list[str]
) -> Report:
    flow, currency = outcome.cash_flow, str(inputs.settings["currency"])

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
        *((label, money(figures[key], currency)) for key, label in labels.items()),
    ]
    if outcome.wear_cost:
        lines.append(("Wear, shown apart", money(outcome.wear_cost, currency)))
    if outcome.dispatch.storage.exists:
        lines += [
            ("Installed cost", money(flow.capital_cost, currency)),
            ("Net present value", money(flow.npv, currency)),
            ("IRR", "none" if flow.irr is None else f"{flow.irr:.1%}"),
            ("Simple payback", years(flow.payback_years)),
            ("Discounted payback", years(flow.discounted_payback_years)),
            ("Dispatch", f"within {outcome.gap:.3%} of optimal" if outcome.gap >= 5e-6 else "proven optimal"),
        ]
    return Report(figures, lines, warnings)
