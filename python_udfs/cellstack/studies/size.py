"""Which size has the best present value?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from cellstack.errors import Clash, InputError, Problem
from cellstack.fields import check_ranges
from cellstack.optimize.size_search import Region, climb
from cellstack.progress import Progress, part_of, silent
from cellstack.series import Floats
from cellstack.studies.merchant import Merchant, best_merchant_size
from cellstack.studies.project import Project

MOST_SCENARIOS = 30
CURVE_SHARES = (0.25, 0.5, 0.75, 0.9, 1, 1.1, 1.25, 1.5, 2)
_USUAL_HOURS = 12
_NEIGHBOURS = [np.array(each) for each in product((-1, 0, 1), repeat=2) if any(each)]


@dataclass(frozen=True)
class SizeLimits:
    least_power_kw: float = 0
    most_power_kw: float | None = None
    least_energy_kwh: float = 0
    most_energy_kwh: float | None = None
    least_hours: float = 0
    most_hours: float | None = None
    budget: float | None = None
    unit_power_kw: float | None = None
    unit_energy_kwh: float | None = None

    def __post_init__(self) -> None:
        check_ranges(self)
        if (self.unit_power_kw is None) != (self.unit_energy_kwh is None):
            missing = "unit_power_kw" if self.unit_power_kw is None else "unit_energy_kwh"
            raise InputError(Problem(f"A unit needs both its power and its energy; {missing} is empty.", field=missing))


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    probability: float
    project: Project | Merchant


@dataclass(frozen=True)
class Size:
    power_kw: float
    energy_kwh: float
    npv: float
    """Of the battery alone."""
    value: float
    """The present value of revenue, less the bills and the battery's cost."""


@dataclass(frozen=True, eq=False)
class Sizing:
    best: Size
    """With scenarios, the one size that is best across them all."""
    by_power: list[tuple[float, float]]
    by_energy: list[tuple[float, float]]
    """The net present value as one of the two is varied and the other stays."""
    scenarios: list[tuple[Scenario, Size]]
    warnings: list[str]

    @property
    def mean(self) -> Size | None:
        """Of the scenarios' own optima, by their probabilities."""
        rows = [each.probability * np.array(list(vars(size).values())) for each, size in self.scenarios]
        return Size(*np.sum(rows, axis=0).tolist()) if rows else None


def check_probabilities(probabilities: Sequence[float]) -> None:
    if len(probabilities) > MOST_SCENARIOS:
        raise InputError(f"There are {len(probabilities)} scenarios; the limit is {MOST_SCENARIOS}.")
    if abs(sum(probabilities) - 1) > 1e-6 or min(probabilities, default=0) < 0:
        raise InputError(f"The probabilities add up to {sum(probabilities):.6g}; expected 1, with none below 0.")


def size_storage(
    project: Project | Merchant | Sequence[Scenario], limits: SizeLimits | None = None, progress: Progress = silent
) -> Sizing:
    limits = limits or SizeLimits()
    scenarios = list(project) if isinstance(project, Sequence) else []
    if isinstance(project, Sequence):
        check_probabilities([each.probability for each in scenarios])
    count = len(scenarios) + 1
    own = [
        (each, best_size(each.project, limits, part_of(progress, done, count))) for done, each in enumerate(scenarios)
    ]
    search = _Search(
        scenarios if isinstance(project, Sequence) else [Scenario("", 1, project)],
        limits,
        part_of(progress, count - 1, count),
    )
    search.run()
    curves = search.curves()
    return Sizing(search.best(), *curves, own, search.warnings())


def best_size(project: Project | Merchant, limits: SizeLimits, progress: Progress = silent) -> Size:
    search = _Search([Scenario("", 1, project)], limits, progress)
    search.run()
    return search.best()


