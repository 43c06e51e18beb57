"""Fills the result sheets. Their formats, charts and standing formulas are the template's."""

from cellstack.workbook.results.bill import write_bill_results
from cellstack.workbook.results.market import write_market_results

__all__ = ["write_bill_results", "write_market_results"]
