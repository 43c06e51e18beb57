"""Which tariff is cheapest, without a battery and with one?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from cellstack.errors import InputError, listed
from cellstack.finance.terms import Finance
from cellstack.optimize.solve import SolveOptions
from cellstack.progress import Progress, part_of, silent
from cellstack.series import Load
from cellstack.storage import Connection, Storage
from cellstack.studies.bill import BillResult, minimize_bill
from cellstack.tariff import Signals, Tariff


@dataclass(frozen=True, eq=False)
class RateResult:
    name: str
    result: BillResult


def compare_rates(
    load: Load,
    tariffs: Mapping[str, Tariff],
    storage: Storage,
    connection: Connection | None = None,
    finance: Finance | None = None,
    options: SolveOptions | None = None,
    progress: Progress = silent,
    signals: Signals | None = None,
) -> list[RateResult]:
    """The lowest bill with storage comes first."""
    if len(currencies := sorted({tariff.rules.currency for tariff in tariffs.values()})) > 1:
        raise InputError(f"The tariffs are in {listed(currencies)}; expected one currency, as nothing is converted.")
    rates = [
        RateResult(
            name,
            minimize_bill(
                load, tariff, storage, connection, finance, options, part_of(progress, done, len(tariffs)), signals
            ),
        )
        for done, (name, tariff) in enumerate(tariffs.items())
    ]
    return sorted(rates, key=lambda rate: round(rate.result.after.total, 2))
