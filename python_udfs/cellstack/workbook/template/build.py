"""Draws each template, then fills in its sample the way an import would."""

from __future__ import annotations

import tempfile
from pathlib import Path

from cellstack.importers.tariff_table import ImportedTariff
from cellstack.tariff import build_tariff
from cellstack.workbook.book import Formula
from cellstack.workbook.finish import save
from cellstack.workbook.layout import LOAD, PRICES, SYSTEM, Edits
from cellstack.workbook.origins import SAMPLE
from cellstack.workbook.series_sheets import write_load_sheet, write_prices_sheet
from cellstack.workbook.settings_sheets import write_settings
from cellstack.workbook.tariff_sheet import checksum, write_other_tariff, write_rate_map, write_tariff_rows
from cellstack.workbook.template import input_sheets, result_sheets, sample
from cellstack.workbook.template.calc_sheet import CalcSheet, draw_calc, draw_last_run
from cellstack.workbook.template.canvas import AMBER, NAVY, TEAL, Canvas
from cellstack.workbook.template.cash_flow_sheet import draw_cash_flow
from cellstack.workbook.template.tariff_sheets import draw_past_bills, draw_tariff
from cellstack.workbook.xlsx import FileBook

_INPUTS = ("Storage", "Tariff", "Tariff 2", "Load", "Prices", "System", "Past Bills", "Finance", "Settings")
_RESULTS = ("Summary", "Bills", "Compare", "Market", "Dispatch", "Cash Flow", "Notes")


def build_templates(folder: Path) -> list[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        empty = Path(scratch) / "empty.xlsx"
        _draw_storage(Canvas(empty))
        book = FileBook(empty)
    edits = Edits(book)
    write_load_sheet(edits, sample.sample_load(), f"{SAMPLE}: a generated year for an invented site", [])
    write_prices_sheet(edits, sample.sample_prices(), f"{SAMPLE}: generated prices, not those of any market", [])
    write_tariff_rows(edits, sample.TARIFF_ROWS, f"{SAMPLE}: an invented tariff, not that of any utility")
    write_settings(edits, {"tariff_name": sample.TARIFF_NAME})
    write_rate_map(edits, build_tariff(sample.TARIFF_ROWS))
    write_other_tariff(edits, "Tariff 2", ImportedTariff(sample.SECOND_ROWS, {"tariff_name": sample.SECOND_NAME}, []))
    edits.set("second_tariff_checksum", "Calc", round(checksum(sample.SECOND_ROWS), 9))
    edits.apply()
    save(book, folder / "storage.xlsx")
    return [folder / "storage.xlsx"]


def _draw_storage(canvas: Canvas) -> None:
    colors = {"Start": NAVY} | dict.fromkeys(_INPUTS, AMBER) | dict.fromkeys(_RESULTS, TEAL)
    pages = {name: canvas.page(name, colors.get(name)) for name in (*colors, "Calc", "Last Run")}
    source = Formula('"Defaults for this technology: "&INDEX(technology_sources,technology_row)&"."')
    input_sheets.draw_start(pages["Start"])
    input_sheets.draw_settings(pages["Storage"], "Storage", source)
    draw_tariff(pages["Tariff"])
    draw_tariff(pages["Tariff 2"])
    input_sheets.draw_series(
        pages["System"], SYSTEM, "System load", "#,##0", "Only for coincident peaks and top days. "
    )
    input_sheets.draw_series(pages["Load"], LOAD, "Load and solar", "#,##0.0##")
    input_sheets.draw_series(pages["Prices"], PRICES, "Market prices", "#,##0.00")
    input_sheets.draw_settings(pages["Finance"], "Finance", source)
    input_sheets.draw_settings(
        pages["Settings"],
        "Settings",
        "Most studies need nothing here. A message will name the setting when one does.",
    )
    # Calc's formulas need Dispatch's columns, and every chart needs Calc's ranges.
    result_sheets.draw_dispatch(pages["Dispatch"])
    draw_last_run(pages["Last Run"])
    calc = CalcSheet(pages["Calc"])
    draw_calc(calc)
    draw_cash_flow(pages["Cash Flow"], calc)
    result_sheets.add_dispatch_chart(pages["Dispatch"])
    input_sheets.add_load_charts(pages["Load"])
    result_sheets.draw_summary(pages["Summary"])
    result_sheets.draw_bills(pages["Bills"])
    result_sheets.draw_compare(pages["Compare"])
    draw_past_bills(pages["Past Bills"])
    result_sheets.draw_market(pages["Market"])
    result_sheets.draw_notes(pages["Notes"])
    canvas.book.close()
