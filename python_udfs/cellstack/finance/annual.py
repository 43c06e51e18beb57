"""From the period that the data covers to one year."""

from __future__ import annotations

from dataclasses import dataclass

from cellstack.series import Timeline

DAYS_PER_YEAR = 365


@dataclass(frozen=True)
class Annualised:
    """A year's figure is the period's times `factor`; `method` says how, for Summary."""

    factor: float
    method: str
    time_factor: float
    bill_factor: float
    """The two of which `factor` is a blend."""


def annualise(timeline: Timeline, by_time: float = 1, by_bill: float = 0, bill_count: int | None = None) -> Annualised:
    """Scale what accrues with time by days, and what is charged once a bill by the number of bills.

    A week of data has a whole month's demand charge in it: 52 times that would be four times too much.
    """
    days = timeline.hours / 24
    years = round(days / 365.25)
    whole_years = years > 0 and abs(days - years * 365.25) <= 1
    time_factor = 1 / years if whole_years else DAYS_PER_YEAR / days
    if whole_years:
        method = "The data covers one year, so it is not scaled"
        method = method if years == 1 else f"A year is the mean of the data's {years} years"
    else:
        method = f"The data covers {days:.4g} days, so a year is {time_factor:.4g} times its result"
    bill_factor = 12 / bill_count if bill_count else time_factor
    if abs(by_bill) < 0.005 or abs(by_time + by_bill) < 0.005 or abs(bill_factor - time_factor) < 1e-9:
        return Annualised(time_factor, f"{method}.", time_factor, time_factor)
    factor = (by_time * time_factor + by_bill * bill_factor) / (by_time + by_bill)
    return Annualised(
        factor,
        f"{method}, except that savings on demand charges count 12/{bill_count} times.",
        time_factor,
        bill_factor,
    )
