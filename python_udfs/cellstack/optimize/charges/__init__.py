"""A tariff's terms in the model: one module for each kind of charge."""

from __future__ import annotations

from cellstack.optimize.charges.adjustments import adjustment_cost
from cellstack.optimize.charges.demand import Peaks
from cellstack.optimize.charges.energy import EnergyCosts
from cellstack.optimize.charges.net_metering import NetMetering
from cellstack.optimize.charges.reading import Reading, read_meter
from cellstack.optimize.charges.tiers import Costs
from cellstack.optimize.expression import Expr, total
from cellstack.optimize.model import Model
from cellstack.optimize.site import Meter
from cellstack.series import Floats
from cellstack.tariff.charges import ADJUSTMENTS, ENERGY_PRICES, Kind
from cellstack.tariff.schedule import Schedule


def add_bills(model: Model, schedule: Schedule, meter: Meter, may_export: bool, sold_kw: Floats | None = None) -> None:
    """Add to the cost every bill in the meter's span (Vejdan's eqs 52, 61-69 and 73-80)."""
    rules, peaks = schedule.tariff.rules, Peaks(model, schedule, meter)
    # Where nothing can be exported, net metering is plain metering, and needs no variables.
    net = NetMetering(model, schedule, meter) if may_export and (rules.nets_kwh or rules.nets_money) else None
    bills: dict[int, Costs] = {}
    for period in (each for each in schedule.periods if meter.span.start <= each.start < meter.span.stop):
        reading = read_meter(model, schedule, meter, period, sold_kw)
        energy = EnergyCosts(model, schedule, period, peaks)
        costs = bills[period.index] = peaks.costs(period) | _energy_costs(energy, net, reading)
        for charge in period.charges(Kind.FIXED):
            costs[charge] = Expr.of(charge.tiers[0].rate * period.fixed_quantity(charge))
        if net and rules.nets_money:
            net.carry_money(period, costs, reading.net_kwh)
        for charge in period.charges(*ADJUSTMENTS):
            costs[charge] = adjustment_cost(model, schedule, period, charge, bills, peaks)
        model.cost += total([*costs.values(), -net.true_up() if net and period.is_true_up else 0])


def _energy_costs(energy: EnergyCosts, net: NetMetering | None, reading: Reading) -> Costs:
    period, tariff = energy.period, energy.schedule.tariff
    if net and tariff.nets_at_retail:
        costs = net.energy_costs(energy, reading)
    else:
        costs = energy.metered(period.charges(*ENERGY_PRICES), reading.imported)
        paid = [] if tariff.nets_at_retail else period.charges(Kind.EXPORT)
        costs |= {charge: -credit for charge, credit in energy.metered(paid, reading.exported).items()}
    for adder in period.charges(Kind.ADDER):
        if adder not in costs:
            costs |= energy.metered([adder], reading.imported)
    return costs
