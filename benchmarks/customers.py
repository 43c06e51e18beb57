"""A portfolio on one core and on two, its memory as it grows, and the aggregator's sweep."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np

import cellstack as cs
from measure import DATA, E19, OFFICE_HOURLY, run_process, show


def portfolio(count: int, workers: int) -> tuple[float, float]:
    """Each customer is the office's year, shifted by whole weeks and scaled. The memory is the largest process's."""
    load, draw = cs.read_load(OFFICE_HOURLY)[0], np.random.default_rng(1)
    times = load.timeline.starts.astype(str)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            load_kw = (np.roll(load.load_kw, 168 * draw.integers(52)) * draw.uniform(0.5, 2)).round(1).astype(str)
            lines = map(",".join, zip(times, load_kw, strict=True))
            (Path(folder) / f"{number}.csv").write_text("\n".join(["timestamp,load_kw", *lines]))
        settings = ("--set", "battery_size=rule", "--set", f"workers={workers}", "--json")
        return run_process("-m", "cellstack", "portfolio", "--load", folder, "--tariff", E19, *settings)[:2]


def main() -> None:
    prices = DATA / "prices" / "storagevet_layout_isone_2019.csv"
    seconds, _, _ = run_process("-m", "cellstack", "aggregate", "--prices", prices, "--json")
    show("The sweep of 550 combinations, the whole command", f"{seconds:.1f} s")
    one, two = (portfolio(200, workers)[0] for workers in (1, 2))
    show("200 hourly customer-years", f"{one:.0f} s on one core, {two:.0f} s on two: {one / two:.2f} times as fast")
    if "--memory" in sys.argv:
        few, many = (portfolio(count, 2)[1] for count in (100, 1000))
        show("Memory", f"{few:.0f} MB for 100 customers, {many:.0f} MB for 1,000: {many / few:.2f} times")


if __name__ == "__main__":
    main()
