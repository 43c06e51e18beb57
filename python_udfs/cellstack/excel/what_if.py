"""The cell functions' memory: inputs already read, answers already found, and the solver's last bases."""

from __future__ import annotations

from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import lru_cache

from cellstack.actions.reading import build_storage
from cellstack.excel.arguments import Argument
from cellstack.fields import Settings, build
from cellstack.finance.terms import Finance
from cellstack.importers.options import ReadOptions
from cellstack.importers.readers import Source, as_load, as_prices, as_system_load
from cellstack.optimize.highs import WarmStarts
from cellstack.optimize.solve import SolveOptions
from cellstack.series import Load, Prices, SystemLoad
from cellstack.storage import Connection, Storage
from cellstack.studies.bill import BillCase, BillResult
from cellstack.studies.market import MarketCase, MarketResult
from cellstack.studies.strategies import Trading
from cellstack.tariff import Signals, TariffRules, build_tariff

MOST_ANSWERS_KEPT = 20_000


@dataclass(frozen=True)
class Case:
    """Everything that an answer depends on. Without a tariff it is a market study."""

    data: Argument
    tariff: Argument | None
    rules: TariffRules
    reading: ReadOptions
    storage: Storage
    connection: Connection
    options: SolveOptions
    trading: Trading
    signals: tuple[Argument | None, Argument | None] = (None, None)
    """The prices and the system load that the tariff follows."""

    @classmethod
    def of(
        cls,
        data: Argument,
        tariff: Argument | None,
        settings: Settings,
        signals: tuple[Argument | None, Argument | None],
    ) -> Case:
        rules, reading = build(TariffRules, settings), build(ReadOptions, settings)
        connection, options = build(Connection, settings), build(SolveOptions, settings)
        return cls(
            data,
            tariff,
            rules,
            reading,
            build_storage(settings),
            connection,
            options,
            build(Trading, settings),
            signals,
        )

    @property
    def key(self) -> object:
        """Holds digests in place of the ranges, so that many answers can be kept."""
        ranges = (each and each.digest for each in (self.data, self.tariff, *self.signals))
        return (*ranges, self.rules, self.reading, self.storage, self.connection, self.options, self.trading)


@dataclass(frozen=True)
class Answer:
    before: float
    benefit: float
    annual_benefit: float
    notes: tuple[str, ...]


_answers: OrderedDict[object, Answer] = OrderedDict()


def answer(case: Case) -> Answer:
    if case.key not in _answers:
        _solve(case, is_warm=True)
    _answers.move_to_end(case.key)
    return _answers[case.key]


@lru_cache(maxsize=8)
def full_result(case: Case) -> BillResult | MarketResult:
    """Solved cold, so that among equal optima the dispatch does not depend on what was asked before."""
    return _solve(case, is_warm=False)


def _study(case: Case) -> tuple[BillCase | MarketCase, list[str]]:
    if not case.tariff:
        prices, notes = _prices(case.data, case.reading)
        return MarketCase(prices, case.connection, case.options, [], case.trading), notes
    load, notes = _load(case.data, case.reading)
    tariff = build_tariff(case.tariff.tariff_table().rows(), case.rules)
    # The settings for reading are the load's; a column's name or a unit would not fit these.
    prices_range, system_range = case.signals
    signals = Signals(
        _prices(prices_range, ReadOptions())[0] if prices_range else None,
        _system_load(system_range) if system_range else None,
    )
    return BillCase(load, tariff, case.connection, case.options, signals), notes


@lru_cache(maxsize=4)
def _warm_study(without_a_battery: Case) -> tuple[BillCase | MarketCase, list[str]]:
    """Another size is then a change of bounds, and another rate starts from this one's basis."""
    options = replace(without_a_battery.options, warm=_warm_starts(without_a_battery.data.digest))
    study, notes = _study(replace(without_a_battery, options=options))
    return study.keep_warm(), notes


def _solve(case: Case, is_warm: bool) -> BillResult | MarketResult:
    study, notes = _warm_study(replace(case, storage=Storage(0, 0))) if is_warm else _study(case)
    result = study.run(case.storage, Finance())
    before, benefit = (result.before.total, result.savings) if isinstance(result, BillResult) else (0, result.revenue)
    found = Answer(before, benefit, benefit * result.annualised.factor, (*notes, *result.warnings))
    _answers.setdefault(case.key, found)
    if len(_answers) > MOST_ANSWERS_KEPT:
        _answers.popitem(last=False)
    return result


@lru_cache(maxsize=8)
def _load(data: Argument, options: ReadOptions) -> tuple[Load, list[str]]:
    return as_load(Source(data.series_table(), options).meter(), options)


@lru_cache(maxsize=8)
def _prices(data: Argument, options: ReadOptions) -> tuple[Prices, list[str]]:
    return as_prices(Source(data.series_table(), options).prices(), options)


@lru_cache(maxsize=8)
def _system_load(data: Argument) -> SystemLoad:
    return as_system_load(Source(data.series_table()).system_load(), ReadOptions())[0]


@lru_cache(maxsize=8)
def _warm_starts(data_digest: bytes) -> WarmStarts:
    return WarmStarts()
