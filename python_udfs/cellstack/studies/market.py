"""How much does a battery earn by buying low and selling high?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cellstack.finance.annual import annualise
from cellstack.finance.cash_flow import Finance
from cellstack.optimize.battery import Battery, Span, add_battery
from cellstack.optimize.expression import Expr
from cellstack.optimize.model import Model
from cellstack.optimize.site import add_grid_limits
from cellstack.optimize.solve import SolveOptions
from cellstack.optimize.windows import InfeasibleSpan, optimize, window_edges
from cellstack.progress import Progress, silent
from cellstack.series import Floats, Prices
from cellstack.storage import Connection, Storage
from cellstack.studies.checks import check_battery, check_grid, check_money
from cellstack.studies.clash import explain_clash
from cellstack.studies.outcome import Outcome, assess

KWH_PER_MWH = 1000


@dataclass(frozen=True, eq=False)
class MarketResult(Outcome):
    price_per_mwh: Floats
    sales: Floats
    """Money in each interval, as is `purchases`."""
    purchases: Floats

    @property
    def revenue(self) -> float:
        return float((self.sales - self.purchases).sum())

    @property
    def revenue_by_service(self) -> dict[str, float]:
        return {"energy": self.revenue}


def maximize_revenue(
    prices: Prices,
    storage: Storage,
    connection: Connection | None = None,
    finance: Finance | None = None,
    options: SolveOptions | None = None,
    progress: Progress = silent,
) -> MarketResult:
    """The dispatch with the most revenue less wear, knowing every price in advance (Vejdan's eqs 1-7)."""
    connection, finance, options = connection or Connection(), finance or Finance(), options or SolveOptions()
    timeline = prices.timeline
    money_per_kw = prices.energy_per_mwh * timeline.step_hours / KWH_PER_MWH

    def build(model: Model, span: Span) -> tuple[Battery, Expr]:
        battery = _add_plant(model, storage, connection, span)
        model.cost -= (battery.output_kw * money_per_kw[span.intervals]).sum()
        return battery, Expr.of(np.zeros(len(span)))

    windows = window_edges(timeline, "day" if options.horizon == "auto" else options.horizon, timeline.month_edges)
    try:
        solved = optimize(build, storage, timeline, windows, windows, options, progress)
    except InfeasibleSpan as failure:
        raise explain_clash(_add_plant, storage, connection, failure.span) from None
    dispatch = solved.dispatch
    sales, purchases = dispatch.discharge_kw * money_per_kw, dispatch.charge_kw * money_per_kw
    revenue = float((sales - purchases).sum())
    check_battery(dispatch, windows)
    check_grid(dispatch, connection, -dispatch.output_kw)
    check_money(float(dispatch.wear_costs.sum()) - revenue, solved.cost)
    unused = [name for name in prices.products if not name.startswith("energy")]
    notes = [f"Only energy is traded; the prices for {', '.join(unused)} are not used."] if unused else []
    outcome = assess(solved, revenue, annualise(timeline), finance, options, notes)
    return MarketResult(**vars(outcome), price_per_mwh=prices.energy_per_mwh, sales=sales, purchases=purchases)


def _add_plant(model: Model, storage: Storage, connection: Connection, span: Span) -> Battery:
    battery = add_battery(model, storage, span)
    add_grid_limits(model, connection, -battery.output_kw)
    return battery
