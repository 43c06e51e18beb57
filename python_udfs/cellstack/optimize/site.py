"""A battery behind the meter: load, solar and the grid connection (Vejdan's eqs 52-60)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellstack.optimize.battery import Battery, Span, add_battery
from cellstack.optimize.expression import Expr
from cellstack.optimize.model import TIE_BREAK_PER_KWH, Model
from cellstack.optimize.piecewise import positive_part
from cellstack.optimize.services import Offers
from cellstack.series import Floats, Load
from cellstack.services.market import Product
from cellstack.storage import Connection, Storage


@dataclass(frozen=True, eq=False)
class Meter:
    """What the tariff sees, over one span."""

    span: Span
    import_kw: Expr
    export_kw: Expr
    least_net_kwh: Floats
    most_net_kwh: Floats
    most_import_kwh: Floats
    """Added up over consecutive intervals, these bound the energy there, give or take `swing_kwh`.

    That is far tighter than the power limits, and often settles which tier a month ends in.
    """
    swing_kwh: float


@dataclass(frozen=True, eq=False)
class Site:
    battery: Battery
    curtailed_kw: Expr
    meter: Meter


def curtailable_kw(load: Load, connection: Connection) -> Floats:
    """All solar if it may be curtailed at will; else only what the export limit would turn away."""
    solar_kw = np.maximum(load.generation_kw, 0)
    if connection.solar_curtailment:
        return solar_kw
    limit_kw = np.inf if connection.export_limit_kw is None else connection.export_limit_kw
    return np.clip(-load.net_kw - limit_kw, 0, solar_kw)


def room_for_offers_kw(load: Load, connection: Connection) -> tuple[Floats, Floats]:
    """How far the battery's output may go up, and down, if every offer is called in full."""
    export_kw, import_kw = (
        np.inf if each is None else each for each in (connection.export_limit_kw, connection.import_limit_kw)
    )
    up_kw = np.maximum(load.net_kw + (export_kw if connection.battery_export else 0), 0)
    return up_kw, np.minimum(
        import_kw - load.net_kw, np.inf if connection.grid_charging else np.maximum(load.generation_kw, 0)
    )


def add_site(
    model: Model, storage: Storage, connection: Connection, load: Load, span: Span, products: Sequence[Product] = ()
) -> Site:
    """grid = load - solar + curtailed + charge - discharge; import = max(grid, 0); export = import - grid."""
    hours = span.timeline.step_hours
    net_kw, solar_kw = load.net_kw[span.intervals], np.maximum(load.generation_kw[span.intervals], 0)
    offers = Offers(model, products, storage, span)
    most_charge_kw = np.inf if connection.grid_charging else solar_kw
    most_discharge_kw = np.inf if connection.battery_export else np.maximum(net_kw, 0)
    battery = add_battery(model, storage, span, most_charge_kw, most_discharge_kw, offers.calls)
    if products:
        offers.hold_back(battery, *(room_kw[span.intervals] for room_kw in room_for_offers_kw(load, connection)))
    spare_kw = curtailable_kw(load, connection)[span.intervals]
    sunny = np.flatnonzero(spare_kw)
    curtailed_kw = model.variables("curtailed_kw", len(sunny), 0, spare_kw[sunny]).sum_by(sunny, len(span))
    model.tie_break += curtailed_kw.sum() * (hours * TIE_BREAK_PER_KWH / 10)
    if not connection.grid_charging:
        model.require((battery.charge_kw + curtailed_kw)[sunny] <= solar_kw[sunny])
    grid_kw = curtailed_kw - battery.delivered_kw + net_kw
    add_grid_limits(model, connection, grid_kw)
    import_kw = positive_part(model, "import_kw", grid_kw)

    most_charge_kw = model.bounds(battery.charge_kw + battery.calls.down_kw)[1]
    lost_share = 1 - storage.charge_efficiency * storage.discharge_efficiency
    wasted_share = 1 if connection.battery_export or products else lost_share
    leak_kwh = storage.energy_kwh * (1 - (1 - storage.self_discharge_per_hour) ** hours)
    most_kwh = (np.maximum(net_kw, 0) + spare_kw + most_charge_kw * wasted_share) * hours + leak_kwh
    most_net_kwh = (net_kw + spare_kw + most_charge_kw * lost_share) * hours + leak_kwh
    swing_kwh = storage.usable_kwh if storage.exists else 0
    meter = Meter(
        span, import_kw, (import_kw - grid_kw).simplified(), net_kw * hours, most_net_kwh, most_kwh, swing_kwh
    )
    return Site(battery, curtailed_kw, meter)


def add_grid_limits(model: Model, connection: Connection, grid_kw: Expr) -> None:
    """-export limit <= grid[t] <= import limit."""
    least_kw, most_kw = model.bounds(grid_kw)
    if connection.import_limit_kw is not None:
        model.require(grid_kw[most_kw > connection.import_limit_kw] <= connection.import_limit_kw)
    if connection.export_limit_kw is not None:
        model.require(grid_kw[least_kw < -connection.export_limit_kw] >= -connection.export_limit_kw)
