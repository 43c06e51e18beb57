"""A tariff laid over a timeline: the billing periods, and the charges that apply in each."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cellstack.errors import listed
from cellstack.series import Floats, Ints, Timeline, month_label
from cellstack.tariff.charges import Charge, Kind, Tariff
from cellstack.tariff.coverage import Coverage


@dataclass(frozen=True, eq=False)
class Period:
    """One bill."""

    index: int
    label: str
    start: int
    stop: int
    day_numbers: Ints
    """For each interval, its local day, counted from the period's first."""
    shares: dict[Charge, Floats]
    """For each charge that applies, the part of each interval that it covers."""

    @property
    def intervals(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def days(self) -> int:
        return int(self.day_numbers[-1]) + 1

    def charges(self, *kinds: Kind) -> list[Charge]:
        return [charge for charge in self.shares if charge.kind in kinds]

    def fixed_quantity(self, charge: Charge) -> float:
        """Days, months or years. A season that starts within the period takes its share of the days."""
        days = len(np.unique(self.day_numbers[self.shares[charge] > 0]))
        return {"day": days, "month": days / self.days, "year": days / self.days / 12}[charge.unit]


@dataclass(frozen=True, eq=False)
class Schedule:
    tariff: Tariff
    timeline: Timeline
    periods: list[Period]
    warnings: list[str]

    @property
    def period_edges(self) -> Ints:
        return np.array([0, *(period.stop for period in self.periods)])


def lay_out(tariff: Tariff, timeline: Timeline) -> Schedule:
    coverage = Coverage(tariff, timeline)
    coverage.check()
    shares = {charge: coverage.shares(charge) for charge in tariff.charges}
    periods = []
    for index, (start, stop) in enumerate(pairwise(timeline.month_edges.tolist())):
        applied = {charge: share[start:stop] for charge, share in shares.items() if share[start:stop].any()}
        day_numbers = timeline.day_numbers[start:stop] - timeline.day_numbers[start]
        periods.append(Period(index, month_label(timeline.dates[start]), start, stop, day_numbers, applied))
    warnings = [*tariff.warnings, *_part_month_warnings(timeline, periods)]
    if not tariff.of_kind(Kind.ENERGY):
        warnings.append("The tariff has no energy charge, so energy is billed at nothing.")
    split = [f'"{charge.name}"' for charge, share in shares.items() if (share % 1).any()]
    if split:
        warnings.append(
            f"The hours of {listed(split)} start or end inside the data's {timeline.step_minutes}-minute "
            "intervals. Such an interval is split as if its power were steady."
        )
    return Schedule(tariff, timeline, periods, warnings)


def _part_month_warnings(timeline: Timeline, periods: list[Period]) -> list[str]:
    partial = []
    for period in dict.fromkeys((periods[0], periods[-1])):
        month = timeline.dates[period.start].astype("datetime64[M]")
        hours_in_month = (
            (month + np.timedelta64(1, "M")).astype("datetime64[h]") - month.astype("datetime64[h]")
        ).astype(np.int64)
        if (period.stop - period.start) * timeline.step_hours < hours_in_month - 1:  # spring's month is an hour short
            partial.append(period.label)
    if not partial:
        return []
    return [f"The data covers only part of {listed(partial)}. Monthly charges and tiers there count in full."]
