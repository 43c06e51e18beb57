"""SAM's behind-the-meter battery, through PySAM."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import PySAM.Battery as sam_battery
import PySAM.Utilityrate5 as sam_bill
from PySAM.BatteryTools import battery_model_sizing
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

DISPATCH_CHOICES = {"peak shaving": 0, "retail rate": 4}


def sam_savings(load_kw: np.ndarray, tariff: Path, power_kw: float, energy_kwh: float, dispatch: str) -> dict:
    """One year with foresight, the whole range of charge, no ageing and no wear cost. Also gives its grid power."""
    record = json.loads(tariff.read_text(encoding="utf-8"))
    rates = URDBv8_to_ElectricityRates(record.get("items", [record])[0]) | {"rate_escalation": [0]}
    battery = sam_battery.default("StandaloneBatteryCommercial")
    bill = sam_bill.from_existing(battery, "StandaloneBatteryCommercial")
    battery_model_sizing(battery, power_kw, energy_kwh, 500, size_by_ac_not_dc=False)
    settings = {
        "analysis_period": 1,
        "system_use_lifetime_output": 0,
        "batt_replacement_option": 0,
        "batt_calendar_choice": 0,
        "batt_lifetime_matrix": [[depth, cycles, 100] for depth in (20, 80) for cycles in (0, 5000, 10_000)],
        "batt_minimum_SOC": 0,
        "batt_maximum_SOC": 100,
        "batt_minimum_outage_SOC": 0,
        "batt_dispatch_choice": DISPATCH_CHOICES[dispatch],
        "batt_cycle_cost_choice": 1,
        "batt_cycle_cost": [0],
        "load": load_kw.tolist(),
        "crit_load": [0] * len(load_kw),
    }
    for name, value in settings.items():
        battery.value(name, value)
    bill.ElectricityRates.assign(rates)
    battery.execute()
    bill.execute()
    savings = bill.Outputs.utility_bill_wo_sys_year1 - bill.Outputs.utility_bill_w_sys_year1
    return {"value": savings, "grid_kw": (load_kw - np.array(battery.SystemOutput.gen)).tolist()}
