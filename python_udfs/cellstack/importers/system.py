"""The grid's load from a table."""

from __future__ import annotations

from dataclasses import replace

from cellstack.importers.frame import find_frame, names
from cellstack.importers.imported import Imported, import_columns
from cellstack.importers.options import ReadOptions
from cellstack.importers.stamps import read_stamps
from cellstack.importers.table import Table


def read_system_table(table: Table, options: ReadOptions) -> Imported:
    frame = find_frame(table)
    stamps, time_columns = read_stamps(frame, options.date_order)
    columns = [each for each in frame.columns if each not in time_columns and frame.is_numeric(each)]
    if options.system_column:
        columns = [frame.column_named(options.system_column)]
    # Ontario's peaks are those of Ontario Demand, not of Market Demand, which has the exports too.
    for words in ("load demand sysload", "ontario system sysload total"):
        columns = [each for each in columns if each.has(words)] or columns
    if len(columns) != 1:
        raise table.refusal(f"Name the system load's column in system_column: {names(columns or frame.columns)}.")
    imported = import_columns(frame, stamps, {"system_load": columns[0]}, options)
    megawatts = 1e-3 if columns[0].has("kw") else 1e3 if columns[0].has("gw") else 1
    return replace(imported, as_read={"system_load": imported.as_read["system_load"] * megawatts})
