"""Fills the result sheets. Their formats, charts and standing formulas are the template's."""
