"""Workbooks as each released format saved them. They are never made again: every later release must open them."""

import pytest
from pytest import approx

from cellstack.workbook.layout import FORMAT_VERSION
from cellstack.workbook.templates import TEMPLATES
from cellstack.workbook.xlsx import FileBook
from support import ROOT, figures

RELEASED = ROOT / "tests" / "released"
FIRST_FIGURE = {
    "storage": ("savings", "period_benefit"),
    "merchant": ("power_kw", "size_figures"),
    "operation": ("setpoint_kw", "schedule_figures"),
    "portfolio": ("customers", "portfolio_figures"),
    "aggregator": ("equilibrium_usage_share", "split_figures"),
    "fleet": ("expected_profit", "fleet_figures"),
}


def test_each_template_is_there_in_the_present_format():
    assert {path.name for path in RELEASED.iterdir()} >= {f"{name}-{FORMAT_VERSION}.xlsx" for name in TEMPLATES}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.xlsx")), ids=lambda path: path.stem)
def test_it_runs_and_gives_the_result_that_it_was_saved_with(path, tmp_path):
    template, book = path.stem.partition("-")[0], FileBook(path)
    key, name = FIRST_FIGURE[template]
    found = figures(TEMPLATES[template].studies[0], path, "--out", tmp_path / "again.xlsx")[key]
    saved = book.read_area(book.locate(name))[0][0]
    assert (len(found) if isinstance(found, list) else found) == approx(saved, rel=1e-3)
