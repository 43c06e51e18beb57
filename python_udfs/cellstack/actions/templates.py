"""The workbooks that a user starts from."""

from __future__ import annotations

from pathlib import Path

from cellstack.errors import InputError, listed, shown
from cellstack.resources import bundled


def template_names() -> list[str]:
    return sorted(
        (path.stem for path in bundled("workbook_templates").glob("*.xlsx")),
        key=lambda name: (name != "storage", name),
    )


def template_path(name: str) -> Path:
    name = name.lower().removesuffix(".xlsx")
    if name not in template_names():
        raise InputError(f"There is no template {shown(name)}; expected {listed(template_names(), 'or')}.")
    return bundled("workbook_templates") / f"{name}.xlsx"


def proposal_template() -> Path:
    return bundled("workbook_templates") / "proposal.docx"
