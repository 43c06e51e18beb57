"""How much does a battery take off a site's bill?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellstack.finance.annual import annualise
from cellstack.finance.cash_flow import Finance
from cellstack.optimize.battery import Battery, Span
from cellstack.optimize.charges import add_bills
from cellstack.optimize.expression import Expr
from cellstack.optimize.model import Model
from cellstack.optimize.site import add_site, curtailable_kw, room_for_offers_kw
from cellstack.optimize.solve import SolveOptions
from cellstack.optimize.windows import InfeasibleSpan, Solved, optimize, window_edges
from cellstack.progress import Progress, silent
from cellstack.series import Floats, Load
from cellstack.services.market import Product, lay_out_services, loose_edges
from cellstack.services.service import Service
from cellstack.storage import Connection, Dispatch, Storage
from cellstack.studies.checks import check_battery, check_grid, check_money, check_offers, check_site
from cellstack.studies.clash import explain_clash
from cellstack.studies.outcome import Outcome, assess
from cellstack.tariff import Bill, Schedule, Signals, Tariff, calculate_bill, lay_out
from cellstack.tariff.charges import DEMAND_KINDS, Kind


@dataclass(frozen=True, eq=False)
class BillResult(Outcome):
    """`before` has the solar but no battery, so the savings are the battery's alone."""

    products: list[Product]
    revenue_by_service: dict[str, float]
    """Beside the savings. The energy that a service calls for goes through the meter, and so is in the bill."""
    load: Load
    schedule: Schedule
    no_system: Bill
    before: Bill
    after: Bill
    grid_before_kw: Floats
    grid_after_kw: Floats

    @property
    def savings(self) -> float:
        return self.before.total - self.after.total

    @property
    def basis(self) -> str:
        return (
            "The dispatch knows the whole period in advance, so its savings are an upper bound for a real controller."
        )


def minimize_bill(
    load: Load,
    tariff: Tariff,
    storage: Storage,
    connection: Connection | None = None,
    finance: Finance | None = None,
    options: SolveOptions | None = None,
    progress: Progress = silent,
    signals: Signals | None = None,
    services: Sequence[Service] = (),
) -> BillResult:
    """The dispatch with the lowest bill plus wear, knowing the whole load in advance."""
    connection, finance, options = connection or Connection(), finance or Finance(), options or SolveOptions()
    schedule = lay_out(tariff, load.timeline, signals)
    metered, sold_kw = behind_the_meter(load, tariff)
    products, service_notes = lay_out_services(services, load.timeline, signals.prices if signals else None)
    solved, grid_after_kw, after = _best(metered, sold_kw, schedule, storage, connection, options, progress, products)
    revenues = _service_revenues(solved.dispatch, products)
    grid_before_kw = _without_battery(metered, schedule, connection, options)
    before = calculate_bill(schedule, grid_before_kw, sold_kw)
    savings = before.total - after.total
    demand_savings = before.total_of(*DEMAND_KINDS) - after.total_of(*DEMAND_KINDS)
    benefit = savings + sum(revenues.values())
    annualised = annualise(load.timeline, benefit - demand_savings, demand_savings, len(schedule.periods))
    notes = [*schedule.warnings, *_site_warnings(load, tariff, storage, connection, grid_before_kw)]
    notes += _carry_warnings(before, after) + service_notes
    outcome = assess(solved.dispatch, solved.shortfall, benefit, annualised, finance, options, notes)
    return BillResult(
        **vars(outcome),
        products=products,
        revenue_by_service=revenues,
        load=load,
        schedule=schedule,
        no_system=calculate_bill(schedule, load.load_kw) if load.has_solar else before,
        before=before,
        after=after,
        grid_before_kw=grid_before_kw,
        grid_after_kw=grid_after_kw,
    )


def behind_the_meter(load: Load, tariff: Tariff) -> tuple[Load, Floats]:
    """The load as the battery's meter sees it, and the solar that is sold past that meter."""
    if tariff.rules.export_rule == "buy all, sell all":
        return Load(load.timeline, load.load_kw), np.maximum(load.generation_kw, 0)
    return load, np.zeros(len(load.timeline))


