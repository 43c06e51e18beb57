"""The settings' reference page."""

from __future__ import annotations

from itertools import groupby

from cellstack.fields.field import Field
from cellstack.fields.table import FIELDS
from cellstack.fields.technologies import PRESET_FIELDS, TECHNOLOGIES

_INTRODUCTION = """# Settings

A name here is the cell's defined name, the name for `--set NAME=VALUE`, and the argument's name in Python.
A fraction is typed as 0.95 or 95%; 95 is refused. This page is made by `python docs/generate.py`.
"""


def settings_page() -> str:
    parts = [_INTRODUCTION]
    for (sheet, section), fields in groupby(FIELDS.values(), lambda field: (field.sheet, field.section)):
        rows = [[f"`{each.name}`", _meaning(each), each.expected, _default(each)] for each in fields]
        title = sheet if section == sheet else f"{sheet}: {section.lower()}"
        parts.append(f"## {title}\n\n{markdown_table(['Name', 'Meaning', 'Takes', 'If empty'], rows)}")
    presets = [
        [
            each.name,
            *(f"{each.defaults[name]:.5g}" if name in each.defaults else "" for name in PRESET_FIELDS),
            each.source,
        ]
        for each in TECHNOLOGIES.values()
    ]
    header = ["Technology", *(f"`{name}`" for name in PRESET_FIELDS), "Source"]
    return "\n".join([*parts, f"## Technology defaults\n\n{markdown_table(header, presets)}"])


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))


def _meaning(field: Field) -> str:
    unit = f" ({field.unit})" if field.unit not in ("", "%") else ""
    return f"{field.label}{unit}. {field.help}"


def _default(field: Field) -> str:
    if field.name in PRESET_FIELDS:
        return "the technology's"
    if isinstance(field.default, bool):
        return "yes" if field.default else "no"
    return field.blank_means or ("" if field.default is None else str(field.default))
