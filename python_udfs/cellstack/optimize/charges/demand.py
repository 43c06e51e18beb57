"""Charges on the highest draw."""

from __future__ import annotations

from cellstack.optimize.charges.tiers import ladder_cost
from cellstack.optimize.expression import Expr
from cellstack.optimize.model import Model
from cellstack.optimize.piecewise import highest
from cellstack.tariff.charges import Kind
from cellstack.tariff.schedule import Period


def demand_costs(model: Model, period: Period, import_kw: Expr) -> list[Expr]:
    """peak >= import[t] in the charge's hours; cost = the tiers' price of the peak."""
    return [
        ladder_cost(model, charge, highest(model, "peak_kw", import_kw[period.shares[charge] > 0]), period.days)
        for charge in period.charges(Kind.DEMAND)
    ]
