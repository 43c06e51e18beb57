"""Series as they were read, and the same made whole."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cellstack.errors import Place, Problems
from cellstack.importers.frame import Column, Frame
from cellstack.importers.intervals import fill_gaps, to_intervals
from cellstack.importers.options import ReadOptions
from cellstack.importers.stamps import Stamps
from cellstack.series import Floats, Timeline


@dataclass(frozen=True, eq=False)
class Imported:
    place: Place
    timeline: Timeline
    as_read: dict[str, Floats]
    """In kW, or per MWh, with NaN where there was no reading."""
    notes: list[str]

    def repaired(self, options: ReadOptions) -> tuple[dict[str, Floats], list[str]]:
        """The series without gaps, and everything that was assumed or mended, each naming its source."""
        series, notes, problems = {}, list(self.notes), Problems()
        for name, values in self.as_read.items():
            with problems.gather():
                what = {"load_kw": "load", "solar_kw": "solar", "system_load": "system load"}.get(name, f"{name} price")
                series[name], repairs = fill_gaps(self.timeline, values, what, options, self.place)
                notes += repairs
        problems.raise_if_any()
        return series, [f"{self.place}: {note}" for note in notes]


def import_columns(frame: Frame, stamps: Stamps, columns: dict[str, Column], options: ReadOptions) -> Imported:
    """The columns' numbers as they stand, on even intervals. Wholly empty columns are left out."""
    readings, problems = {}, Problems()
    for name, column in columns.items():
        with problems.gather():
            readings[name] = frame.numbers(column, options.decimal_mark)
    problems.raise_if_any()
    readings = {name: values for name, values in readings.items() if not np.isnan(values).all()}
    if not readings:
        raise frame.table.refusal(f"There are no numbers under {next(iter(columns.values()))}.")

    def locate(index: int | None) -> Place:
        return frame.table.place(None if index is None else frame.rows[index])

    intervals = to_intervals(stamps, readings, options, locate)
    return Imported(locate(None), intervals.timeline, intervals.as_read, intervals.repairs)
