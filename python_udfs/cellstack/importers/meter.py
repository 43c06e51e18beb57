"""Load and solar from a table: which column, and in what unit."""

from __future__ import annotations

from dataclasses import replace

from cellstack.fields.field import loose
from cellstack.importers.frame import Column, Frame, find_frame, names
from cellstack.importers.imported import Imported, import_columns
from cellstack.importers.options import ReadOptions
from cellstack.importers.stamps import read_stamps
from cellstack.importers.table import Table

_KILO = {"W": 1e-3, "kW": 1, "MW": 1e3}
_UNITS = {"kwh": "kWh", "kw": "kW", "wh": "Wh", "w": "W", "watts": "W", "mwh": "MWh", "mw": "MW"}
_LOAD_WORDS = "load demand usage consumption use import delivered power electricity"
_SOLAR_WORDS = "solar pv generation production"
_NOT_READINGS = "cost price charge reactive kvar kvarh kva kvah voltage temperature temp id number duration factor"


def read_meter_table(table: Table, options: ReadOptions, wanted: str = "load") -> Imported:
    """`wanted` is load or solar. A load table's solar column comes along."""
    frame = find_frame(table)
    stamps, time_columns = read_stamps(frame, options.date_order)
    columns = _choose(frame, [each for each in frame.columns if each not in time_columns], options, wanted)
    imported = import_columns(frame, stamps, columns, options)
    if f"{wanted}_kw" not in imported.as_read:
        raise table.refusal(f"There are no numbers under {columns[f'{wanted}_kw']}.")
    as_read, notes = {}, list(imported.notes)
    for name, values in imported.as_read.items():
        unit = _unit(frame, columns[name], name.replace("_kw", "_unit"), options, imported.timeline.step_minutes, notes)
        as_read[name] = values * kw_per_unit(unit, imported.timeline.step_hours)
    return replace(imported, as_read=as_read, notes=notes)


def kw_per_unit(unit: str, step_hours: float) -> float:
    return _KILO[unit.removesuffix("h")] / (step_hours if unit.endswith("h") else 1)


def _choose(frame: Frame, columns: list[Column], options: ReadOptions, wanted: str) -> dict[str, Column]:
    headed = [each for each in columns if _header_unit(each) and each.has(f"{_LOAD_WORDS} {_SOLAR_WORDS}")]
    readings = [each for each in columns if (each in headed or frame.is_numeric(each)) and not each.has(_NOT_READINGS)]
    if any(loose(each.header) == "loadkw" for each in readings):  # our own headers outrank a user's helper columns
        ours = [each for each in readings if loose(each.header) in ("loadkw", "solarkw")]
        readings = (
            ours
            if any(each.has("solar") for each in ours)
            else ours + [each for each in readings if each.has(_SOLAR_WORDS)]
        )
    solar = [each for each in readings if each.has(_SOLAR_WORDS)]
    if wanted == "solar":
        return {"solar_kw": _only(frame, solar or readings, "solar", "Keep only that column in the file.")}
    if options.load_column:
        load = frame.column_named(options.load_column)
    else:
        others = [each for each in readings if each not in solar]
        if solar and not others:
            raise frame.table.refusal(f"The only readings, {names(solar)}, are solar; expected a load column.")
        others = [each for each in others if each.has(_LOAD_WORDS)] or others
        load = _only(
            frame,
            [each for each in others if _header_unit(each)] or others,
            "load",
            "Name it in load_column (--load-column).",
        )
    solar = [each for each in solar if each != load]
    if len(solar) > 1:
        _only(frame, solar, "solar", "Keep only one of them.")
    return {"load_kw": load} | ({"solar_kw": solar[0]} if solar else {})


def _only(frame: Frame, columns: list[Column], what: str, advice: str) -> Column:
    if not columns:
        raise frame.table.refusal(f"No column holds {what} readings. The columns are {names(frame.columns)}.")
    if len(columns) > 1:
        raise frame.table.refusal(f"Any of {names(columns)} could be the {what}. {advice}", frame.header_row)
    return columns[0]


def _header_unit(column: Column) -> str | None:
    units = {_UNITS[word] for word in column.words if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def _unit(frame: Frame, column: Column, setting: str, options: ReadOptions, step_minutes: int, notes: list[str]) -> str:
    typed: str = getattr(options, setting)
    written = _header_unit(column)
    if typed != "auto":
        if written and written != typed:
            notes.append(f"{column} is read as {typed}, as {setting} says, although its header says {written}.")
        return typed
    if written:
        return written
    if step_minutes == 60 or column.has("power demand"):
        notes.append(f"{column} names no unit and is read as kW. Set {setting} if it is not.")
        return "kW"
    raise frame.table.refusal(
        f"{column} names no unit, and at {step_minutes}-minute steps kW and kWh differ {60 // step_minutes} times. "
        f"Set {setting} to kW or kWh.",
        frame.header_row,
        column.index,
    )
