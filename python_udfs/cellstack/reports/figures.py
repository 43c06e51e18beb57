"""Numbers as a customer reads them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Money:
    currency: str

    def __call__(self, amount: float, digits: int = 0) -> str:
        sign = "−" if round(amount, digits) < 0 else ""
        return f"{sign}{self.currency}{' ' * self.currency[-1].isalpha()}{abs(amount):,.{digits}f}"


def percent(share: float) -> str:
    return f"{round(100 * share, 1):g}%".replace("-", "−")


def in_years(years: float | None) -> str:
    return "Not within life" if years is None else f"{years:.1f} years" if years else "At once"


def rounded(quantity: float) -> str:
    return f"{quantity:,.0f}" if abs(quantity) >= 20 else f"{round(quantity, 1):g}"
