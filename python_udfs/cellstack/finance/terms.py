"""What a project costs, and the terms on which it is paid for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cellstack.fields import check_ranges
from cellstack.series import Floats
from cellstack.storage import Storage

MACRS_PERCENT = {
    "MACRS 5": (20, 32, 19.2, 11.52, 11.52, 5.76),
    "MACRS 7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "MACRS 15": (5, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 2.95),
}
"""The half-year convention."""


@dataclass(frozen=True)
class Finance:
    """Rates are nominal, like the cash flows. Costs are in the first year's money."""

    cost_per_kw: float = 0
    cost_per_kwh: float = 400
    cost_fixed: float = 0
    operating_cost_per_kw: float = 0
    life_years: int = 15
    discount_rate: float = 0.08
    inflation_rate: float = 0.025
    operating_cost_fixed: float = 0
    operating_cost_per_kwh: float = 0
    replacement_year: int | None = None
    replacement_cost_per_kwh: float = 0
    disposal_cost_per_kwh: float = 0
    energy_escalation: float | None = None
    demand_escalation: float | None = None
    reinvestment_rate: float | None = None
    fade_per_year: float = 0
    fade_per_1000_cycles: float = 0
    rebate_per_kw: float = 0
    rebate_per_kwh: float = 0
    tax_rate: float = 0
    tax_credit: float = 0
    credit_off_basis: float = 0
    depreciation: str = "none"
    depreciation_years: int | None = None
    down_payment: float = 0.3
    loan_rate: float = 0.06
    loan_years: int | None = None
    lease_payment: float | None = None
    lease_escalation: float = 0
    customer_share: float = 0.2
    owner_discount_rate: float | None = None
    owner_tax_rate: float | None = None

    def __post_init__(self) -> None:
        check_ranges(self)

    @property
    def fades(self) -> bool:
        return bool(self.fade_per_year or self.fade_per_1000_cycles)

    @property
    def years(self) -> Floats:
        """From the purchase, which is year 0."""
        return np.arange(self.life_years + 1.0)

    def capital_cost(self, storage: Storage) -> float:
        if not storage.exists:
            return 0
        return self.cost_fixed + self.cost_per_kw * storage.power_kw + self.cost_per_kwh * storage.energy_kwh

    def growth(self, rate: float | None = None) -> Floats:
        """Nothing in year 0, 1 in year 1, and then rising by the rate, or by inflation."""
        return (self.years > 0) * (1 + (self.inflation_rate if rate is None else rate)) ** (self.years - 1)

    def escalated(self, energy: Floats | float, demand: Floats | float) -> Floats:
        return energy * self.growth(self.energy_escalation) + demand * self.growth(self.demand_escalation)

    def written_off(self) -> Floats:
        """The share of the basis in each year. What is left at the end goes in the last year."""
        shares = np.zeros(self.life_years + 1)
        if self.depreciation != "none":
            count = self.depreciation_years or self.life_years
            percent = MACRS_PERCENT.get(self.depreciation, (100 / count,) * count)[: self.life_years - 1]
            shares[1 : len(percent) + 1] = np.array(percent) / 100
            shares[-1] = 1 - shares.sum()
        return shares
