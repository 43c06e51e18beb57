"""Puts each template's sample on its sheets."""

from __future__ import annotations

from collections.abc import Callable

from cellstack.importers.tariff_table import ImportedTariff
from cellstack.services.presets import READY_ROWS
from cellstack.tariff import build_tariff
from cellstack.workbook.layout import Edits
from cellstack.workbook.origins import SAMPLE
from cellstack.workbook.series_sheets import write_load_sheet, write_prices_sheet
from cellstack.workbook.services_sheet import write_service_rows
from cellstack.workbook.settings_sheets import write_settings
from cellstack.workbook.tariff_sheet import checksum, write_other_tariff, write_rate_map, write_tariff_rows
from cellstack.workbook.template import sample

_GENERATED_PRICES = f"{SAMPLE}: generated prices, not those of any market"


def _storage(edits: Edits) -> None:
    write_load_sheet(edits, sample.sample_load(), f"{SAMPLE}: a generated year for an invented site", [])
    write_prices_sheet(edits, sample.sample_prices(), _GENERATED_PRICES, [])
    _tariffs(edits)
    write_service_rows(edits, READY_ROWS)


def _tariffs(edits: Edits) -> None:
    write_tariff_rows(edits, sample.TARIFF_ROWS, f"{SAMPLE}: an invented tariff, not that of any utility")
    write_settings(edits, {"tariff_name": sample.TARIFF_NAME})
    write_rate_map(edits, build_tariff(sample.TARIFF_ROWS))
    write_other_tariff(edits, "Tariff 2", ImportedTariff(sample.SECOND_ROWS, {"tariff_name": sample.SECOND_NAME}, []))
    edits.set("second_tariff_checksum", "Calc", round(checksum(sample.SECOND_ROWS), 9))


SAMPLES: dict[str, Callable[[Edits], None]] = {"storage": _storage}
