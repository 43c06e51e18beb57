"""Several batteries at one node, the markets' terms, and the futures that they may meet (Vejdan's chapter 5)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellstack.fields import check_ranges
from cellstack.series import Bools, Floats, Ints, Timeline
from cellstack.services.regulation import Signal
from cellstack.storage import Storage


@dataclass(frozen=True, eq=False)
class FleetBattery:
    name: str
    storage: Storage
    least_kw: Floats | float = -np.inf
    most_kw: Floats | float = np.inf
    """The local limits on its output, in each hour (eqs 96-97)."""


@dataclass(frozen=True)
class FleetTerms:
    """Each slope is how far a price falls for each MW of the fleet's offer (eqs 82-85)."""

    capacity_duration_hours: float = 4
    capacity_called: float = 0
    reserve_called: float = 0
    reserve_hours_held: float = 0
    least_score: float = 0.7
    mileage_divisor: float = 1
    capacity_slope: float = 0
    energy_slope: float = 0
    regulation_slope: float = 0
    reserve_slope: float = 0
    limit_penalty: float = 0.01
    fixed_score: float | None = None
    """For an hourly model, which delivers this share of every request."""

    def __post_init__(self) -> None:
        check_ranges(self)


@dataclass(frozen=True, eq=False)
class Future:
    """A scenario. Hourly prices are per MWh or per MW and hour; a service without prices is not offered."""

    name: str
    probability: float
    energy: Floats
    regulation: Floats | None
    mileage: Floats
    """Per MW moved."""
    reserve: Floats | None
    capacity_per_kw_month: float
    signal: Signal
    signal_hours: Ints
    """For each hour of the period, its row of the signal."""

    def pay_per_mileage_kw(self, terms: FleetTerms) -> Floats:
        """For a kW offered for an hour, with a perfect score."""
        return self.mileage * self.signal.mileage[self.signal_hours] / terms.mileage_divisor / 1000


@dataclass(frozen=True, eq=False)
class FleetCase:
    timeline: Timeline
    batteries: Sequence[FleetBattery]
    futures: Sequence[Future]
    terms: FleetTerms
    capacity_hours: Bools

    @cached_property
    def months_per_hour(self) -> Floats:
        """A period shorter than a month earns its share of the month's capacity price."""
        month = self.timeline.dates.astype("datetime64[M]")
        days = ((month + np.timedelta64(1, "M")).astype("datetime64[D]") - month).astype(np.int64)
        hours_today = np.diff(self.timeline.day_edges)[self.timeline.day_numbers]
        return 1 / days / np.where(np.abs(hours_today - 24) == 1, hours_today, 24)

    @cached_property
    def capacity_calls(self) -> Floats:
        """The share of the offer that is expected to be called, in each hour."""
        return self.capacity_hours.astype(np.float64) * self.terms.capacity_called

    @cached_property
    def most_capacity_kw(self) -> Floats:
        """Eq. 91, within the battery's power."""
        is_sold = self.capacity_hours.any() and any(each.capacity_per_kw_month > 0 for each in self.futures)
        storages, hours = [each.storage for each in self.batteries], self.terms.capacity_duration_hours
        most_kw = [min((each.max_soc - each.floor_soc) * each.energy_kwh / hours, each.power_kw) for each in storages]
        return np.array(most_kw, dtype=np.float64) * is_sold


class Decisions(NamedTuple):
    """One battery's, in each hour."""

    charge_kw: Floats
    discharge_kw: Floats
    stored_kwh: Floats
    regulation_kw: Floats
    reserve_kw: Floats
    capacity_kw: Floats
    up_kw: Floats
    down_kw: Floats
    """The means of what regulation delivers each way. They stand for the hour's 1,800 steps."""
