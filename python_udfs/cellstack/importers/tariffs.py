"""A tariff from a file or from OpenEI."""

from __future__ import annotations

from pathlib import Path

from cellstack.importers.files import decode, read_bytes
from cellstack.importers.table import read_table
from cellstack.importers.tariff_table import ImportedTariff, find_tariff
from cellstack.importers.urdb.bulk_csv import bulk_record, is_bulk_csv
from cellstack.importers.urdb.convert import convert
from cellstack.importers.urdb.record import parse_record
from cellstack.tariff import Tariff

FETCHED = "urdb:"
"""Before a label, in place of a file's name."""


def read_tariff(path: str | Path, label: str | None = None) -> Tariff:
    """Its `warnings` name what could not be brought over. `label` chooses among a file's records."""
    return import_tariff(Path(path), label).tariff()


def import_tariff(path: Path, label: str | None = None) -> ImportedTariff:
    if str(path).lower().startswith(FETCHED):
        from cellstack.importers.urdb.service import fetch_record

        label = str(path)[len(FETCHED) :].strip().lower()
        return convert(parse_record(fetch_record(label), f"URDB {label}", label))
    content = read_bytes(path)
    if not content.startswith(b"PK"):
        text = decode(content, path.name)
        if text.lstrip().startswith(("{", "[", '"{', '"[', '"\\')) or path.suffix.lower() == ".json":
            return convert(parse_record(text, path.name, label))
    table = read_table(path)
    if is_bulk_csv(table):
        return convert(bulk_record(table, label))
    found = find_tariff(table)
    return ImportedTariff(found.rows(), {"tariff_name": path.stem, **found.settings()}, [])
