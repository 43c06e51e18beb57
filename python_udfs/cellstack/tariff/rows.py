"""From rows, as a rate sheet reads, to a checked tariff."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cellstack.cells import Cell, Unreadable, is_blank
from cellstack.errors import InputError, Place, Problem, Problems, shown
from cellstack.fields.field import typed_number
from cellstack.tariff.charges import Charge, Kind, Limit, Tariff, TariffRules, Tier
from cellstack.tariff.units import parse_kind, parse_limit, parse_unit
from cellstack.tariff.windows import Window, parse_days, parse_hours, parse_months

MOST_ROWS = 1000
LARGEST_RATE = 1e9


@dataclass(frozen=True)
class Row:
    """One charge, or one tier of it. Blank months, days and hours mean 'all'."""

    name: Cell = None
    kind: Cell = None
    months: Cell = None
    days: Cell = None
    hours: Cell = None
    tier: Cell = None
    rate: Cell = None
    unit: Cell = None
    number: int | None = field(default=None, compare=False)
    """The row's number on its sheet."""
    places: Mapping[str, Place] = field(default_factory=dict, compare=False)
    """The cell of each column."""


COLUMNS = ("name", "kind", "months", "days", "hours", "tier", "rate", "unit")


def build_tariff(rows: Sequence[Row], rules: TariffRules | None = None) -> Tariff:
    """Rows with the same kind and window are the tiers of one charge, in order, until one has no limit."""
    rules = rules or TariffRules()
    if not rows:
        raise InputError("The tariff has no charges.")
    if len(rows) > MOST_ROWS:
        raise InputError(f"The tariff has {len(rows):,} rows; the limit is {MOST_ROWS:,}.")
    problems = Problems()
    singles = []
    for position, row in enumerate(rows, 1):
        with problems.gather():
            singles.append(_read_row(row, row.number or position, rules))
    problems.raise_if_any()
    warnings: list[str] = []
    charges = [_open_ended(charge, warnings) for charge in _ladders(singles)]
    return Tariff(_joined(charges), rules, tuple(warnings))


def _read_row(row: Row, number: int, rules: TariffRules) -> Charge:
    problems = Problems()
    places = {column: row.places.get(column, Place("Tariff", f"row {number}")) for column in COLUMNS}
    window, kind = Window(), None
    with problems.gather(places["months"]):
        window = replace(window, dates_of_year=parse_months(row.months))
    with problems.gather(places["days"]):
        window = replace(window, days=parse_days(row.days))
    with problems.gather(places["hours"]):
        hours, leftover = parse_hours(row.hours)
        window = replace(window, hours=hours, leftover=leftover)
    with problems.gather(places["kind"]):
        kind = parse_kind(row.kind)
    if kind:
        with problems.gather(places["tier"]):
            limit = parse_limit(row.tier, kind)
        with problems.gather(places["unit"]):
            unit, factor = parse_unit(row.unit, kind, rules.currency)
    rate = typed_number(row.rate.strip().removeprefix("$") if isinstance(row.rate, str) else row.rate)
    if rate is None or abs(rate) > LARGEST_RATE:
        problems.add(f"Rate is {shown(row.rate)}; expected a number.", places["rate"])
    if isinstance(row.name, Unreadable):
        problems.add(f"Name is {shown(row.name)}; expected text.", places["name"])
    if kind is Kind.FIXED and window != Window(window.dates_of_year):
        problems.add(f"A {kind} row cannot be limited to days or hours; expected empty cells.", places["hours"])
    problems.raise_if_any()
    assert kind and rate is not None
    name = f"{row.name:g}" if isinstance(row.name, float) else str(row.name).strip()
    tier = Tier(kind.capitalize() if is_blank(row.name) else name, rate * factor, limit, number, places["hours"])
    return Charge(kind, (tier,), unit, (window,))


def _ladders(singles: list[Charge]) -> list[Charge]:
    problems = Problems()
    ladders: list[Charge] = []
    latest: dict[object, int] = {}
    follows_an_open_tier: dict[int, Tier] = {}
    for single in singles:
        key, tier = (single.kind, single.unit, single.windows), single.tiers[0]
        below = ladders[latest[key]].tiers[-1] if key in latest else None
        if below is None or below.limit is None:
            if below:
                follows_an_open_tier[len(ladders)] = below
            latest[key] = len(ladders)
            ladders.append(single)
            continue
        if tier.limit and not _rises(below.limit, tier.limit):
            problems.add(
                f"The tiers are out of order: {tier} must end above {below}, in the same unit. "
                "Each tier's end counts from zero.",
                tier.place,
            )
        ladders[latest[key]] = replace(single, tiers=(*ladders[latest[key]].tiers, tier))
    for index, below in follows_an_open_tier.items():
        if (last := ladders[index].tiers[-1]).limit:
            problems.add(f"The tiers are out of order: {below} has no end, so it must come after {last}.", last.place)
    problems.raise_if_any()
    return ladders


def _rises(below: Limit, above: Limit) -> bool:
    return all(below.for_days(days) < above.for_days(days) for days in (1, 62))


def _open_ended(charge: Charge, warnings: list[str]) -> Charge:
    last = charge.tiers[-1]
    if last.limit is None:
        return charge
    warnings.append(f"The last tier, {last}, has an end but no tier follows it. Its rate is used beyond that end.")
    return replace(charge, tiers=(*charge.tiers[:-1], replace(last, limit=None)))


def _joined(charges: list[Charge]) -> tuple[Charge, ...]:
    """Rows that differ only in their window are one charge: one peak, one count towards its tiers."""
    joined: dict[object, Charge] = {}
    for charge in charges:
        key: object = (charge.kind, charge.unit, charge.tiers)
        if key in joined and charge.windows[0] in joined[key].windows:
            first, again = joined[key].tiers[0], charge.tiers[0]
            raise InputError(Problem(f"The tariff has {first} again as row {again.row}.", again.place))
        joined[key] = replace(joined[key], windows=joined[key].windows + charge.windows) if key in joined else charge
    return tuple(joined.values())
