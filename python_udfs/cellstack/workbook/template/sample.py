"""The sample: a generated year for an invented light-industrial site, an invented tariff, and invented prices."""

from __future__ import annotations

import random

import numpy as np

from cellstack.cells import Cell
from cellstack.series import Floats, Load, Prices, SystemLoad, Timeline, to_serial, weekdays
from cellstack.tariff import Row

YEAR_START = "2025-01-01"
TARIFF_NAME = "Sample commercial time-of-use rate"
TARIFF_ROWS = [
    Row("Summer peak energy", "energy", "Jun-Sep", "weekdays", "16:00-21:00", None, 0.215, "$/kWh"),
    Row("Summer mid-peak energy", "energy", "Jun-Sep", "weekdays", "12:00-16:00", None, 0.158, "$/kWh"),
    Row("Summer off-peak energy", "energy", "Jun-Sep", "all", "other", None, 0.112, "$/kWh"),
    Row("Winter peak energy", "energy", "Oct-May", "weekdays", "16:00-21:00", None, 0.149, "$/kWh"),
    Row("Winter off-peak energy", "energy", "Oct-May", "all", "other", None, 0.108, "$/kWh"),
    Row("Maximum demand", "demand", "all", "all", "all", None, 14.5, "$/kW"),
    Row("Summer peak demand", "demand", "Jun-Sep", "weekdays", "16:00-21:00", None, 16.25, "$/kW"),
    Row("Exported energy", "export", "all", "all", "all", None, 0.045, "$/kWh"),
    Row("Customer charge", "fixed", "all", None, None, None, 185.0, "$/month"),
]


SECOND_NAME = "Sample hours-of-use rate"
SECOND_ROWS = [
    Row("Energy, tier 1", "energy", "all", "all", "all", "200 kWh/kW", 0.135, "$/kWh"),
    Row("Energy, tier 2", "energy", "all", "all", "all", None, 0.085, "$/kWh"),
    Row("Fuel adjustment", "energy adder", "all", "all", "all", None, 0.012, "$/kWh"),
    Row("Maximum demand", "demand", "all", "all", "all", None, 19.0, "$/kW", "minimum 100 kW"),
    Row("Customer charge", "fixed", "all", None, None, None, 240.0, "$/month"),
    Row("Sales tax", "percent", "all", None, None, None, 4.0, "%"),
]


ONTARIO_ROWS = [
    Row("Energy at the market price", "energy", "all", "all", "all", None, 0.012, "$/kWh", "indexed"),
    Row("Peak demand", "demand", "all", "all", "all", None, 7.3, "$/kW", "window 60 minutes"),
    Row(
        "Global adjustment",
        "coincident demand",
        "all",
        "all",
        "all",
        None,
        561.5,
        "$/kW/year",
        "top 5 days; year from May",
    ),
]
"""The rates are those of Hwang's table 1: five peaks at $112.3 each."""
SCENARIOS: list[dict[str, Cell]] = [
    {"name": "Demand charges fall", "probability": 0.25, "input": "demand rates", "value": "x0.8"},
    {"name": "As now", "probability": 0.5},
    {"name": "The site grows", "probability": 0.25, "input": "load", "value": "x1.2"},
]
WHAT_IF: list[dict[str, Cell]] = [
    {"input": name, **{f"value_{index}": value for index, value in enumerate(values, 1)}}
    for name, *values in (
        ("power_kw", "x0.5", "x0.75", "x1", "x1.25", "x1.5"),
        ("energy_kwh", "x0.5", "x0.75", "x1", "x1.25", "x1.5"),
        ("demand rates", "x0.8", "x1.2"),
        ("cost_per_kwh", "x0.75", "x1.25"),
        ("discount_rate", "6%", "10%"),
    )
]


BATTERIES: list[dict[str, Cell]] = [{"name": "Substation"}, {"name": "Factory"}]
LOCAL_LIMITS: list[dict[str, Cell]] = [
    {"battery": "Substation", "days": "weekdays", "hours": "17:00-20:00", "least_kw": -100},
    {"battery": "Factory", "hours": "10:00-14:00", "most_kw": 500},
]


def fleet_prices() -> Prices:
    """Three days in July."""
    timeline, draw = Timeline.even("2025-07-21", 60, 72), random.Random(7)
    energy = sample_prices().energy_per_mwh[201 * 24 : 204 * 24]
    products = {
        "energy": energy,
        "regulation": 12 + 0.22 * energy + 5 * wander(draw, 72, 0.6),
        "regulation_mileage": 1.8 + 0.7 * wander(draw, 72, 0.5),
        "spinning_reserve": 0.09 * energy + 1.5 * wander(draw, 72, 0.5),
    }
    return Prices(timeline, {name: np.maximum(each, 0).round(2) for name, each in products.items()})


