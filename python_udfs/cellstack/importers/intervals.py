"""From stamped readings, in any order, to even intervals with every repair listed."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellstack.errors import InputError, Place, Problem
from cellstack.importers.daylight import infer_offsets, utc_offsets, zone_named
from cellstack.importers.options import ReadOptions
from cellstack.importers.stamps import Stamps
from cellstack.series import MOST_YEARS, STEPS_MINUTES, Floats, Ints, Timeline, clock, edges

Locate = Callable[[int | None], Place]
"""The place of a reading, or of the whole source."""
_MOST_CONFLICTS_SHARE = 0.02
_LONGEST_LINE_HOURS = 4
_PLACES_LISTED = 3


@dataclass(frozen=True, eq=False)
class Intervals:
    timeline: Timeline
    as_read: dict[str, Floats]
    """NaN where there was no reading."""
    repairs: list[str]


def to_intervals(stamps: Stamps, readings: dict[str, Floats], options: ReadOptions, locate: Locate) -> Intervals:
    values = np.column_stack(list(readings.values()))
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(rows) < 2:
        raise InputError(Problem("There are fewer than two readings; expected interval data.", locate(None)))
    written = stamps.local if stamps.utc is None else stamps.utc
    assert written is not None
    if np.sign(np.diff(written[rows])).sum() < 0:
        rows = rows[::-1]  # newest first: the order tells autumn's two like hours apart
    step = _step_seconds(written[rows], locate)
    real, offsets = _real_time(stamps, rows, step, options, locate)
    order = np.argsort(real, kind="stable")
    rows, real, offsets = rows[order], real[order], offsets[order]
    _check_spacing(real, offsets, step, rows, locate)

    slots = (real - real[0]) // step
    every = np.arange(slots[-1] + 1)
    starts = real[0] + every * step + offsets[np.searchsorted(slots, every, side="right") - 1]
    try:
        timeline = Timeline(starts.astype("datetime64[s]"), step // 60)
    except InputError as error:
        raise InputError(Problem(str(error), locate(None))) from None
    repairs = _duplicate_repairs(timeline, slots, values[rows], rows, locate)
    as_read = {}
    for name, column in zip(readings, values[rows].T, strict=True):
        as_read[name] = np.full(len(timeline), np.nan)
        known = np.flatnonzero(~np.isnan(column))
        last_of_each = known[edges(slots[known])[1:] - 1] if len(known) else known
        as_read[name][slots[last_of_each]] = column[last_of_each]
    return Intervals(timeline, as_read, repairs)


def fill_gaps(
    timeline: Timeline, values: Floats, what: str, options: ReadOptions, place: Place
) -> tuple[Floats, list[str]]:
    """A short gap gets a straight line; a longer one, where allowed, the same hours of a nearby week."""
    missing = np.isnan(values)
    if not missing.any():
        return values, []
    runs = edges(missing)
    gaps = [(int(start), int(stop)) for start, stop in itertools.pairwise(runs) if missing[start]]
    start, stop = max(gaps, key=lambda gap: gap[1] - gap[0])
    hours = (stop - start) * timeline.step_hours
    if hours > options.longest_gap_hours or missing.mean() > 0.5:
        message = (
            f"The {what} has no readings for {hours:g} hours from {clock(timeline.starts[start])} "
            f"({missing.mean():.1%} of it is missing in all). Fill the gap, or set longest_gap_hours to "
            f"{np.ceil(hours):g} to have it estimated; that needs at least half of the readings."
        )
        raise InputError(Problem(message, place))
    known = np.flatnonzero(~missing)
    filled = np.interp(np.arange(len(values)), known, values[known])
    week = 7 * 24 * 60 // timeline.step_minutes
    for start, stop in gaps:
        if (stop - start) * timeline.step_hours > _LONGEST_LINE_HOURS:
            gap = np.arange(start, stop)
            for weeks in range(9, 0, -1):  # the nearest week is written last
                for source in (gap + weeks * week, gap - weeks * week):
                    usable = (source >= 0) & (source < len(values))
                    usable[usable] = ~missing[source[usable]]
                    filled[gap[usable]] = values[source[usable]]
    when = _some([clock(timeline.starts[start]) for start, _ in gaps])
    return filled, [f"Missing {what} was estimated for {count_of(int(missing.sum()), 'interval')}, from {when}."]


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _PLACES_LISTED:,} more" if len(items) > _PLACES_LISTED else ""
    return ", ".join(items[:_PLACES_LISTED]) + more


def _to_minute(seconds: Ints) -> Ints:
    return (seconds + 30) // 60 * 60


def _step_seconds(seconds: Ints, locate: Locate) -> int:
    steps, counts = np.unique(np.diff(np.unique(_to_minute(seconds))), return_counts=True)
    step = int(steps[counts.argmax()]) if len(steps) else 0
    if step // 60 in STEPS_MINUTES:
        return step
    if step >= 23 * 3600 or not step:
        per = (
            "one time for all its readings"
            if not step
            else f"a time stamp every {count_of(round(step / 86400), 'day')}"
        )
        message = (
            f"This is not interval data: it has {per}. Expected a reading every 5 to 60 minutes, each with its time."
        )
    else:
        message = (
            f"The readings are {step // 60} minutes apart; expected 5 to 60, and a whole number of them in an hour."
        )
    raise InputError(Problem(message, locate(None)))


def _real_time(stamps: Stamps, rows: Ints, step: int, options: ReadOptions, locate: Locate) -> tuple[Ints, Ints]:
    """Each interval's start on a clock that never changes, and what to add to get the local clock."""
    zone = zone_named(options.time_zone) if options.time_zone else None
    back = step if stamps.mark_the_end else 0
    if stamps.utc is None:
        assert stamps.local is not None
        local = _to_minute(stamps.local[rows]) - back
        offsets = infer_offsets(local, zone)
        return local - offsets, offsets
    real = _to_minute(stamps.utc[rows]) - back
    if stamps.local is not None:
        return real, _to_minute(stamps.local[rows] - stamps.utc[rows])
    if zone is None:
        message = (
            "The times are in UTC, but tariffs and market days follow the local clock. "
            "Set time_zone, for example to America/New_York, or to UTC to keep them."
        )
        raise InputError(Problem(message, locate(None)))
    return real, utc_offsets(zone, real)


