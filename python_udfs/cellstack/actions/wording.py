"""Figures as reports give them."""

from __future__ import annotations


def cents(amount: float) -> float:
    return round(amount, 2) + 0.0


def rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def money(amount: float, currency: str) -> str:
    return f"{'-' if cents(amount) < 0 else ''}{currency}{' ' if currency[-1].isalpha() else ''}{abs(amount):,.2f}"


def years(value: float | None) -> str:
    return "not within its life" if value is None else f"{value:.1f} years"
