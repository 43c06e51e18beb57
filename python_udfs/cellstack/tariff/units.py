"""The words in a tariff's Kind, Tier and Unit columns."""

from __future__ import annotations

import re

from cellstack.errors import InputError, listed, shown
from cellstack.fields.field import loose, typed_number
from cellstack.tariff.charges import Kind, Limit

UNITS = {
    Kind.ENERGY: ("kWh", "MWh"),
    Kind.DEMAND: ("kW", "MW"),
    Kind.EXPORT: ("kWh", "MWh"),
    Kind.FIXED: ("month", "day", "year"),
}
_SPELLINGS = {"mo": "month", "bill": "month", "yr": "year", "kwmonth": "kw", "kwmo": "kw", "mwmonth": "mw"}
_CENTS = {"¢", "c", "ct", "cent", "cents", "p", "pence"}
_AMOUNT = r"(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d*\.?\d+)"


def parse_kind(found: object) -> Kind:
    for kind in Kind:
        if isinstance(found, str) and loose(found).removesuffix("charge") == loose(kind):
            return kind
    raise InputError(f"Kind is {shown(found)}; expected {listed([kind.value for kind in Kind], 'or')}.")


def parse_unit(found: object, kind: Kind, currency: str) -> tuple[str, float]:
    """What the rate is per, and the factor that turns the typed rate into whole money per that."""
    text = f" {found}".lower().replace(" per ", "/") if isinstance(found, str) else ""
    money, _, per = (part.strip() for part in text.partition("/"))
    per = _SPELLINGS.get(loose(per), loose(per))
    unit = next((unit for unit in UNITS[kind] if loose(unit) == per), None)
    if unit is None or money not in {"", "$", currency.lower(), *_CENTS}:
        expected = listed([f"{currency}/{unit}" for unit in UNITS[kind]], "or")
        raise InputError(f"Unit is {shown(found)}; for a row of kind {kind} expected {expected} (¢ works too).")
    factor = 0.01 if money in _CENTS and money != currency.lower() else 1
    return ("k" + unit[1:], factor / 1000) if unit.startswith("MW") else (unit, factor)


def parse_limit(found: object, kind: Kind) -> Limit | None:
    """A blank, a number, '500 kWh', '10 kWh/day' or '60 kW'."""
    text = " ".join(found.lower().split()) if isinstance(found, str) else ""
    if found is None or (isinstance(found, str) and text in ("", "all", "rest", "unlimited", "no limit")):
        return None
    if kind is Kind.FIXED:
        raise InputError(f"Tier is {shown(found)}; expected an empty cell, as a {kind} row has no tiers.")
    amount, per_day = typed_number(found), False
    units = r"kw" if kind is Kind.DEMAND else r"kwh(?: ?(?:/|per |a ) ?(day|month)| (daily))?"
    if match := re.fullmatch(rf"(?:up to |first )?{_AMOUNT} ?{units}", text):
        amount, per_day = float(match[1].replace(",", "")), bool({"day", "daily"} & set(match.groups()))
    if amount is None or amount <= 0:
        examples = '"60 kW"' if kind is Kind.DEMAND else '"500 kWh" or "10 kWh/day"'
        raise InputError(f"Tier is {shown(found)}; expected where the tier ends, such as {examples}, or nothing.")
    return Limit(amount, per_day)
