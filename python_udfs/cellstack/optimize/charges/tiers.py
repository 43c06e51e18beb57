"""A ladder of tiers."""

from __future__ import annotations

from itertools import pairwise

from cellstack.optimize.expression import Expr, total
from cellstack.optimize.model import Model
from cellstack.optimize.piecewise import named, positive_part
from cellstack.tariff.charges import Charge


def rate_steps(charge: Charge, days: int) -> dict[float, float]:
    """For each tier's end, how much the rate changes there."""
    return {
        below.limit.for_days(days): above.rate - below.rate
        for below, above in pairwise(charge.tiers)
        if below.limit and above.rate != below.rate
    }


def ladder_cost(model: Model, charge: Charge, quantity: Expr, days: int) -> Expr:
    """cost = first rate * q + sum of step * max(q - end, 0). Only a falling step can need a binary."""
    steps = rate_steps(charge, days)
    if steps:
        quantity = named(model, "tiered", quantity, low=0)
    beyond = [positive_part(model, "beyond_tier", quantity - end) * step for end, step in steps.items()]
    return total([quantity * charge.tiers[0].rate, *beyond])
