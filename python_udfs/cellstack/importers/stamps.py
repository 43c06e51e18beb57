"""Which columns tell the time, and the time that they tell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cellstack.cells import Cell
from cellstack.errors import Problems, shown
from cellstack.importers import dates
from cellstack.importers.dates import SECONDS_PER_DAY, TimeOfDay
from cellstack.importers.frame import Column, Frame
from cellstack.importers.numbers import MOST_PROBLEMS_IN_A_COLUMN
from cellstack.series import Ints

_TIME_WORDS = "date time timestamp datetime stamp start end ending beginning day period interval hour from to utc gmt"
_END_WORDS = "end ending ends he to until"
_UTC_WORDS = "utc gmt"


@dataclass(frozen=True, eq=False)
class Stamps:
    """Seconds since 1970 for each row, on the local clock, in UTC, or both."""

    local: Ints | None
    utc: Ints | None = None
    mark_the_end: bool = False


def read_stamps(frame: Frame, date_order: str) -> tuple[Stamps, list[Column]]:
    """Also returns every column that is about time, since none of them is a reading."""
    dated = [column for column in frame.columns if _holds_dates(frame, column)]
    if not dated:
        raise frame.table.refusal("No column holds dates; expected one with the start of each interval.")
    timed = [column for column in frame.columns if column not in dated and _holds_times(frame, column)]
    best = min(dated, key=lambda column: (column.has(_UTC_WORDS), *_preference(column)))
    seconds, offsets = _read_dated(frame, best, date_order)
    marks_the_end = best.has(_END_WORDS)
    if timed and not (seconds % SECONDS_PER_DAY).any():
        time_column = min(timed, key=_preference)
        times_of_day, offsets = _read_timed(frame, time_column)
        seconds, marks_the_end = seconds + times_of_day, time_column.has(_END_WORDS)
        best = time_column if time_column.has(_UTC_WORDS) else best

    if offsets is not None and offsets.any():
        stamps = Stamps(seconds, seconds - offsets, marks_the_end)
    elif offsets is not None or best.has(_UTC_WORDS):
        stamps = Stamps(None, seconds, marks_the_end)
    else:
        twins = [each for each in dated if each.has(_UTC_WORDS) and each.has(_END_WORDS) == marks_the_end]
        stamps = Stamps(seconds, _read_dated(frame, twins[0], date_order)[0] if twins else None, marks_the_end)
    return stamps, dated + timed


def _preference(column: Column) -> tuple[bool, bool, int]:
    return column.has("revision revised created updated published"), column.has(_END_WORDS), column.index


def _holds_dates(frame: Frame, column: Column) -> bool:
    cells = frame.sample(column)
    if not 2 * sum(map(dates.looks_like_date, cells)) > len(cells):
        return False
    if not frame.is_numeric(column):
        return True
    # Readings and account numbers can look like serial dates, so a column of numbers needs more to go on.
    leads = not any(frame.sample(before) for before in frame.columns[: column.index])
    return (column.has(_TIME_WORDS) and not column.has("kw kwh w wh mw mwh")) or (leads and len(set(cells)) > 1)


def _holds_times(frame: Frame, column: Column) -> bool:
    cells = frame.sample(column)
    if column.has("duration length"):
        return False
    if frame.is_numeric(column):
        return column.has("time start end") and all(isinstance(cell, float) and 0 <= cell <= 1 for cell in cells)
    return 2 * sum(isinstance(cell, str) and dates.parse_time(cell) is not None for cell in cells) > len(cells)


def _read_dated(frame: Frame, column: Column, date_order: str) -> tuple[Ints, Ints | None]:
    """Seconds as written, and each one's offset from UTC if the stamps name it."""
    cells = frame.cells(column)
    split = [dates.split_stamp(cell) if isinstance(cell, str) else None for cell in cells]
    date_texts = list(dict.fromkeys(parts[0] for parts in split if parts))
    problems = Problems()
    with problems.gather(frame.table.place(frame.rows[0], column.index)):
        order = dates.settle_order(date_texts, date_order)
    problems.raise_if_any()
    days = {text: dates.date_readings(text).get(order) for text in date_texts}

    def read(cell: Cell, parts: tuple[str, str] | None) -> tuple[int, int | None] | None:
        if parts and (day := days[parts[0]]) is not None:
            time = dates.parse_time(parts[1] or "0")
            return (day * SECONDS_PER_DAY + time.seconds, time.utc_offset_seconds) if time else None
        number = dates.as_number(cell) if isinstance(cell, str) else cell
        stamp = dates.numeric_stamp(number) if isinstance(number, float) else None
        return stamp and (stamp[0], 0 if stamp[1] else None)

    expected = "a date and time such as 2024-01-31 16:00"
    if any(len(set(dates.date_readings(text).values())) > 1 for text in date_texts):
        expected = f"a date written {order}, like the others"
    return _checked(frame, column, list(map(read, cells, split)), expected)


def _read_timed(frame: Frame, column: Column) -> tuple[Ints, Ints | None]:
    def read(cell: Cell) -> tuple[int, int | None] | None:
        if isinstance(cell, float):
            time = TimeOfDay(round(cell * SECONDS_PER_DAY)) if 0 <= cell <= 1 else None
        else:
            time = dates.parse_time(cell) if isinstance(cell, str) else None
        return (time.seconds, time.utc_offset_seconds) if time else None

    return _checked(frame, column, list(map(read, frame.cells(column))), "a time of day such as 16:00")


def _checked(
    frame: Frame, column: Column, stamps: list[tuple[int, int | None] | None], expected: str
) -> tuple[Ints, Ints | None]:
    good = [stamp for stamp in stamps if stamp]
    zoned = [stamp[1] for stamp in good if stamp[1] is not None]
    if len(good) < len(stamps) or 0 < len(zoned) < len(good):
        problems, cells, most_have_zones = Problems(), frame.cells(column), 2 * len(zoned) > len(good)
        odd = [index for index, stamp in enumerate(stamps) if not stamp or (stamp[1] is not None) != most_have_zones]
        for index in odd[:MOST_PROBLEMS_IN_A_COLUMN]:
            wanted = "a time zone on every stamp or on none" if stamps[index] else expected
            place = frame.table.place(frame.rows[index], column.index)
            problems.add(f"{column.header or 'The time'} is {shown(cells[index])}; expected {wanted}.", place)
        problems.raise_if_any()
    seconds = np.array([stamp[0] for stamp in good], dtype=np.int64)
    return seconds, np.array(zoned, dtype=np.int64) if zoned else None