class _Search:
    """Every size is valued by the study itself, so the answer is what `bill` or `market` gives for it."""

    def __init__(self, scenarios: list[Scenario], limits: SizeLimits, progress: Progress) -> None:
        self._scenarios, self._limits, self._progress = scenarios, limits, progress
        self._region, self._tried = _region(limits, scenarios), dict[tuple[float, float], float]()
        self._allowed: dict[tuple[float, float], float] = {}
        self._is_concave = True
        if not (limits.least_power_kw or limits.least_energy_kwh) and np.isfinite(self._npv(0, 0)):
            self._allowed[0, 0] = self._npv(0, 0)

    def run(self) -> None:
        corners, merchants = (
            self._region.corners(),
            [(s.probability, s.project) for s in self._scenarios if isinstance(s.project, Merchant)],
        )
        if not len(corners) or not corners.mean(axis=0).all():
            if self._allowed and self._limits.budget is not None:
                return
            raise InputError(
                Problem("No size meets all the limits on power, energy, duration and budget.", field="least_power_kw")
            )
        if self._limits.unit_power_kw:
            self._whole_units(np.array([self._limits.unit_power_kw, self._limits.unit_energy_kwh]))
        elif merchants:
            self._try(*best_merchant_size(merchants, self._region))
        else:
            start = self._region.most[0] / 5 * np.array([1, 2])
            start = start if self._region.holds(start) else corners.mean(axis=0)
            to_beat, probes = self._allowed.get((0, 0), -np.inf), self._grid((0.1, 0.5, 1), (1, 4))
            self._is_concave = climb(self._try, self._region, start, to_beat, self._tolerance, probes)
            for size in () if self._is_concave else self._grid((0.03, 0.1, 0.3, 0.6, 1), (0.5, 1, 2, 4, _USUAL_HOURS)):
                self._try(*size)
            if not self._allowed:
                self._try(*max(corners, key=np.prod))
            self._look_around((0.1, 0.01) if self._is_concave else (0.3, 0.1, 0.03, 0.01))
        if not self._allowed:
            raise Clash(
                Problem("No size within the limits lets the site meet its other limits.", field="most_power_kw")
            )

    def best(self) -> Size:
        power_kw, energy_kwh = self._top()
        npv = self._allowed[power_kw, energy_kwh]
        return Size(
            power_kw, energy_kwh, npv, npv - sum(each.probability * each.project.bills() for each in self._scenarios)
        )

    def curves(self) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
        """Around the best size; or, if that is none, around the one on Storage."""
        storage = self._scenarios[0].project.storage
        power_kw, energy_kwh = self._top() if all(self._top()) else (storage.power_kw, storage.energy_kwh)
        by_power = [(power_kw * share, self._npv(power_kw * share, energy_kwh)) for share in CURVE_SHARES]
        by_energy = [(energy_kwh * share, self._npv(power_kw, energy_kwh * share)) for share in CURVE_SHARES]
        return [each for each in by_power if np.isfinite(each[1])], [each for each in by_energy if np.isfinite(each[1])]

    def warnings(self) -> list[str]:
        best, limits, notes = self.best(), self._limits, []
        if not best.power_kw:
            notes.append("The best size is none: no battery within the limits earns back its cost.")
        elif best.npv < 0:
            notes.append("Even this size does not earn back its cost; it is the best that the limits allow.")
        for name, size, most in zip(("most_power_kw", "most_energy_kwh"), self._top(), self._region.most, strict=True):
            if size >= most * 0.999 and getattr(limits, name) is None:
                notes.append(f"The size is at {most:,.6g}, the most that was tried. Set {name} to try more.")
        if not self._is_concave:
            notes.append(
                "The value has more than one hump here. This is the best of a wide grid and of the sizes near it."
            )
        return notes

    def _grid(self, power_shares: tuple[float, ...], hours: tuple[float, ...]) -> Floats:
        """Each size is drawn back to the limits on power and energy."""
        sizes = np.array([(share, share * each) for share, each in product(power_shares, hours)])
        return np.minimum(sizes * self._region.most[0], self._region.most)

    def _top(self) -> tuple[float, float]:
        """Of sizes that are as good to the cent, the smallest."""
        highest = max(self._allowed.values())
        return min(size for size, npv in self._allowed.items() if npv >= highest - 1e-3)

    def _npv(self, power_kw: float, energy_kwh: float) -> float:
        if (key := (power_kw, energy_kwh)) not in self._tried:
            self._progress("Sizing", 1 - 40 / (40 + len(self._tried)))
            self._tried[key] = sum(
                each.probability * each.project.npv(*key) for each in self._scenarios if each.probability
            )
        return self._tried[key]

    def _try(self, power_kw: float, energy_kwh: float) -> float:
        size = (float(f"{power_kw:.12g}"), float(f"{energy_kwh:.12g}"))
        size = size if min(size) > 1e-9 else (0, 0)
        if np.isfinite(npv := self._npv(*size)) and self._region.holds(np.array(size)):
            self._allowed[size] = npv
        return npv

    def _tolerance(self, size: Floats) -> float:
        finance = self._scenarios[0].project.finance
        return max(0.01, 1e-5 * (finance.cost_per_kw * size[0] + finance.cost_per_kwh * size[1]))

    def _look_around(self, steps: tuple[float, ...]) -> None:
        for step in steps if self._allowed else ():
            for _ in range(30):
                before = self._top()
                for size in (before * (1 + step * way) for way in _NEIGHBOURS):
                    if self._region.holds(size):
                        self._try(*size)
                if self._allowed[self._top()] <= self._allowed[before] + self._tolerance(np.array(before)):
                    break

    def _whole_units(self, unit: Floats) -> None:
        """Every count if they are few; else narrowing by thirds."""
        counts = np.arange(1, min(math.floor((self._region.most / unit).min() + 1e-9), 100_000) + 1)
        counts = np.array([count for count in counts if self._region.holds(count * unit)])
        while len(counts) > 12:
            third = len(counts) // 3
            low, high = (self._try(*(counts[at] * unit)) for at in (third, -third - 1))
            counts = counts[third:] if low < high or np.isinf(low) else counts[:-third]
        for count in counts:
            self._try(*(count * unit))


def _region(limits: SizeLimits, scenarios: list[Scenario]) -> Region:
    usual_kw = max(
        limits.least_power_kw, limits.unit_power_kw or 0, *(each.project.usual_power_kw for each in scenarios)
    )
    most_kw = limits.most_power_kw or usual_kw
    usual_kwh = max(
        most_kw * (limits.most_hours or max(_USUAL_HOURS, limits.least_hours)),
        limits.least_energy_kwh,
        limits.unit_energy_kwh or 0,
    )
    rows: list[tuple[float, float, float]] = [
        (-1, 0, -limits.least_power_kw),
        (0, -1, -limits.least_energy_kwh),
        (limits.least_hours, -1, 0),
    ]
    rows += [(-limits.most_hours, 1, 0)] if limits.most_hours else []
    if limits.budget is not None:
        costs = {each.project.finance for each in scenarios}
        rows += sorted({(each.cost_per_kw, each.cost_per_kwh, limits.budget - each.cost_fixed) for each in costs})
    table = np.array(rows, dtype=np.float64)
    return Region(np.array([most_kw, limits.most_energy_kwh or usual_kwh], dtype=np.float64), table[:, :2], table[:, 2])
