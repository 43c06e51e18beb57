"""Models that stay loaded in the solver, so that a battery of another size is a change of bounds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cellstack.optimize.battery import Battery, Span, battery_bounds
from cellstack.optimize.expression import Expr
from cellstack.optimize.highs import ABSOLUTE_GAP, Infeasible, Resolver, WarmStarts
from cellstack.optimize.model import Model
from cellstack.optimize.solve import Optimum
from cellstack.series import Floats
from cellstack.storage import Storage

Builder = Callable[[Model, Storage, Span], tuple[Battery, Expr]]
"""Adds a study to the model; returns its battery and its curtailed solar in kW."""
_ROOM_TO_GROW = 3


class KeptModel:
    """One span's relaxation. Built with room to grow, it serves every smaller battery too."""

    def __init__(self, build: Builder, storage: Storage, span: Span, may_grow: bool, warm: WarmStarts | None) -> None:
        scale = _ROOM_TO_GROW if may_grow else 1
        self._largest, self._model = storage.resized(storage.power_kw * scale, storage.energy_kwh * scale), Model()
        self.battery, self.curtailed_kw = build(self._model, self._largest, span)
        matrices, self._columns = self._model.matrices(), self.battery.columns
        self._cost, self._high, self._solver = (
            matrices.cost,
            matrices.high[self._columns],
            Resolver(matrices, warm=warm, window_start=span.start),
        )
        self._bounds = matrices.low[self._columns], self._high

    @staticmethod
    def can_hold(storage: Storage) -> bool:
        """A cycle limit is a row, not a bound, and a minimum power nearly always needs binaries."""
        limits = (storage.max_cycles_per_day, storage.average_cycles_per_day, storage.min_power_kw)
        return storage.exists and all(limit is None for limit in limits)

    def fits(self, storage: Storage) -> bool:
        largest, sizes = self._largest, ("power_kw", "charge_power_kw", "energy_kwh")
        is_smaller = all(
            getattr(storage, name) <= getattr(largest, name) for name in ("power_kw", "max_charge_kw", "energy_kwh")
        )
        return is_smaller and all(
            value == getattr(largest, name) for name, value in vars(storage).items() if name not in sizes
        )

    def resize(self, storage: Storage) -> None:
        low, high = battery_bounds(storage, self.battery.span)
        high = np.minimum(high, self._high)
        changed = (low != self._bounds[0]) | (high != self._bounds[1])
        self._solver.bound(self._columns[changed], low[changed], high[changed])
        self._bounds = low, high

    def relax(self) -> Floats | None:
        """None if it is infeasible."""
        try:
            return self._solver.solve()
        except Infeasible:
            return None

    def optimum(self, relaxed: Floats | None) -> Optimum | None:
        """None if it needs binaries."""
        return None if relaxed is None else optimum_if_lawful(self._model, self._cost, relaxed)


def optimum_if_lawful(model: Model, cost: Floats, relaxed: Floats) -> Optimum | None:
    """The relaxation's solution, if it does not cheat."""
    solution = model.settled(relaxed)
    shortfall = float((cost * (solution - relaxed)).sum())
    if shortfall > ABSOLUTE_GAP or any(rule.is_broken(solution) for rule in model.rules):
        return None
    return Optimum(solution, float(model.cost.value(solution)[0]), max(shortfall, 0))


KeptModels = dict[tuple[int, int], KeptModel]
"""Of one study with one set of inputs, by their spans' edges."""