def summer_by_the_hour() -> tuple[Load, Prices, SystemLoad]:
    """June to August."""
    timeline, hours = Timeline.even("2025-06-01", 60, 92 * 24), slice(151 * 24, 243 * 24)
    load_kw, hour = sample_load().load_kw.reshape(-1, 4).mean(axis=1)[hours], timeline.minutes_of_day / 60
    heat = (1 + 0.2 * wander(random.Random(3), 92, 0.8))[timeline.day_numbers] * np.where(
        weekdays(timeline.dates) < 5, 1, 0.8
    )
    heat = np.where(timeline.dates == np.datetime64("2025-07-22"), heat.max(), heat)
    system_mw = 12_500 + 2500 * ramp(hour, 5, 9) * ramp(-hour, -24, -21) + 5500 * heat * bump(hour, 16.3, 4.5)
    prices = Prices(timeline, {"energy": (0.5 * sample_prices().energy_per_mwh[hours]).round(2)})
    return Load(timeline, load_kw.round(1)), prices, SystemLoad(timeline, system_mw.round())


def forecast_and_records(
    load: Load, prices: Prices, system: SystemLoad
) -> tuple[dict[str, tuple[Timeline, Floats]], list[dict[str, Cell]]]:
    """Of 22 and 23 July, and of the first twenty minutes after 13:00."""
    timeline, hours = Timeline.even("2025-07-22", 60, 48), slice(51 * 24, 53 * 24)
    series = {"load": load.load_kw[hours], "price": prices.energy_per_mwh[hours], "system": system.load_mw[hours]}
    records: list[dict[str, Cell]] = [
        {
            "time": time,
            "price": round(float(series["price"][13]) + 1.5 * index, 2),
            "system": float(series["system"][13]) - 150 + 40 * index,
        }
        for index, time in enumerate(
            to_serial(timeline.starts[13] + np.arange(0, 20, 5).astype("timedelta64[m]")).tolist()
        )
    ]
    return {name: (timeline, values) for name, values in series.items()}, records


def sample_load() -> Load:
    """Base load, working hours and cooling, with short bursts from large machines."""
    timeline, draw = Timeline.even(YEAR_START, 15, 365 * 96), random.Random(11)
    hour, working = timeline.minutes_of_day / 60, weekdays(timeline.dates) < 5
    shift = ramp(hour, 6, 8) * ramp(-hour, -20, -17) * np.where(working, 1, 0.2)
    heat = np.maximum(season(timeline) + 0.35 * wander(draw, 365, 0.7)[timeline.day_numbers], 0)
    load_kw = 105 + 135 * shift + 95 * heat * bump(hour, 15.5, 3.5) * np.where(working, 1, 0.5)
    load_kw *= 1 + 0.035 * wander(draw, len(timeline), 0.8)
    for day in np.flatnonzero(working[::96]):
        for _ in range(int(draw.random() * 3)):
            start = 96 * day + 32 + int(draw.random() * 38)
            load_kw[start : start + 1 + int(draw.random() * 3)] += 40 + 70 * draw.random()
    return Load(timeline, load_kw.round(1))


def sample_prices() -> Prices:
    """A solar dip at noon, an evening peak, and a few scarce evenings."""
    timeline, draw = Timeline.even(YEAR_START, 60, 365 * 24), random.Random(5)
    hour, summer = timeline.minutes_of_day / 60, season(timeline)
    scarcity = np.array([1 + 7 * draw.random() ** 14 for _ in range(365)])[timeline.day_numbers]
    sunshine = (1 + 0.4 * wander(draw, 365, 0.5))[timeline.day_numbers]
    price = 42 + 14 * bump(hour, 7, 1.5) + (52 + 22 * summer) * scarcity * bump(hour, 19, 1.7)
    price += 5 * wander(draw, len(timeline), 0.85) - 30 * sunshine * bump(hour, 12.5, 2.6)
    return Prices(timeline, {"energy": price.round(2) + 0.0})


def season(timeline: Timeline) -> Floats:
    """1 in late July, -1 in late January."""
    return np.cos(2 * np.pi * (timeline.day_numbers - 205) / 365)


def bump(hour: Floats, middle: float, width: float) -> Floats:
    return np.exp(-(((hour - middle) / width) ** 2) / 2)


def ramp(hour: Floats, start: float, end: float) -> Floats:
    return np.clip((hour - start) / (end - start), 0, 1)


def wander(draw: random.Random, count: int, memory: float) -> Floats:
    """Noise that drifts. Only `random()` is promised to repeat across Python versions."""
    values = [0.0]
    for _ in range(count):
        values.append(memory * values[-1] + 2 * (draw.random() - 0.5))
    return np.array(values[1:])
