"""The bill study: cold and warm, at ten times the length, and from workbook to workbook."""

from __future__ import annotations

import statistics
import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import cellstack as cs
from measure import E19, OFFICE_15_MINUTES, OFFICE_HOURLY, run_process, show, timed

TARIFF, BATTERY = cs.read_tariff(E19), cs.Storage(40, 80)


def what_ifs() -> None:
    load = cs.read_load(OFFICE_HOURLY)[0]
    cold, _ = timed(lambda: cs.minimize_bill(load, TARIFF, BATTERY), 7)
    show("Bill, hourly year", f"{cold:.3f} s")
    for label, changes in (
        ("a tenth in power or energy", [{"power_kw": 44}, {"power_kw": 44, "energy_kwh": 88}, {"energy_kwh": 88}, {}]),
        ("the lowest state of charge", [{"min_soc": 0.1}, {}]),
        ("the wear cost", [{"wear_cost_per_kwh": 0.01}, {"wear_cost_per_kwh": 0.015}]),
        ("an efficiency", [{"charge_efficiency": 0.92}, {}]),
    ):
        case = cs.BillCase(load, TARIFF).keep_warm()
        run = partial(case.run, finance=cs.Finance())
        run(BATTERY)
        batteries = [replace(BATTERY, **change) for change in changes] * 10
        warm = statistics.median(timed(partial(run, battery), 1)[0] for battery in batteries)
        show(f"A warm what-if of {label}", f"{warm:.3f} s, {warm / cold:.2f} of a cold one")
    floor, _ = timed(lambda: [month.relax() for month in case.kept.values()], 20)
    show("HiGHS alone, one core, with nothing changed", f"{floor:.3f} s, {floor / cold:.2f} of a cold one")


def growth() -> None:
    """The memory is what Python and numpy hold at most. HiGHS holds one month for each core, whatever the length."""
    year_kw, found = cs.read_load(OFFICE_HOURLY)[0].load_kw, []
    for years in (1, 10):
        load = cs.Load(cs.Timeline.even("2018-01-01", 60, 8760 * years), np.tile(year_kw, years))
        seconds, _ = timed(lambda load=load: cs.minimize_bill(load, TARIFF, BATTERY))
        tracemalloc.start()
        cs.minimize_bill(load, TARIFF, BATTERY)
        found.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    time, memory = np.divide(found[1], found[0])
    show("Ten years against one", f"{time:.1f} times the time, {memory:.1f} times the memory")


def whole_process() -> None:
    load = cs.read_load(OFFICE_15_MINUTES)[0]
    solve, _ = timed(lambda: cs.minimize_bill(load, TARIFF, BATTERY))
    show("Bill, 15-minute year", f"{solve:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        fresh, used = Path(folder) / "fresh.xlsx", Path(folder) / "used.xlsx"
        inputs = ("--tariff", E19, "--set", "power_kw=40", "--set", "energy_kwh=80")
        run_process("-m", "cellstack", "import-load", OFFICE_15_MINUTES, *inputs, "--out", fresh)
        for label, book, out in (("", fresh, used), (", over old results", used, used.with_stem("again"))):
            seconds, megabytes, _ = min(run_process("-m", "cellstack", "bill", book, "--out", out) for _ in range(3))
            show(f"From its workbook to the saved one{label}", f"{seconds - solve:.1f} s more, {megabytes:.0f} MB")
    show("cellstack --help", f"{min(run_process('-m', 'cellstack', '--help')[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    what_ifs()
    growth()
    whole_process()
