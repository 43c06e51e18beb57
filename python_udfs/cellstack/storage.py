"""The battery, its grid connection, and what it did."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cellstack.errors import Problems
from cellstack.fields import check_ranges
from cellstack.series import Floats, Timeline


@dataclass(frozen=True)
class Storage:
    """Power is at the AC terminals; `energy_kwh` is what the cells hold. None is 'no limit'."""

    power_kw: float
    energy_kwh: float
    charge_power_kw: float | None = None
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    self_discharge_per_hour: float = 0
    min_soc: float = 0
    max_soc: float = 1
    backup_share: float = 0
    initial_soc: float | None = None
    min_power_kw: float | None = None
    ramp_kw_per_minute: float | None = None
    max_cycles_per_day: float | None = None
    average_cycles_per_day: float | None = None
    wear_cost_per_kwh: float = 0
    life_cycles: float = 4500

    def __post_init__(self) -> None:
        check_ranges(self)
        problems = Problems()
        if self.min_soc > self.max_soc:
            problems.add(
                f"Lowest state of charge (min_soc) is {self.min_soc:g}; expected no more than the highest "
                f"(max_soc), which is {self.max_soc:g}.",
                field="min_soc",
            )
        elif self.initial_soc is not None and not self.floor_soc - 1e-12 <= self.initial_soc <= self.max_soc:
            lowest = "min_soc plus backup_share" if self.backup_share else "min_soc"
            problems.add(
                f"Starting state of charge (initial_soc) is {self.initial_soc:g}; expected a value from "
                f"{self.floor_soc:g} ({lowest}) to {self.max_soc:g} (max_soc).",
                field="initial_soc",
            )
        weaker_kw = min(self.power_kw, self.max_charge_kw)
        if self.exists and (self.min_power_kw or 0) > weaker_kw:
            problems.add(
                f"Minimum running power (min_power_kw) is {self.min_power_kw:g}; expected no more than the "
                f"battery's power, which is {weaker_kw:g} kW.",
                field="min_power_kw",
            )
        problems.raise_if_any()

    def resized(self, power_kw: float, energy_kwh: float) -> Storage:
        """A charging power and a minimum power keep their share of the power."""
        scale = power_kw / self.power_kw if self.power_kw else 1
        charge_kw, least_kw = (each and each * scale for each in (self.charge_power_kw, self.min_power_kw))
        return replace(self, power_kw=power_kw, energy_kwh=energy_kwh, charge_power_kw=charge_kw, min_power_kw=least_kw)

    def drawn_kwh(self, output_kwh: float) -> float:
        """What the cells lose for this much at the terminals. Both are negative when charging."""
        return output_kwh / self.discharge_efficiency if output_kwh > 0 else output_kwh * self.charge_efficiency

    def describe(self) -> str:
        return (
            f"{round(self.power_kw, 2):,.10g} kW, {round(self.energy_kwh, 2):,.10g} kWh"
            if self.exists
            else "No battery"
        )

    @property
    def exists(self) -> bool:
        return self.power_kw > 0 and self.energy_kwh > 0

    @property
    def max_charge_kw(self) -> float:
        return self.power_kw if self.charge_power_kw is None else self.charge_power_kw

    @property
    def floor_soc(self) -> float:
        return self.min_soc + self.backup_share * (self.max_soc - self.min_soc)

    @property
    def usable_kwh(self) -> float:
        return (self.max_soc - self.min_soc) * self.energy_kwh

    @property
    def initial_kwh(self) -> float:
        wanted = 0.5 if self.initial_soc is None else self.initial_soc
        return min(max(wanted, self.floor_soc), self.max_soc) * self.energy_kwh


@dataclass(frozen=True)
class Connection:
    """What the site may do at the meter."""

    import_limit_kw: float | None = None
    export_limit_kw: float | None = None
    battery_export: bool = False
    grid_charging: bool = True
    solar_curtailment: bool = False

    def __post_init__(self) -> None:
        check_ranges(self)


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Mean power in each interval, and the energy in the cells at its end."""

    timeline: Timeline
    storage: Storage
    charge_kw: Floats
    discharge_kw: Floats
    stored_kwh: Floats
    curtailed_kw: Floats
    called_up_kw: Floats
    """What services call for, on average, beside the schedule; `called_down_kw` is charging."""
    called_down_kw: Floats
    ageing_kw: Floats
    """What services count for in cycles, beyond what they call."""
    offers_kw: dict[str, Floats]

    @property
    def stored_before_kwh(self) -> Floats:
        return np.concatenate([[self.storage.initial_kwh], self.stored_kwh[:-1]])

    @property
    def output_kw(self) -> Floats:
        """As scheduled; positive when discharging."""
        return self.discharge_kw - self.charge_kw

    @property
    def delivered_kw(self) -> Floats:
        """With what services call for."""
        return self.output_kw + self.called_up_kw - self.called_down_kw

    @property
    def wear_costs(self) -> Floats:
        through_kw = self.charge_kw + self.discharge_kw + self.called_up_kw + self.called_down_kw + 2 * self.ageing_kw
        return through_kw * self.timeline.step_hours * self.storage.wear_cost_per_kwh

    @property
    def cycles(self) -> Floats:
        """The share of a cycle that each interval uses."""
        if not self.storage.usable_kwh:
            return np.zeros(len(self.timeline))
        drawn_kwh = (
            (self.discharge_kw + self.called_up_kw + self.ageing_kw)
            * self.timeline.step_hours
            / self.storage.discharge_efficiency
        )
        return drawn_kwh / self.storage.usable_kwh


def wear_cost_per_kwh(capital_cost: float, life_cycles: float, energy_kwh: float) -> float:
    """Vejdan's eq. 20: the capital cost spread over every kWh that goes in or out in a life."""
    return capital_cost / (2 * life_cycles * energy_kwh) if energy_kwh else 0
