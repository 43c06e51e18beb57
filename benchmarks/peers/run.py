"""Runs one contender in a process of its own, and prints its answer and its time as JSON. Imports are not timed."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

POWER_KW, ENERGY_KWH = 40, 80
ROUND_TRIP = 0.9


def cellstack_bill(load_kw: np.ndarray, tariff: Path) -> Callable[[], dict]:
    import cellstack as cs

    def work() -> dict:
        load = cs.Load(cs.Timeline.even("2018-01-01", 60, len(load_kw)), load_kw)
        return {"value": cs.minimize_bill(load, cs.read_tariff(tariff), cs.Storage(POWER_KW, ENERGY_KWH)).savings}

    return work


def cellstack_arbitrage(per_mwh: np.ndarray) -> Callable[[], dict]:
    """As energypylinear has it: the year is one window, which starts empty, and every loss is in charging."""
    import cellstack as cs

    def work() -> dict:
        prices = cs.Prices(cs.Timeline.even("2017-01-01", 60, len(per_mwh)), {"energy": per_mwh})
        storage = cs.Storage(1000, 2000, charge_efficiency=ROUND_TRIP, discharge_efficiency=1, initial_soc=0)
        return {"value": cs.maximize_revenue(prices, storage, options=cs.SolveOptions("all")).revenue}

    return work


def energypylinear(per_mwh: np.ndarray) -> Callable[[], dict]:
    import energypylinear as epl

    def work() -> dict:
        battery = epl.Battery(power_mw=1, capacity_mwh=2, efficiency_pct=ROUND_TRIP, electricity_prices=per_mwh)
        table = battery.optimize(verbose=False, optimizer_config=epl.OptimizerConfig(timeout=1800)).results
        return {"value": float((table["site-export_power_mwh"] - table["site-import_power_mwh"]) @ per_mwh)}

    return work


def contender(name: str, series: np.ndarray, tariff: Path) -> Callable[[], dict]:
    if name.startswith("SAM, "):
        from sam_dispatch import sam_savings

        return partial(sam_savings, series, tariff, POWER_KW, ENERGY_KWH, name.removeprefix("SAM, "))
    if name == "Textbook MILP, CBC":
        from textbook_milp import textbook_savings

        return partial(textbook_savings, series, tariff, POWER_KW, ENERGY_KWH)
    if name == "cellstack, bill":
        return cellstack_bill(series, tariff)
    return (energypylinear if name == "energypylinear" else cellstack_arbitrage)(series)


def main(name: str, series: str, tariff: str, repeats: str) -> None:
    work, times = contender(name, np.load(series), Path(tariff)), []
    for _ in range(int(repeats)):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    print(json.dumps(answer | {"seconds": min(times)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
