"""A tariff as typed objects."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from cellstack.errors import Place
from cellstack.fields import check_ranges
from cellstack.tariff.windows import Window


class Kind(StrEnum):
    ENERGY = "energy"
    DEMAND = "demand"
    EXPORT = "export"
    FIXED = "fixed"


@dataclass(frozen=True)
class Limit:
    """Where a tier ends, counted from zero: kWh or kW in a billing period, or kWh for each of its days."""

    amount: float
    per_day: bool = False

    def for_days(self, days: int) -> float:
        return self.amount * days if self.per_day else self.amount


@dataclass(frozen=True)
class Tier:
    """One row of the tariff, and one line of the bill. The last tier of a charge has no limit."""

    name: str
    rate: float
    limit: Limit | None = None
    row: int = field(default=0, compare=False)
    place: Place | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f'row {self.row} ("{self.name}")'


@dataclass(frozen=True, eq=False)
class Charge:
    kind: Kind
    tiers: tuple[Tier, ...]
    unit: str
    """What the rates are per: kWh, kW, day, month or year."""
    windows: tuple[Window, ...] = (Window(),)

    @property
    def name(self) -> str:
        return self.tiers[0].name


@dataclass(frozen=True)
class TariffRules:
    """The settings that hold for the whole tariff."""

    tariff_name: str = ""
    currency: str = "$"
    tier_sharing: str = "pro rata"

    def __post_init__(self) -> None:
        check_ranges(self)


@dataclass(frozen=True, eq=False)
class Tariff:
    charges: tuple[Charge, ...]
    rules: TariffRules = field(default_factory=TariffRules)
    warnings: tuple[str, ...] = ()

    def of_kind(self, *kinds: Kind) -> list[Charge]:
        return [charge for charge in self.charges if charge.kind in kinds]
