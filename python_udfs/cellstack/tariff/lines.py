"""What a bill is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cellstack.series import Floats
from cellstack.tariff.charges import Charge, Kind, Tier


@dataclass(frozen=True)
class Line:
    """quantity x rate = amount. A credit has a negative rate."""

    period: int
    row: int
    """The tariff's row. With `period`, it matches this line to the same one on another bill."""
    name: str
    kind: Kind
    quantity: float
    unit: str
    rate: float

    @property
    def amount(self) -> float:
        return self.quantity * self.rate


@dataclass(frozen=True)
class Bill:
    period_labels: tuple[str, ...]
    lines: tuple[Line, ...]

    @property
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


def tier_line(period: int, charge: Charge, tier: Tier, quantity: float) -> Line:
    rate = -tier.rate if charge.kind is Kind.EXPORT else tier.rate
    return Line(period, tier.row, tier.name, charge.kind, float(quantity), charge.unit, rate)
