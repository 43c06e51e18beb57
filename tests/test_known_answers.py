"""Figures from a separate implementation, on real files, through the command line."""

import pytest

from support import figures

BATTERY = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "min_soc": 0, "max_soc": 1, "initial_soc": 0.5}


def money(amount):
    return pytest.approx(amount, abs=0.011)


@pytest.mark.parametrize(
    ("tariff", "load", "power_kw", "energy_kwh", "before", "after"),
    [
        ("pge_e19", "office_2018_hourly", 40, 80, 157674.82, 149434.72),
        ("pge_e19", "office_2018_15min", 40, 80, 161990.14, 150263.71),
        ("georgia_power_tou_gsd10_2019", "office_2018_15min", 40, 80, 85648.18, 79788.68),
        ("sdge_al_tou_2024", "office_2018_hourly", 50, 200, 258488.24, 222910.22),
        ("georgia_power_nights_weekends_tou_reo10_2016", "home_2018_hourly", 7, 13.5, 655.74, 587.27),
    ],
)
def test_bills_and_dispatch(data, tariff, load, power_kw, energy_kwh, before, after):
    files = ("--tariff", data / f"tariffs/{tariff}.json", "--load", data / f"plain/{load}.csv")
    found = figures(
        "bill", *files, power_kw=power_kw, energy_kwh=energy_kwh, horizon="month", battery_export="no", **BATTERY
    )
    assert (found["bill_before"], found["bill_after"], found["gap"]) == (money(before), money(after), 0)
    assert found["savings"] == money(before - after)


@pytest.mark.parametrize(
    ("prices", "column", "horizon", "revenue"),
    [
        ("prices/pjm_pepco_2017", "total_lmp_da", "day", 17113.58),
        ("prices/pjm_pepco_2017", "total_lmp_da", "month", 18111.59),
        ("prices/pjm_pepco_2017", "total_lmp_rt", "day", 30479.06),
        ("prices/pjm_pepco_2018", "total_lmp_rt", "day", 48182.73),
        ("plain/caiso_2015_energy_regulation", "energy", "day", 17020.94),
    ],
)
def test_arbitrage(data, prices, column, horizon, revenue):
    files = ("--prices", data / f"{prices}.csv", "--price-column", column)
    found = figures("market", *files, power_kw=1000, energy_kwh=2000, horizon=horizon, **BATTERY)
    assert found["revenue"] == money(revenue)
    assert found["revenue_by_service"] == {"energy": money(revenue)}