def _best(
    load: Load,
    sold_kw: Floats,
    schedule: Schedule,
    storage: Storage,
    connection: Connection,
    options: SolveOptions,
    progress: Progress,
    products: Sequence[Product] = (),
) -> tuple[Solved, Floats, Bill]:
    may_export = bool(load.net_kw.min() < 0) or (connection.battery_export and storage.exists)

    def build(model: Model, span: Span) -> tuple[Battery, Expr]:
        site = add_site(model, storage, connection, load, span, products)
        add_bills(model, schedule, site.meter, may_export, sold_kw)
        return site.battery, site.curtailed_kw

    def add_physics(model: Model, storage: Storage, connection: Connection, span: Span) -> None:
        add_site(model, storage, connection, load, span, products)

    horizon = "month" if options.horizon == "auto" else options.horizon
    windows = window_edges(load.timeline, horizon, schedule.period_edges)
    cuts = np.intersect1d(loose_edges(products, windows), schedule.loose_edges(may_export))
    try:
        solved = optimize(build, storage, load.timeline, windows, cuts, options, progress)
    except InfeasibleSpan as failure:
        raise explain_clash(
            add_physics,
            storage,
            connection,
            failure.span,
            [each.name for each in products if each.service.offer == "always"],
        ) from None
    dispatch = solved.dispatch
    grid_kw = load.net_kw + dispatch.curtailed_kw - dispatch.delivered_kw
    bill = calculate_bill(schedule, grid_kw, sold_kw)
    check_battery(dispatch, windows)
    check_site(dispatch, connection, load)
    check_grid(dispatch, connection, grid_kw)
    check_offers(dispatch, products, *room_for_offers_kw(load, connection))
    revenue = sum(_service_revenues(dispatch, products).values())
    check_money(bill.total + float(dispatch.wear_costs.sum()) - revenue, solved.cost)
    return solved, grid_kw, bill


def _service_revenues(dispatch: Dispatch, products: Sequence[Product]) -> dict[str, float]:
    return {each.name: float(dispatch.offers_kw[each.name] @ each.pay_per_kw) for each in products}


def _without_battery(load: Load, schedule: Schedule, connection: Connection, options: SolveOptions) -> Floats:
    """Curtailing is not the battery's doing, so the bill before gets that freedom too."""
    forced_kw = curtailable_kw(load, replace(connection, solar_curtailment=False))
    if not (connection.solar_curtailment and load.has_solar):
        return load.net_kw + forced_kw
    limited = Load(load.timeline, load.load_kw, load.generation_kw - forced_kw)
    options = replace(options, export_model=None, warm=None)
    return _best(
        limited, np.zeros_like(forced_kw), schedule, Storage(0, 0), Connection(solar_curtailment=True), options, silent
    )[1]


def _site_warnings(load: Load, tariff: Tariff, storage: Storage, connection: Connection, grid_kw: Floats) -> list[str]:
    warnings = []
    exported_kwh = -grid_kw[grid_kw < 0].sum() * load.timeline.step_hours
    if exported_kwh >= 1 and not tariff.of_kind(Kind.EXPORT) and not tariff.nets_at_retail:
        warnings.append(f"The site exports {exported_kwh:,.0f} kWh, which earns nothing: the tariff has no export row.")
    if storage.exists and not connection.grid_charging and not load.has_solar:
        warnings.append("The battery may not charge from the grid and there is no solar, so it stays idle.")
    if connection.import_limit_kw is not None and grid_kw.max() > connection.import_limit_kw:
        warnings.append("Without the battery the site breaks the import limit; the bill before ignores that limit.")
    return warnings


def _carry_warnings(before: Bill, after: Bill) -> list[str]:
    left = [
        f"{first:,.0f}{unit} without storage and {second:,.0f}{unit} with it"
        for first, second, unit in (
            (before.carried_credit, after.carried_credit, ""),
            (before.carried_kwh, after.carried_kwh, " kWh"),
        )
        if max(first, second) >= 0.5
    ]
    return [f"Credit still carried at the end of the data is not counted: {each}." for each in left]
