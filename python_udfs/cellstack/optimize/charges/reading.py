"""The meter, over one billing period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cellstack.optimize.expression import Expr
from cellstack.optimize.site import Meter
from cellstack.series import Floats
from cellstack.tariff.schedule import Period


@dataclass(frozen=True, eq=False)
class Energy:
    """kWh in each interval, and bounds on its running total."""

    kwh: Expr
    least_so_far_kwh: Floats
    most_so_far_kwh: Floats


@dataclass(frozen=True, eq=False)
class Reading:
    import_kw: Expr
    imported: Energy
    exported: Energy


def read_meter(meter: Meter, period: Period) -> Reading:
    intervals = slice(period.start - meter.span.start, period.stop - meter.span.start)
    hours, count = meter.span.timeline.step_hours, period.stop - period.start
    import_kw = meter.import_kw[intervals]
    imported = Energy(
        import_kw * hours,
        np.maximum(np.cumsum(meter.least_import_kwh[intervals]) - meter.swing_kwh, 0),
        np.cumsum(meter.most_import_kwh[intervals]) + meter.swing_kwh,
    )
    return Reading(
        import_kw,
        imported,
        Energy(meter.export_kw[intervals] * hours, np.zeros(count), np.full(count, np.inf)),
    )
