"""Minimize Bill."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from cellstack.actions.inputs import Inputs
from cellstack.actions.outcome import end_on_summary, report_outcome
from cellstack.actions.request import Report, Request
from cellstack.actions.wording import cents
from cellstack.series import Load
from cellstack.services.service import Service, price_columns
from cellstack.studies.bill import minimize_bill
from cellstack.tariff import Signals, Tariff
from cellstack.workbook.book import Book
from cellstack.workbook.layout import PRICES
from cellstack.workbook.past_bills import Checked, PastBill, check_against, write_checked
from cellstack.workbook.results.bill import write_bill_results
from cellstack.workbook.series_sheets import holds_data


@dataclass(frozen=True)
class Site:
    load: Load
    tariff: Tariff
    signals: Signals
    services: list[Service]


def read_site(inputs: Inputs) -> Site | None:
    services = inputs.services() if inputs.settings["site_services"] else []
    load = inputs.load()
    tariff = inputs.tariff(load)
    signals = inputs.signals(load, tariff)
    if (
        price_columns(services)
        and PRICES not in inputs.used
        and (inputs.request.prices or inputs.attempt(holds_data, inputs.book, PRICES))
    ):
        signals = replace(signals, prices=inputs.prices())
    return Site(load, tariff, signals, services) if load and tariff else None


def bill(book: Book, request: Request) -> Report:
    inputs = Inputs(book, request)
    site = read_site(inputs)
    storage, finance, options = inputs.storage(), inputs.finance(), inputs.solve_options()
    with inputs.solving():
        assert site and storage
        result = minimize_bill(
            site.load,
            site.tariff,
            storage,
            inputs.connection(),
            finance,
            options,
            request.progress,
            site.signals,
            site.services,
        )
    checked = check_against(inputs.past_bills, result.schedule, result.before)
    warnings = inputs.all_warnings((*_past_bill_notes(inputs.past_bills, checked), *result.warnings))
    if edits := inputs.begin_writing():
        write_bill_results(edits, result, warnings)
        write_checked(edits, inputs.past_bills, checked)
        inputs.watch(edits, "bill", ("site_services",))
        end_on_summary(edits)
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
    if site.services:
        figures["revenue_by_service"] = {name: cents(amount) for name, amount in result.revenue_by_service.items()}
        figures["service_revenue"], labels["service_revenue"] = (
            cents(sum(result.revenue_by_service.values())),
            "Revenue from services",
        )
    if site.load.has_solar:
        labels = {"bill_no_system": "Bill with no system"} | labels | {"bill_before": "Bill with solar alone"}
    return report_outcome(inputs, result, figures, labels, warnings)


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
