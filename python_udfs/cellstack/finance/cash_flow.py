"""The project's cash flow, and the figures that follow from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import numpy_financial as npf

from cellstack.fields import check_ranges
from cellstack.series import Floats
from cellstack.storage import Storage


@dataclass(frozen=True)
class Finance:
    """`discount_rate` is nominal, like the cash flows that it discounts."""

    cost_per_kw: float = 0
    cost_per_kwh: float = 400
    cost_fixed: float = 0
    operating_cost_per_kw: float = 0
    life_years: int = 15
    discount_rate: float = 0.08
    inflation_rate: float = 0.025

    def __post_init__(self) -> None:
        check_ranges(self)

    def capital_cost(self, storage: Storage) -> float:
        if not storage.exists:
            return 0
        return self.cost_fixed + self.cost_per_kw * storage.power_kw + self.cost_per_kwh * storage.energy_kwh


@dataclass(frozen=True, eq=False)
class CashFlow:
    """`flows[0]` is the purchase; the others fall at the end of each year. None means 'there is none'."""

    flows: Floats
    npv: float
    irr: float | None
    payback_years: float | None
    discounted_payback_years: float | None

    @property
    def capital_cost(self) -> float:
        return 0 - float(self.flows[0])


def project_cash_flow(finance: Finance, storage: Storage, annual_benefit: float) -> CashFlow:
    operating_cost = finance.operating_cost_per_kw * storage.power_kw if storage.exists else 0
    growth = (1 + finance.inflation_rate) ** np.arange(finance.life_years)
    flows = np.concatenate([[-finance.capital_cost(storage)], (annual_benefit - operating_cost) * growth])
    discounted = npf.pv(finance.discount_rate, np.arange(len(flows)), 0, -flows)
    irr = float(npf.irr(flows)) if flows[0] < 0 < flows[1:].max() else np.nan
    return CashFlow(
        flows,
        npv=float(npf.npv(finance.discount_rate, flows)),
        irr=None if np.isnan(irr) else irr,
        payback_years=_payback_years(flows),
        discounted_payback_years=_payback_years(discounted),
    )


def _payback_years(flows: Floats) -> float | None:
    """When the running total reaches zero for good, with each year's cash spread evenly over it."""
    running = np.cumsum(flows)
    if running[-1] < 0 or flows.max() <= 0:
        return None
    short = np.flatnonzero(running < 0)
    if not len(short):
        return 0.0
    return float(short[-1] - running[short[-1]] / flows[short[-1] + 1])
