"""What the bill and market studies' results have in common."""

from __future__ import annotations

from dataclasses import dataclass

from cellstack.finance.annual import Annualised, annualise
from cellstack.finance.cash_flow import CashFlow, Finance, project_cash_flow
from cellstack.optimize.solve import SolveOptions
from cellstack.storage import Dispatch


@dataclass(frozen=True, eq=False)
class Outcome:
    dispatch: Dispatch
    gap: float
    """No dispatch does better by more than this share of the savings or revenue. 0 is proven optimal."""
    annualised: Annualised
    cash_flow: CashFlow
    warnings: tuple[str, ...]

    @property
    def wear_cost(self) -> float:
        return float(self.dispatch.wear_costs.sum())

    @property
    def cycles(self) -> float:
        return float(self.dispatch.cycles.sum())


def assess(
    dispatch: Dispatch,
    shortfall: float,
    benefit: float,
    annualised: Annualised,
    finance: Finance,
    options: SolveOptions,
    notes: list[str],
) -> Outcome:
    """`benefit` is the savings or revenue over the data's period, before wear."""
    storage, warnings = dispatch.storage, list(notes)
    gap = round(shortfall / max(abs(benefit - float(dispatch.wear_costs.sum())), 1), 8)
    if gap > 2 * options.gap_tolerance and shortfall > 0.01:
        warnings.append(
            f"The search stopped at its time limit: a better dispatch could gain up to {shortfall:,.2f} "
            f"({gap:.2%}). Raise time_limit_seconds to close that gap."
        )
    life_cycles = dispatch.cycles.sum() * annualise(dispatch.timeline).factor * finance.life_years
    if life_cycles > storage.life_cycles:
        warnings.append(
            f"This dispatch makes {life_cycles:,.0f} cycles in {finance.life_years} years, but the battery lasts "
            f"{storage.life_cycles:,.0f}. Set a wear cost, a cycle limit or a shorter life."
        )
    if dispatch.timeline.hours < 330 * 24 and storage.exists:
        warnings.append(f"The payback rests on only {dispatch.timeline.hours / 24:.4g} days of data.")
    cash_flow = project_cash_flow(finance, storage, benefit * annualised.factor)
    return Outcome(dispatch, gap, annualised, cash_flow, tuple(warnings))
