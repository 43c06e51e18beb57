"""Charges and credits per kWh, with tiers that time-of-use periods may share."""

from __future__ import annotations

import numpy as np

from cellstack.optimize.charges.reading import Energy
from cellstack.optimize.charges.tiers import ladder_cost, rate_steps
from cellstack.optimize.expression import Expr, stack, total
from cellstack.optimize.model import Model
from cellstack.optimize.piecewise import named, positive_part, pro_rata, running_total
from cellstack.series import Floats, edges
from cellstack.tariff.charges import Kind
from cellstack.tariff.schedule import Period


def energy_costs(model: Model, period: Period, kind: Kind, energy: Energy, sharing: str) -> list[Expr]:
    """cost = sum of first rate[t] * kWh[t], plus each rate step on the kWh beyond its tier's end."""
    charges = period.charges(kind)
    if sharing == "per period" and len(charges) > 1:
        return [ladder_cost(model, c, (energy.kwh * period.shares[c]).sum(), period.days) for c in charges]
    costs = [(energy.kwh * (period.shares[charge] * charge.tiers[0].rate)).sum() for charge in charges]
    steps_at: dict[float, Floats] = {}
    for charge in charges:
        for end_kwh, step in rate_steps(charge, period.days).items():
            steps_at[end_kwh] = steps_at.get(end_kwh, 0) + period.shares[charge] * step
    for end_kwh, steps in steps_at.items():
        beyond = _beyond_in_time_order if sharing == "time order" else _beyond_pro_rata
        costs.append(beyond(model, energy, end_kwh, steps.round(12)))
    return costs


def _beyond_pro_rata(model: Model, energy: Energy, end_kwh: float, steps: Floats) -> Expr:
    """Every interval has the same share of its energy beyond the end: max(total - end, 0) / total."""
    whole_kwh = named(model, "month_kwh", energy.kwh.sum(), energy.least_so_far_kwh[-1], energy.most_so_far_kwh[-1])
    least_kwh, most_kwh = (float(bound[0]) for bound in model.bounds(whole_kwh))
    beyond_kwh = positive_part(model, "beyond_tier", whole_kwh - end_kwh)
    rates, groups = np.unique(steps, return_inverse=True)
    if len(rates) == 1 or most_kwh <= end_kwh:
        return beyond_kwh * float(rates[0])
    parts_kwh = named(model, "period_kwh", energy.kwh.sum_by(groups), 0, most_kwh)
    share_range = (1 - end_kwh / max(least_kwh, end_kwh), 1 - end_kwh / most_kwh)
    return (pro_rata(model, "period_beyond_tier", beyond_kwh, parts_kwh, share_range) * rates).sum()


def _beyond_in_time_order(model: Model, energy: Energy, end_kwh: float, steps: Floats) -> Expr:
    """beyond[t] = max(total so far - end, 0); each run of equal steps pays for its rise in that."""
    runs = edges(steps)
    last = runs[1:] - 1
    run_kwh = energy.kwh.sum_by(np.repeat(np.arange(len(last)), np.diff(runs)))
    so_far_kwh = running_total(
        model, "so_far_kwh", run_kwh, energy.least_so_far_kwh[last], energy.most_so_far_kwh[last]
    )
    beyond_kwh = positive_part(model, "beyond_tier", so_far_kwh - end_kwh)
    rise_kwh = beyond_kwh - stack([0, beyond_kwh[:-1]])
    model.require(rise_kwh >= 0, rise_kwh <= run_kwh)  # true anyway; they tighten the relaxation
    return total([rise_kwh * steps[last]])
