"""Builds the templates. Run `python -m cellstack.workbook.template` after changing anything here."""
