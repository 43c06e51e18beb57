"""What a cell's number format says about its number."""

from __future__ import annotations

import re

from cellstack.workbook.xlsx.package import Element

_BUILT_IN = {"9": "0%", "10": "0.00%"} | dict.fromkeys(("14", "15", "16", "17", "22"), "yyyy-mm-dd")
DAYS_FROM_1900_TO_1904 = 1462


class Styles:
    def __init__(self, root: Element) -> None:
        codes = _BUILT_IN | {
            each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")
        }
        formats = (codes.get(each.get("numFmtId", ""), "") for each in root.iterfind("{*}cellXfs/{*}xf"))
        self._formats = {
            str(index): re.sub(r'"[^"]*"|\\.|\[[^]]*]', "", code).lower() for index, code in enumerate(formats)
        }

    def days_since_1900(self, style: str) -> float:
        """What to add to a number of this style in a workbook that counts dates from 1904."""
        code = self._formats.get(style, "")
        return DAYS_FROM_1900_TO_1904 if "y" in code or "d" in code else 0

    def is_percent(self, style: str) -> bool:
        return "%" in self._formats.get(style, "")
