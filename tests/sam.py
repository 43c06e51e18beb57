"""NREL's SAM as a second bill calculator, fed by its own URDB converter."""

import json

import numpy as np
import PySAM.Utilityrate5 as utility_rate
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates


def urdb_record(path):
    content = json.loads(path.read_text(encoding="utf-8"))
    content = json.loads(content) if isinstance(content, str) else content
    return content.get("items", [content])[0]


def sam_bills(record, load_kw, solar_kw=None, **rates):
    """The twelve monthly bills of the first year."""
    model = utility_rate.new()
    defaults = {"rate_escalation": [0], "ur_nm_yearend_sell_rate": 0, "ur_sell_eq_buy": 0}
    model.ElectricityRates.assign(defaults | URDBv8_to_ElectricityRates(record) | rates)
    if "fixedmonthlycharge" in record and "fixedchargefirstmeter" not in record:  # the converter skips the old field
        model.ElectricityRates.ur_monthly_fixed_charge = record["fixedmonthlycharge"]
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign(
        {"gen": list(np.zeros(len(load_kw)) if solar_kw is None else solar_kw), "degradation": [0]}
    )
    model.Load.assign({"load": list(load_kw), "load_escalation": [0]})
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)
