"""The bill or the market study, with its battery and finance, from a workbook's inputs."""

from __future__ import annotations

from dataclasses import replace

from cellstack.actions.inputs import Inputs
from cellstack.actions.reading import wear_follows_cost
from cellstack.align import align
from cellstack.errors import InputError, Problem
from cellstack.fields import build
from cellstack.series import Prices, SystemLoad
from cellstack.services.service import price_columns
from cellstack.studies.bill import BillCase
from cellstack.studies.control import Control
from cellstack.studies.market import MarketCase
from cellstack.studies.outcome import Outcome
from cellstack.studies.project import Project
from cellstack.studies.strategies import Trading, fitted_slope
from cellstack.workbook.layout import PRICES, value_of
from cellstack.workbook.series_sheets import holds_data

SETTINGS_OF = {
    "bill": ("site_services", "The controller"),
    "market": ("Strategy", "A battery that moves the price", "Services"),
}
"""What each study reads beside Storage and Settings."""


def chosen_study(inputs: Inputs) -> str:
    request, last = inputs.request, inputs.book.locate("last_study")
    if inputs.settings["study"] != "auto":
        return str(inputs.settings["study"])
    if request.load or request.tariff or request.prices:
        return "bill" if request.load or request.tariff else "market"
    return "market" if last and value_of(inputs.book, last) == "market" else "bill"


def read_project(inputs: Inputs, study: str, control: Control | None = None) -> Project | None:
    case = _bill_case(inputs, control) if study == "bill" else _market_case(inputs)
    storage, finance = inputs.storage(), inputs.finance()
    return Project(case, storage, finance, wear_follows_cost(inputs.settings)) if case and storage else None


def _bill_case(inputs: Inputs, control: Control | None) -> BillCase | None:
    services = tuple(inputs.services()) if inputs.settings["site_services"] else ()
    load = inputs.load()
    tariff, count = inputs.tariff(load), inputs.problem_count
    signals = inputs.signals(None, tariff)
    if (
        price_columns(services)
        and not signals.prices
        and (inputs.request.prices or inputs.attempt(holds_data, inputs.book, PRICES))
    ):
        signals = replace(signals, prices=inputs.prices())
    connection, options = inputs.connection(), inputs.solve_options()
    if inputs.settings["savings_basis"] == "backtest":
        control = build(Control, inputs.settings)
    if not load or not tariff or inputs.problem_count > count:
        return None
    key = (load, tariff, connection, options, signals.prices, signals.system_load, services, control)
    return inputs.attempt(
        inputs.shared, key, lambda: BillCase(load, tariff, connection, options, signals, services, control)
    )


def _market_case(inputs: Inputs) -> MarketCase | None:
    services, prices = tuple(inputs.services()), inputs.prices()
    trading, options = build(Trading, inputs.settings), inputs.solve_options()
    if inputs.settings["fit_price_slope"]:
        system = inputs.attempt(inputs.system_load)
        slope = inputs.attempt(_slope, prices, system) if prices else None
        inputs.warnings += (
            [f"The price slope, fitted to the system load, is {slope:.4g} per MWh and MW."] if slope else []
        )
        trading = replace(trading, price_slope=slope or 0)
    if not prices:
        return None
    parts = (prices, inputs.connection(), options, services, trading)
    return inputs.attempt(inputs.shared, parts, lambda: MarketCase(*parts))


def _slope(prices: Prices, system: SystemLoad | None) -> float:
    if not system:
        raise InputError(Problem("A slope is fitted to the System sheet, which has no load.", field="fit_price_slope"))
    load_mw, _ = align(system.load_mw, system.timeline, prices.timeline, "the system load")
    return fitted_slope(prices, load_mw)


def run_study(inputs: Inputs, study: str, control: Control | None = None) -> Outcome:
    project = read_project(inputs, study, control)
    with inputs.solving():
        assert project
        return project.run(inputs.request.progress)
