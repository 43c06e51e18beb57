"""The bill calculator: plain accounting from the power at the meter."""

from __future__ import annotations

import numpy as np

from cellstack.series import Floats
from cellstack.tariff.charges import ADJUSTMENTS, ENERGY_PRICES, Charge, Kind
from cellstack.tariff.demand_plan import DemandTerm, Readings
from cellstack.tariff.energy_lines import EnergyPricer
from cellstack.tariff.lines import Bill, Line, Lines, amount_of, in_tiers, tier_line
from cellstack.tariff.net_metering import NetMeter
from cellstack.tariff.periods import Period, share_of_a_year
from cellstack.tariff.schedule import Schedule

__all__ = ["Bill", "Line", "calculate_bill"]


def calculate_bill(schedule: Schedule, grid_kw: Floats, sold_kw: Floats | float = 0) -> Bill:
    """`grid_kw` is positive when the site draws. `sold_kw` is solar on a meter of its own. Nothing is rounded."""
    rules, import_kw = schedule.tariff.rules, np.maximum(grid_kw, 0)
    if rules.export_rule == "sell rate, netted hourly":
        hours = schedule.hour_numbers
        grid_kw = (np.bincount(hours, grid_kw) / np.bincount(hours))[hours]
    drawn_kwh = np.maximum(grid_kw, 0) * schedule.timeline.step_hours
    sent_kwh = (np.maximum(-grid_kw, 0) + sold_kw) * schedule.timeline.step_hours
    net_meter, bills, payouts = NetMeter(schedule), list[Lines](), list[list[Line]]()
    for period in schedule.periods:
        drawn, sent = drawn_kwh[period.intervals], sent_kwh[period.intervals]
        demand, billing_kw = _demand_lines(schedule, period, import_kw)
        lines = _energy_lines(EnergyPricer(schedule, period, billing_kw), net_meter, drawn, sent) | demand
        for charge in period.charges(Kind.FIXED):
            lines[charge] = [tier_line(period.index, charge, charge.tiers[0], period.fixed_quantity(charge))]
        lines = dict(sorted(lines.items(), key=lambda item: item[0].row or np.inf))
        if rules.nets_money:
            net_meter.carry_money(period, lines, drawn - sent)
        bills.append(lines)
        for charge in period.charges(*ADJUSTMENTS):
            lines[charge] = _adjustment(schedule, period, charge, bills, billing_kw)
        payouts.append(net_meter.true_up(period) if period.is_true_up and (rules.nets_kwh or rules.nets_money) else [])
    flat = [
        line
        for lines, payout in zip(bills, payouts, strict=True)
        for each in (*lines.values(), payout)
        for line in each
    ]
    labels = tuple(period.label for period in schedule.periods)
    return Bill(labels, tuple(flat), net_meter.carried_credit, net_meter.carried_kwh)


def _energy_lines(pricer: EnergyPricer, net_meter: NetMeter, drawn_kwh: Floats, sent_kwh: Floats) -> Lines:
    period = pricer.period
    if pricer.schedule.tariff.nets_at_retail:
        lines = net_meter.energy_lines(pricer, drawn_kwh - sent_kwh)
    else:
        lines = pricer.metered(period.charges(*ENERGY_PRICES), drawn_kwh)
        lines |= pricer.metered(period.charges(Kind.EXPORT), sent_kwh)
    for adder in period.charges(Kind.ADDER):
        if adder not in lines:
            lines |= pricer.metered([adder], drawn_kwh)
    return lines


def highest_kw(readings: Readings, import_kw: Floats) -> float:
    return float(np.bincount(readings.rows, readings.weights * import_kw[readings.intervals]).max())


def billed_kw(term: DemandTerm, import_kw: Floats) -> float:
    earlier_kw = max((highest_kw(each, import_kw) for each in term.earlier), default=0)
    return max(highest_kw(term.own, import_kw), term.floor_kw, term.charge.options.ratchet_share * earlier_kw)


def _demand_lines(schedule: Schedule, period: Period, import_kw: Floats) -> tuple[Lines, float]:
    """Also the billing demand: the highest that an all-hours charge bills, or else the plain peak."""
    quantities: dict[Charge, Floats] = {}
    flat_kw = []
    for term in schedule.demand.terms[period.index]:
        charge, kw = term.charge, billed_kw(term, import_kw)
        ends = np.array([tier.limit.bounds[0].amount if tier.limit else np.inf for tier in charge.tiers])
        in_each_tier = in_tiers(kw * schedule.tariff.rules.per_kw(charge.unit), ends) * term.times
        quantities[charge] = quantities.get(charge, 0) + in_each_tier
        flat_kw += [kw] * term.sets_billing_demand
    lines = {}
    for charge, amounts in quantities.items():
        per = "day" if charge.kind is Kind.DAILY_DEMAND else charge.per
        unit = charge.unit if per == "month" else f"{charge.unit}-{per}"
        lines[charge] = [
            tier_line(period.index, charge, *pair, unit) for pair in zip(charge.tiers, amounts, strict=True)
        ]
    return lines, max(flat_kw) if flat_kw else highest_kw(schedule.demand.all_hours(period), import_kw)


def _adjustment(
    schedule: Schedule, period: Period, charge: Charge, bills: list[Lines], billing_kw: float
) -> list[Line]:
    base, tier = schedule.tariff.chosen[charge], charge.tiers[0]
    amount = amount_of(bills[-1], base)
    if charge.kind is Kind.PERCENT:
        return [tier_line(period.index, charge, tier, amount * period.fixed_quantity(charge), "$")]
    if charge.unit != "year":
        least = tier.rate * period.fixed_quantity(charge) * (billing_kw if charge.unit == "kW" else 1)
    elif year := schedule.year_ending(period):
        least, amount = tier.rate * share_of_a_year(year), sum(amount_of(bills[each.index], base) for each in year)
    else:
        return []
    return [Line(period.index, tier.row, tier.name, charge.kind, max(least - amount, 0), "$", 1)]
