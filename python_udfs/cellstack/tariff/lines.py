"""What a bill is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellstack.series import Floats
from cellstack.tariff.charges import Charge, Kind, Tier


@dataclass(frozen=True)
class Line:
    """quantity x rate = amount. A credit has a negative rate."""

    period: int
    row: int
    name: str
    kind: Kind
    quantity: float
    unit: str
    rate: float

    @property
    def amount(self) -> float:
        return self.quantity * self.rate


Lines = dict[Charge, list[Line]]
"""One period's lines, by the charge that they count as."""


@dataclass(frozen=True)
class Bill:
    """Bills on one schedule have the same lines in the same order, so they can be compared line by line."""

    period_labels: tuple[str, ...]
    lines: tuple[Line, ...]
    carried_credit: float = 0
    """Left at the end of the data, as is `carried_kwh`, and not in the total."""
    carried_kwh: float = 0

    @cached_property
    def total(self) -> float:
        return math.fsum(line.amount for line in self.lines)

    @property
    def period_totals(self) -> Floats:
        totals = np.zeros(len(self.period_labels))
        for line in self.lines:
            totals[line.period] += line.amount
        return totals

    def total_of(self, *kinds: Kind) -> float:
        return math.fsum(line.amount for line in self.lines if line.kind in kinds)


def tier_line(period: int, charge: Charge, tier: Tier, quantity: float, unit: str = "") -> Line:
    rate = -tier.rate if charge.kind is Kind.EXPORT else tier.rate
    return Line(period, tier.row, tier.name, charge.kind, float(quantity), unit or charge.unit, rate)


def amount_of(lines: Lines, charges: frozenset[Charge]) -> float:
    return math.fsum(line.amount for charge in charges for line in lines.get(charge, ()))


def in_tiers(quantity: float | Floats, ends: Floats) -> Floats:
    reached = np.minimum(quantity, ends)
    if len(ends) > 1:
        reached[..., 1:] -= reached[..., :-1].copy()
    return reached
