"""Four ways to pay for the same battery."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import numpy_financial as npf

from cellstack.finance.cash_flow import CashFlow, Flows


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    payment: float
    """To the lender or owner, in the first year."""
    customer: Flows
    owner: Flows | None
    """Or the lender, before tax."""


def financing_options(project: CashFlow) -> list[Option]:
    finance = project.finance
    rate = finance.discount_rate if finance.owner_discount_rate is None else finance.owner_discount_rate
    tax_rate = finance.tax_rate if finance.owner_tax_rate is None else finance.owner_tax_rate
    owning, rising = Flows(project.costs_after_tax(tax_rate), rate), finance.growth(finance.lease_escalation)
    break_even = max(-owning.npv / (owning.present(rising) * (1 - tax_rate)), 0)
    options = [Option("Cash purchase", 0, project, None), _loan(project, rate)]
    for name, payments in (
        ("Lease", rising * (break_even if finance.lease_payment is None else finance.lease_payment)),
        ("Shared savings", project.benefits * (1 - finance.customer_share)),
    ):
        customer = Flows((project.benefits - payments) * (1 - finance.tax_rate), finance.discount_rate)
        options.append(
            Option(name, float(payments[1]), customer, Flows(owning.flows + payments * (1 - tax_rate), rate))
        )
    return options


def _loan(project: CashFlow, lenders_rate: float) -> Option:
    finance = project.finance
    borrowed, term = project.net_cost * (1 - finance.down_payment), min(finance.loan_years or 99, finance.life_years)
    payment = float(npf.pmt(finance.loan_rate, term, -borrowed))
    lender, interest, owed = np.zeros(finance.life_years + 1), np.zeros(finance.life_years + 1), borrowed
    lender[0], lender[1 : term + 1] = -borrowed, payment
    for year in range(1, term + 1):
        interest[year] = owed * finance.loan_rate
        owed += interest[year] - payment
    customer = Flows(project.flows - lender + interest * finance.tax_rate, finance.discount_rate)
    return Option("Loan", payment, customer, Flows(lender, lenders_rate))
