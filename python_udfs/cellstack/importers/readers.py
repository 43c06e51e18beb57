"""One call for each kind of file."""

from __future__ import annotations

from pathlib import Path

from cellstack.align import align
from cellstack.errors import Problems
from cellstack.importers.imported import Imported
from cellstack.importers.meter import read_meter_table
from cellstack.importers.options import ReadOptions
from cellstack.importers.prices import read_price_table
from cellstack.importers.system import read_system_table
from cellstack.importers.table import read_table
from cellstack.series import Load, Prices, SystemLoad


def read_load(path: str | Path, options: ReadOptions | None = None) -> tuple[Load, list[str]]:
    """The load, and what was assumed or mended in reading it."""
    options = options or ReadOptions()
    return as_load(read_meter_table(read_table(Path(path)), options), options)


def add_solar(load: Load, path: str | Path, options: ReadOptions | None = None) -> tuple[Load, list[str]]:
    """The same load with this file's solar, in place of any that it had."""
    options = options or ReadOptions()
    imported = read_meter_table(read_table(Path(path)), options, "solar")
    series, notes = imported.repaired(options)
    problems = Problems()
    with problems.gather(imported.place):
        solar_kw, alignment = align(
            series["solar_kw"], imported.timeline, load.timeline, "the solar", keep_weekdays=False
        )
    problems.raise_if_any()
    return _checked(Load(load.timeline, load.load_kw, solar_kw), imported), notes + alignment


def read_prices(path: str | Path, options: ReadOptions | None = None) -> tuple[Prices, list[str]]:
    """The prices, and what was assumed or mended in reading them."""
    options = options or ReadOptions()
    return as_prices(read_price_table(read_table(Path(path)), options), options)


def read_system_load(path: str | Path, options: ReadOptions | None = None) -> tuple[SystemLoad, list[str]]:
    """The grid's load, and what was assumed or mended in reading it."""
    options = options or ReadOptions()
    return as_system_load(read_system_table(read_table(Path(path)), options), options)


def as_system_load(imported: Imported, options: ReadOptions) -> tuple[SystemLoad, list[str]]:
    series, notes = imported.repaired(options)
    return SystemLoad(imported.timeline, series["system_load"]), notes


def as_load(imported: Imported, options: ReadOptions) -> tuple[Load, list[str]]:
    series, notes = imported.repaired(options)
    return _checked(Load(imported.timeline, series["load_kw"], series.get("solar_kw")), imported), notes


def as_prices(imported: Imported, options: ReadOptions) -> tuple[Prices, list[str]]:
    series, notes = imported.repaired(options)
    return Prices(imported.timeline, series), notes


def _checked(load: Load, imported: Imported) -> Load:
    problems = Problems()
    if load.generation_kw.sum() < 0:
        problems.add("The solar is negative on the whole; expected generation as positive numbers.", imported.place)
    problems.raise_if_any()
    return load
