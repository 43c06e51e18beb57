"""The settings: one table behind the template, its validation, the reader, `--set` and the docs."""

from cellstack.fields.field import Field, Value
from cellstack.fields.settings import Settings, build, check_ranges, field_named
from cellstack.fields.table import FIELDS

__all__ = ["FIELDS", "Field", "Settings", "Value", "build", "check_ranges", "field_named"]
