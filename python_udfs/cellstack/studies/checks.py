"""No figure is shown until the dispatch has passed these. They use nothing of the model."""

from __future__ import annotations

import numpy as np

from cellstack.errors import SolveError
from cellstack.series import Floats, Ints, Load, clock
from cellstack.storage import Connection, Dispatch


class _Audit:
    def __init__(self, dispatch: Dispatch) -> None:
        self._starts = dispatch.timeline.starts
        self.slack = 1e-5 + 1e-7 * max(dispatch.storage.power_kw, dispatch.storage.energy_kwh)

    def at_most(self, what: str, values: Floats, limit: Floats | float | None) -> None:
        if limit is None:
            return
        excess = values - limit
        over = np.flatnonzero(~(excess <= self.slack))  # written so that a NaN fails
        if len(over):
            raise SolveError(
                f"The solver's answer failed a check, so no result is shown: {what}, by {excess[over[0]]:.6g}, "
                f"at {clock(self._starts[over[0]])}."
            )


def check_battery(dispatch: Dispatch, window_edges: Ints) -> None:
    storage, timeline, audit = dispatch.storage, dispatch.timeline, _Audit(dispatch)
    charge_kw, discharge_kw, stored_kwh = dispatch.charge_kw, dispatch.discharge_kw, dispatch.stored_kwh
    audit.at_most("a power is negative", -np.minimum(charge_kw, discharge_kw), 0)
    audit.at_most("it charges above its power", charge_kw, storage.max_charge_kw * storage.exists)
    audit.at_most("it discharges above its power", discharge_kw, storage.power_kw * storage.exists)
    audit.at_most("it charges and discharges at once", np.minimum(charge_kw, discharge_kw), 0)
    if not storage.exists:
        return
    audit.at_most("it holds more than its highest charge", stored_kwh, storage.max_soc * storage.energy_kwh)
    audit.at_most("it holds less than its lowest charge", -stored_kwh, -storage.floor_soc * storage.energy_kwh)

    kept = (1 - storage.self_discharge_per_hour) ** timeline.step_hours
    added_kw = charge_kw * storage.charge_efficiency - discharge_kw / storage.discharge_efficiency
    expected_kwh = np.concatenate([[storage.initial_kwh], stored_kwh[:-1]]) * kept + added_kw * timeline.step_hours
    audit.at_most("its energy does not balance", np.abs(stored_kwh - expected_kwh), 0)
    at_window_end = np.isin(np.arange(len(timeline)) + 1, window_edges)
    audit.at_most("a window ends off its starting charge", np.abs(stored_kwh - storage.initial_kwh) * at_window_end, 0)

    running_kw = np.abs(dispatch.output_kw)
    shortfall_kw = np.where(running_kw > audit.slack, (storage.min_power_kw or 0) - running_kw, 0)
    audit.at_most("it runs below its minimum power", shortfall_kw, 0)
    ramps_kw = np.abs(np.diff(dispatch.output_kw, prepend=dispatch.output_kw[0]))
    audit.at_most("it ramps too fast", ramps_kw / timeline.step_minutes, storage.ramp_kw_per_minute)
    daily_cycles = np.add.reduceat(dispatch.cycles, timeline.day_edges[:-1])[timeline.day_numbers]
    audit.at_most("it cycles too often in a day", daily_cycles, storage.max_cycles_per_day)
    mean_cycles = np.cumsum(dispatch.cycles) / (timeline.hours / 24)
    audit.at_most("it cycles too often on average", mean_cycles, storage.average_cycles_per_day)


def check_grid(dispatch: Dispatch, connection: Connection, grid_kw: Floats) -> None:
    audit = _Audit(dispatch)
    audit.at_most("the import limit is broken", grid_kw, connection.import_limit_kw)
    audit.at_most("the export limit is broken", -grid_kw, connection.export_limit_kw)


def check_site(dispatch: Dispatch, connection: Connection, load: Load) -> None:
    audit, solar_kw = _Audit(dispatch), np.maximum(load.generation_kw, 0)
    audit.at_most("more solar is curtailed than there is", dispatch.curtailed_kw, solar_kw)
    if not connection.solar_curtailment:
        limit_kw = np.inf if connection.export_limit_kw is None else connection.export_limit_kw
        audit.at_most("solar is curtailed", dispatch.curtailed_kw, np.maximum(-load.net_kw - limit_kw, 0))
    if not connection.battery_export:
        audit.at_most("the battery exports", dispatch.discharge_kw, np.maximum(load.net_kw, 0))
    if not connection.grid_charging:
        audit.at_most("the battery charges from the grid", dispatch.charge_kw + dispatch.curtailed_kw, solar_kw)


def check_money(accounted: float, modelled: float) -> None:
    if not abs(accounted - modelled) <= 0.005 + 1e-9 * abs(accounted):
        raise SolveError(
            f"The model's cost, {modelled:,.2f}, differs from the one worked out from its dispatch, "
            f"{accounted:,.2f}, so no result is shown."
        )
