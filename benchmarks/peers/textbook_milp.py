"""The baseline: the year as one PuLP model with a binary in every interval, solved by CBC.

It takes a URDB record with untiered energy and demand rates, and an hourly year that starts on a Monday.
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pulp


def textbook_savings(load_kw: np.ndarray, tariff: Path, power_kw: float, energy_kwh: float) -> dict:
    record = json.loads(tariff.read_text(encoding="utf-8"))
    record, hours = record.get("items", [record])[0], range(len(load_kw))
    months = ((np.datetime64("2018-01-01T00") + np.array(hours)).astype("datetime64[M]").astype(int) % 12).tolist()

    def period(kind: str, hour: int) -> int:
        return record[f"{kind}{'weekend' if hour // 24 % 7 > 4 else 'weekday'}schedule"][months[hour]][hour % 24]

    problem, stored, cost, peaks = pulp.LpProblem("textbook"), energy_kwh / 2, [], {}
    for hour, site_kw in enumerate(load_kw.tolist()):
        charge, discharge = (pulp.LpVariable(f"{name}{hour}", 0, power_kw) for name in "cd")
        charging = pulp.LpVariable(f"u{hour}", cat="Binary")
        before, stored = stored, pulp.LpVariable(f"e{hour}", 0, energy_kwh)
        problem += charge <= power_kw * charging
        problem += discharge <= power_kw * (1 - charging)
        problem += discharge <= site_kw
        problem += stored == before + 0.95 * charge - discharge * (1 / 0.95)
        if hour == hours[-1] or months[hour + 1] != months[hour]:
            problem += stored == energy_kwh / 2
        cost.append(record["energyratestructure"][period("energy", hour)][0]["rate"] * (charge - discharge))
        for kind, index in (
            ("demandrate", period("demand", hour)),
            ("flatdemand", record["flatdemandmonths"][months[hour]]),
        ):
            peaks.setdefault((kind, index, months[hour]), []).append((site_kw, charge - discharge))
    for number, ((kind, index, _), flows) in enumerate(peaks.items()):
        peak = pulp.LpVariable(f"peak{number}", 0)
        for site_kw, added_kw in flows:
            problem += peak >= site_kw + added_kw
        cost.append(record[f"{kind}structure"][index][0]["rate"] * (peak - max(site_kw for site_kw, _ in flows)))
    problem += pulp.lpSum(cost)
    problem.solve(pulp.PULP_CBC_CMD(msg=False))
    return {"value": -pulp.value(problem.objective)}
