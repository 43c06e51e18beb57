"""Figures from a separate implementation, on real files, through the command line."""

import pytest

import cellstack as cs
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


@pytest.mark.parametrize(
    ("tariff", "load", "bill"),
    [
        ("consumers_energy_rsp_2025", "home", 1487.72),
        ("dublin_municipal_residential", "home", 546.31),
        ("georgia_power_r22_2016", "home", 631.86),
        ("pepco_md_r_tm_2016", "home", 1056.30),
        ("pge_e1_region_t_2021", "home", 1746.79),
        ("entergy_arkansas_lps_tou_2018", "office", 69861.60),
        ("fpl_gsld1_2025", "office", 82147.99),
        ("georgia_power_plm11", "office", 65220.64),
        ("ladwp_a2b", "office", 111960.55),
        ("pge_e19_secondary_voluntary", "office", 130830.34),
        ("smud_ci_tod3_2025", "office", 146545.57),
        ("urdb_539f6a23_double_encoded", "office", 58708.45),
        ("lodi_group3_industrial_bulk", "office", 120487.78),
        ("pnm_4b", "office", 135701.53),
        ("xcel_a14", "office", 73342.53),
        ("dixie_escalante_net_metering", "home", 360),
    ],
)
def test_tariffs(data, book, tariff, load, bill):
    files = ("--tariff", data / f"tariffs/{tariff}.json", "--load", data / f"plain/{load}_2018_hourly.csv")
    found = figures("bill", book, *files, power_kw=0)
    assert found["bill_before"] == found["bill_after"] == money(bill)
    assert any("billed at nothing" in warning for warning in found["warnings"]) == tariff.startswith("dixie")


def test_every_sound_record_imports_and_optimizes(data):
    office = cs.read_load(data / "plain/office_2018_hourly.csv")[0]
    summer = slice(151 * 24, 212 * 24)
    load = cs.Load(cs.Timeline(office.timeline.starts[summer], 60), office.load_kw[summer])
    paths = sorted((data / "tariffs").glob("*.json"))
    assert len(paths) > 20
    for path in paths:
        if path.stem == "seward_county_d28_2012":
            with pytest.raises(cs.InputError, match=r"uses period \d.*has no price"):
                cs.read_tariff(path)
        else:
            result = cs.minimize_bill(load, cs.read_tariff(path), cs.Storage(40, 80))
            assert (result.savings > -1e-6, result.gap < 2e-4) == (True, True), path.name
