"""A record's charges as tariff rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from cellstack.errors import InputError, Place, Problem, shown
from cellstack.fields import Settings, Value, build
from cellstack.importers.files import decode, read_bytes
from cellstack.importers.urdb.periods import NamedWindow, named_windows
from cellstack.importers.urdb.record import Ladder, Record, RecordTier, parse_record
from cellstack.importers.urdb.unbilled import unbilled_notes
from cellstack.tariff import Row, Tariff, TariffRules, build_tariff

MOST_BYTES = 20_000_000
_TIER_UNITS = {"": "kWh", "kwh": "kWh", "kwh daily": "kWh/day"}


@dataclass(frozen=True)
class ImportedTariff:
    rows: list[Row]
    settings: dict[str, Value]
    notes: list[str]

    def tariff(self) -> Tariff:
        tariff = build_tariff(self.rows, build(TariffRules, Settings(self.settings)))
        return replace(tariff, warnings=(*self.notes, *tariff.warnings))


def read_tariff(path: str | Path) -> Tariff:
    """A URDB record as a tariff. Its `warnings` name what could not be brought over."""
    return read_urdb(Path(path)).tariff()


def read_urdb(path: Path) -> ImportedTariff:
    return convert(parse_record(decode(read_bytes(path, MOST_BYTES), path.name), path.name))


def convert(record: Record) -> ImportedTariff:
    notes: list[str] = []
    rows = [*_energy_rows(record, notes), *_demand_rows(record, notes), *_fixed_rows(record, notes)]
    name = ": ".join(filter(None, (record.text("utility"), record.text("name")))) or record.source
    imported = ImportedTariff(rows, {"tariff_name": name[:250]}, [*dict.fromkeys(notes), *unbilled_notes(record)])
    try:
        imported.tariff()
    except InputError as error:
        raise InputError(*(Problem(each.message, Place(record.source)) for each in error.problems)) from None
    return imported


def _energy_rows(record: Record, notes: list[str]) -> list[Row]:
    key = "energyratestructure"
    structure = record.structure(key)
    if not structure:
        return []
    schedules = [record.schedule(f"energy{days}schedule", key) for days in ("weekday", "weekend")]
    used = sorted({period for schedule in schedules for hours in schedule for period in hours})
    if unpriced := [str(period) for period in used if all(tier.rate is None for tier in structure[period])]:
        notes.append(f"{key} has no energy rate for period {', '.join(unpriced)}, so that energy is billed at nothing.")
    rows = []
    for kind, ladders in (
        ("energy", [tuple(replace(tier, sell=None) for tier in ladder) for ladder in structure]),
        (
            "export",
            [tuple(replace(tier, rate=tier.sell, sell=None) for tier in ladder) for ladder in structure],
        ),
    ):
        if kind == "energy" or any(tier.rate for period in used for tier in ladders[period]):
            # Periods with the same prices are one period to the bill.
            weekday, weekend = ([[ladders[period] for period in hours] for hours in each] for each in schedules)
            prices = {ladders[period]: _first_price(ladders[period]) for period in used}
            for window in named_windows(weekday, weekend, prices, fills_the_day=True):
                rows += _tier_rows(window, kind, kind, _energy_tiers(record, window.key), "$/kWh")
    return rows


def _energy_tiers(record: Record, ladder: Ladder) -> list[tuple[str | None, float]]:
    tiers = []
    for tier in _merged(ladder):
        if tier.end is not None and tier.unit not in _TIER_UNITS:
            raise record.refusal(f"energyratestructure has tiers in {shown(tier.unit)}, which cannot be billed.")
        tiers.append((None if tier.end is None else f"{tier.end:.12g} {_TIER_UNITS[tier.unit]}", tier.rate or 0))
    return tiers


def _demand_rows(record: Record, notes: list[str]) -> list[Row]:
    rows = []
    for key, noun, unit_key in (
        ("flatdemandstructure", "maximum demand", "flatdemandunit"),
        ("demandratestructure", "demand", "demandrateunit"),
    ):
        structure = record.structure(key)
        prices = {period: _first_price(ladder) for period, ladder in enumerate(structure) if _first_price(ladder)}
        if not prices:
            continue
        if key == "flatdemandstructure":
            weekday = weekend = [[period] * 24 for period in _flat_demand_months(record, structure, notes)]
        else:
            weekday, weekend = (record.schedule(f"demand{days}schedule", key) for days in ("weekday", "weekend"))
        if record.text(unit_key).lower() not in ("", "kw"):
            notes.append(f"{unit_key} is {record.text(unit_key)}, but that charge is billed per kW and month.")
        for window in named_windows(weekday, weekend, prices, fills_the_day=False):
            tiers = [
                (None if t.end is None else f"{t.end:.12g} kW", t.rate or 0) for t in _merged(structure[window.key])
            ]
            rows += _tier_rows(window, "demand", noun, tiers, "$/kW")
    return rows


def _flat_demand_months(record: Record, structure: list[Ladder], notes: list[str]) -> list[int]:
    months = record.numbers("flatdemandmonths")
    if not months:
        if len(set(structure)) > 1:
            raise record.refusal("flatdemandmonths is missing, so it is not known when each flat demand rate applies.")
        notes.append("flatdemandmonths is missing, so the flat demand charge is billed in every month.")
    periods = [record.period(each, "flatdemandmonths", "flatdemandstructure", structure) for each in months or [0] * 12]
    return [structure.index(structure[period]) for period in periods]


def _fixed_rows(record: Record, notes: list[str]) -> list[Row]:
    amount, unit = record.number("fixedchargefirstmeter"), record.text("fixedchargeunits")
    if amount and not unit:
        notes.append("fixedchargeunits is missing, so the customer charge is billed by the month.")
    if not amount:
        amount, unit = record.number("fixedmonthlycharge"), ""
    return [Row("Customer charge", "fixed", rate=amount, unit=unit or "$/month")] if amount else []


def _first_price(ladder: Ladder) -> float:
    return next((tier.rate for tier in ladder if tier.rate), 0)


def _merged(ladder: Ladder) -> list[RecordTier]:
    """Without the tiers that the next one continues at the same price."""
    pairs = zip(ladder, (*ladder[1:], None), strict=True)
    return [tier for tier, above in pairs if above is None or (above.rate or 0) != (tier.rate or 0)]


def _tier_rows(
    window: NamedWindow[Ladder] | NamedWindow[int],
    kind: str,
    noun: str,
    tiers: list[tuple[str | None, float]],
    unit: str,
) -> list[Row]:
    name = f"{window.label} {noun}".strip()
    name = name[0].upper() + name[1:]
    return [
        Row(
            f"{name}, tier {number}" if len(tiers) > 1 else name,
            kind,
            window.months,
            window.days,
            window.hours,
            end,
            rate,
            unit,
        )
        for number, (end, rate) in enumerate(tiers, 1)
    ]
