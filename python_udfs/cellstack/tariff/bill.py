"""The bill calculator: plain accounting from the power at the meter."""

from __future__ import annotations

import numpy as np

from cellstack.series import Floats
from cellstack.tariff.charges import Charge, Kind
from cellstack.tariff.lines import Bill, Line, tier_line
from cellstack.tariff.schedule import Period, Schedule

__all__ = ["Bill", "Line", "calculate_bill"]


def calculate_bill(schedule: Schedule, grid_kw: Floats) -> Bill:
    """`grid_kw` is positive when the site draws. Nothing is rounded."""
    sharing, hours = schedule.tariff.rules.tier_sharing, schedule.timeline.step_hours
    lines: list[Line] = []
    for period in schedule.periods:
        import_kw, export_kw = (np.maximum(sign * grid_kw[period.intervals], 0) for sign in (1, -1))
        lines += _energy_lines(period, Kind.ENERGY, import_kw * hours, sharing)
        lines += _demand_lines(period, import_kw)
        lines += _energy_lines(period, Kind.EXPORT, export_kw * hours, sharing)
        for charge in period.charges(Kind.FIXED):
            lines.append(tier_line(period.index, charge, charge.tiers[0], period.fixed_quantity(charge)))
    return Bill(tuple(period.label for period in schedule.periods), tuple(lines))


def _energy_lines(period: Period, kind: Kind, energy_kwh: Floats, sharing: str) -> list[Line]:
    lines = []
    for charge in period.charges(kind):
        share, ends = period.shares[charge], _tier_ends(charge, period)
        own_kwh, whole_kwh = float(energy_kwh @ share), float(energy_kwh.sum())
        if sharing == "per period" or len(charge.tiers) == 1 or not whole_kwh:
            quantities = _in_tiers(own_kwh, ends)
        elif sharing == "pro rata":
            quantities = _in_tiers(whole_kwh, ends) * own_kwh / whole_kwh
        else:
            filled_kwh = _in_tiers(np.concatenate([[0], np.cumsum(energy_kwh)])[:, None], ends)
            quantities = share @ np.diff(filled_kwh, axis=0)
        lines += [tier_line(period.index, charge, *pair) for pair in zip(charge.tiers, quantities, strict=True)]
    return lines


def _demand_lines(period: Period, import_kw: Floats) -> list[Line]:
    lines = []
    for charge in period.charges(Kind.DEMAND):
        quantities = _in_tiers(float(import_kw[period.shares[charge] > 0].max()), _tier_ends(charge, period))
        lines += [tier_line(period.index, charge, *pair) for pair in zip(charge.tiers, quantities, strict=True)]
    return lines


def _tier_ends(charge: Charge, period: Period) -> Floats:
    return np.array([tier.limit.for_days(period.days) if tier.limit else np.inf for tier in charge.tiers])


def _in_tiers(quantity: float | Floats, ends: Floats) -> Floats:
    return np.diff(np.minimum(quantity, ends), prepend=0)
