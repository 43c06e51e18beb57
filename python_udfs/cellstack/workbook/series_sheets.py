"""The Load and Prices sheets. Whatever is pasted there is read as a file would be."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from cellstack.align import resample
from cellstack.cells import MOST_ROWS, Cell, cell_at, is_blank
from cellstack.importers.dates import looks_like_date
from cellstack.importers.table import Table
from cellstack.series import Bools, Floats, Load, Prices, SystemLoad, Timeline, month_label, to_serial, weekdays
from cellstack.workbook.book import Area, Book
from cellstack.workbook.layout import FORECAST, LOAD, LOADS, PRICE_HEADERS, PRICES, SYSTEM, Edits, TableLayout, find
from cellstack.workbook.origins import record_origin


def sheet_of(book: Book, layout: TableLayout) -> str:
    """By its table's name, which follows a renamed sheet; else by its own, which outlives deleted rows."""
    if not book.locate(layout.name) and layout.sheet in book.sheet_names():
        return layout.sheet
    return find(book, layout.name, layout.sheet).sheet


def holds_data(book: Book, layout: TableLayout) -> bool:
    header = book.locate(layout.name)
    return any(book.read(sheet_of(book, layout))[header.row + 1 if header else 0 :])


def sheet_table(book: Book, layout: TableLayout) -> Table:
    sheet = sheet_of(book, layout)
    return Table(sheet, book.read(sheet), is_sheet=True)


def write_load_charts(edits: Edits, load: Load) -> None:
    timeline, firsts = load.timeline, load.timeline.month_edges[:-1]
    labels = map(month_label, timeline.dates[firsts])
    energy_kwh, peak_kw = (
        np.add.reduceat(load.load_kw, firsts) * timeline.step_hours,
        np.maximum.reduceat(load.load_kw, firsts),
    )
    edits.fill(
        "load_months_chart",
        "Calc",
        list(zip(labels, energy_kwh.tolist(), peak_kw.tolist(), strict=True)),
        hide_the_rest=True,
    )
    hours, is_weekday = timeline.minutes_of_day // 60, weekdays(timeline.dates) < 5
    series = (
        (load.load_kw, is_weekday),
        (load.load_kw, ~is_weekday),
        (load.generation_kw, np.full(len(hours), load.has_solar)),
    )

    def mean(values: Floats, chosen: Bools) -> float | None:
        return float(values[chosen].mean()) if chosen.any() else None

    edits.fill(
        "load_day_chart",
        "Calc",
        [[hour + 0.5, *(mean(kw, days & (hours == hour)) for kw, days in series)] for hour in range(24)],
    )


def write_system_sheet(edits: Edits, system: SystemLoad, label: str, notes: list[str]) -> None:
    _replace(edits, SYSTEM, SYSTEM.headers, system.timeline, [system.load_mw], label, notes)


def write_forecast_sheet(edits: Edits, series: Mapping[str, tuple[Timeline, Floats]], label: str) -> None:
    """Over the period of them all, at the finest step. What a series lacks stays empty."""
    step = min(timeline.step_minutes for timeline, _ in series.values())
    first = min(timeline.starts[0] for timeline, _ in series.values())
    end = max(timeline.starts[-1] + np.timedelta64(timeline.step_minutes, "m") for timeline, _ in series.values())
    whole = Timeline.even(first, step, int((end - first).astype(np.int64)) // step)
    columns = [
        resample(series[name][1], series[name][0], whole) if name in series else None
        for name in ("load", "price", "system")
    ]
    _replace(edits, FORECAST, FORECAST.headers, whole, columns, label, [])


def write_load_sheet(edits: Edits, load: Load, label: str, notes: list[str]) -> None:
    _replace(edits, LOAD, LOAD.headers, load.timeline, [load.load_kw, load.solar_kw], label, notes)
    write_load_charts(edits, load)


def write_loads_sheet(edits: Edits, timeline: Timeline, columns_kw: Mapping[str, Floats], label: str) -> None:
    headers = ("Timestamp", *columns_kw, *[""] * (len(LOADS.headers) - 1 - len(columns_kw)))
    _replace(edits, LOADS, headers, timeline, list(columns_kw.values()), label, [])


def write_prices_sheet(edits: Edits, prices: Prices, label: str, notes: list[str], currency: str = "$") -> None:
    own = [name for name in prices.products if name not in PRICE_HEADERS]
    headers = (*(header.replace("$", currency) for header in PRICES.headers), *own)
    _replace(
        edits,
        PRICES,
        headers,
        prices.timeline,
        [prices.products.get(name) for name in (*PRICE_HEADERS, *own)],
        label,
        notes,
    )


def _replace(
    edits: Edits,
    layout: TableLayout,
    headers: tuple[str, ...],
    timeline: Timeline,
    columns: list[Floats | None],
    label: str,
    notes: list[str],
) -> None:
    header = find(edits.book, layout.name, layout.sheet)
    top = edits.book.read_area(Area(header.sheet, 0, header.column, header.row + 1, 200))
    # A paste may have been wider than the table, or have started above it.
    pasted = [is_blank(cell_at(top, header.row, column)) for column in range(len(headers), 201)]
    first_row = 0 if looks_like_date(cell_at(top, header.row, 0)) else header.row
    edits.clear(Area(header.sheet, first_row, header.column, MOST_ROWS - first_row, len(headers) + pasted.index(True)))
    while columns[-1] is None:
        columns = columns[:-1]
    filled: list[list[Cell]] = [[None] * len(timeline) if each is None else _cells(each) for each in columns]
    edits.write(header, [[each or None for each in headers]])
    edits.write(header.moved(rows=1), list(zip(to_serial(timeline.starts).tolist(), *filled, strict=True)))
    checksum = math.fsum(
        math.fsum(np.nan_to_num(each)) for each in columns[: len(layout.headers) - 1] if each is not None
    )
    record_origin(edits, layout, label, notes, checksum)


def _cells(values: Floats) -> list[Cell]:
    return (
        [None if math.isnan(each) else each for each in values.tolist()] if np.isnan(values).any() else values.tolist()
    )