def _check_spacing(real: Ints, offsets: Ints, step: int, rows: Ints, locate: Locate) -> None:
    def refuse(index: int, message: str) -> InputError:
        when = clock(np.datetime64(int(real[index] + offsets[index]), "s"))
        return InputError(Problem(f"The reading at {when} {message}", locate(int(rows[index]))))

    if real[-1] - real[0] > MOST_YEARS * 366 * 86400:
        stray = 0 if real[1] - real[0] > real[-1] - real[-2] else -1
        raise refuse(stray, f"makes the data longer than the limit of {MOST_YEARS} years.")
    phases, counts = np.unique(real % step, return_counts=True)
    off_step = np.flatnonzero(real % step != phases[counts.argmax()])
    if len(off_step):
        raise refuse(int(off_step[0]), f"is off the {step // 60}-minute step of the others.")


def _duplicate_repairs(timeline: Timeline, slots: Ints, values: Floats, rows: Ints, locate: Locate) -> list[str]:
    again = np.flatnonzero(slots[1:] == slots[:-1]) + 1
    differs = (np.abs(values[again] - values[again - 1]) > 1e-9).any(axis=1)
    conflicts, copies = again[differs], again[~differs]
    if len(conflicts) > max(_MOST_CONFLICTS_SHARE * len(timeline), 1):
        message = (
            f"{clock(timeline.starts[slots[conflicts[0]]])} has two different readings, and so do "
            f"{len(conflicts) - 1:,} more times. Expected one meter or node, and a time of day on every row."
        )
        raise InputError(Problem(message, locate(int(rows[conflicts[0]]))))
    repairs = []
    for found, what in (
        (copies, "Repeated rows were dropped"),
        (conflicts, "Of two different readings the later was kept"),
    ):
        if len(found):
            repairs.append(f"{what} at {_some([clock(time) for time in timeline.starts[np.unique(slots[found])]])}.")
    return repairs
