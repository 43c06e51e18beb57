"""Sheets to typed objects and back, through either back end."""
