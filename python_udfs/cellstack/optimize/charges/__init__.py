"""A tariff's terms in the model: one module for each kind of charge."""

from __future__ import annotations

from cellstack.optimize.charges.demand import demand_costs
from cellstack.optimize.charges.energy import energy_costs
from cellstack.optimize.charges.reading import read_meter
from cellstack.optimize.expression import Expr, total
from cellstack.optimize.model import Model
from cellstack.optimize.site import Meter
from cellstack.tariff.charges import Kind
from cellstack.tariff.schedule import Schedule


def add_bills(model: Model, schedule: Schedule, meter: Meter) -> None:
    """Add to the cost every bill in the meter's span (Vejdan's eqs 52 and 61-69)."""
    sharing = schedule.tariff.rules.tier_sharing
    for period in schedule.periods:
        if meter.span.start <= period.start < meter.span.stop:
            reading = read_meter(meter, period)
            costs = [
                *energy_costs(model, period, Kind.ENERGY, reading.imported, sharing),
                *(-credit for credit in energy_costs(model, period, Kind.EXPORT, reading.exported, sharing)),
                *demand_costs(model, period, reading.import_kw),
                *(Expr.of(c.tiers[0].rate * period.fixed_quantity(c)) for c in period.charges(Kind.FIXED)),
            ]
            model.cost += total(costs)
