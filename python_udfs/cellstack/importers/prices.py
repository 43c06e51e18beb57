"""Market prices from a table: which node, and which column is which product."""

from __future__ import annotations

from dataclasses import replace

from cellstack.errors import listed, shown
from cellstack.fields.field import loose
from cellstack.importers.frame import Column, Frame, find_frame, names
from cellstack.importers.imported import Imported, import_columns
from cellstack.importers.options import ReadOptions
from cellstack.importers.stamps import read_stamps
from cellstack.importers.table import Table

PRODUCTS = ("energy", "energy_real_time", "regulation", "regulation_up", "regulation_down", "spinning_reserve",
            "non_spinning_reserve")  # fmt: skip
_HEADERS = {loose(product): product for product in PRODUCTS} | {
    "totallmpda": "energy",
    "totallmprt": "energy_real_time",
}
_NODE_HEADERS = ("pnodename", "node")
_NODES_LISTED = 15


def read_price_table(table: Table, options: ReadOptions) -> Imported:
    frame = _one_node(find_frame(table), options.node)
    stamps, time_columns = read_stamps(frame, options.date_order)
    if options.price_column:
        columns = {"energy": frame.column_named(options.price_column)}
    else:
        columns = _products(frame, [each for each in frame.columns if each not in time_columns])
    imported = import_columns(frame, stamps, columns, options)
    return replace(imported, as_read={name: each * _per_mega(columns[name]) for name, each in imported.as_read.items()})


def _per_mega(column: Column) -> float:
    cents = 0.01 if column.has("c ct cent cents") or "¢" in column.header else 1
    return cents * (1000 if column.has("kwh kw") else 1)


def _products(frame: Frame, columns: list[Column]) -> dict[str, Column]:
    products: dict[str, Column] = {}
    for column in columns:
        product = _HEADERS.get(loose(column.header.split("(")[0].split("[")[0]))
        if product in products:
            raise frame.table.refusal(
                f"Two columns hold the {product} price. Keep one.", frame.header_row, column.index
            )
        if product:
            products[product] = column
    if products:
        return products
    numeric = [column for column in columns if frame.is_numeric(column)]
    if len(numeric) == 1 and (numeric[0].has("price lmp energy") or not numeric[0].header):
        return {"energy": numeric[0]}
    raise frame.table.refusal(
        "No column is known to hold the energy price. Name one in price_column (--price-column): "
        f"{names(numeric or columns or frame.columns)}."
    )


def _one_node(frame: Frame, wanted: str | None) -> Frame:
    column = next((each for each in frame.columns if loose(each.header) in _NODE_HEADERS), None)
    if column is None:
        if wanted:
            raise frame.table.refusal(f"There is no column of nodes in which to find {shown(wanted)}.")
        return frame
    cells = [str(cell).strip() for cell in frame.cells(column)]
    nodes = list(dict.fromkeys(cells))
    chosen = [node for node in nodes if wanted is None or node.casefold() == wanted.strip().casefold()]
    if len(chosen) != 1:
        lead = f"There is no node {shown(wanted)}." if wanted else f"There are {len(nodes):,} nodes."
        more = ["others"] if len(nodes) > _NODES_LISTED else []
        raise frame.table.refusal(f"{lead} Name one in node (--node): {listed(nodes[:_NODES_LISTED] + more, 'or')}.")
    return frame.only([row for row, cell in zip(frame.rows, cells, strict=True) if cell == chosen[0]])
