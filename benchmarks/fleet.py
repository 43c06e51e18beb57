"""Two batteries, ten scenarios and a month of 2-second signal. With --all, the decompositions too."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import cellstack as cs
from measure import DATA, run_process, show


def write_signal(folder: Path) -> None:
    """A file for each day of July: one of the two real days, shifted by a seeded number of steps."""
    real = [cs.read_signal(path).values.ravel() for path in sorted((DATA / "signals").glob("pjm_regd_*.csv"))]
    times, draw = np.arange(0, 86_400, 2).astype("datetime64[s]").astype(str), np.random.default_rng(1)
    for day in range(1, 32):
        values = np.roll(real[day % 2], draw.integers(43_200))
        lines = (f"{time[-8:]},{value}" for time, value in zip(times, values, strict=True))
        (folder / f"regd_{day:02}.csv").write_text("\n".join(["time,regd", *lines]))


def write_prices(path: Path) -> None:
    """PJM's of July 2022. Reserve has no real prices for that month, so it gets a tenth of regulation's."""
    energy, services = (
        cs.read_prices(DATA / "prices" / f"pjm_{name}_2022_07.xlsx")[0] for name in ("rto_rt", "regulation")
    )
    regulation, mileage = services.products["regulation"], services.products["regulation_mileage"]
    rows = zip(energy.timeline.starts, energy.energy_per_mwh, regulation, mileage, regulation / 10, strict=True)
    header = "timestamp,energy,regulation,regulation_mileage,spinning_reserve"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        (signal := Path(name) / "signal").mkdir()
        write_signal(signal)
        write_prices(prices := Path(name) / "prices.csv")
        command = ("-m", "cellstack", "fleet", "--prices", prices, "--signal", signal, "--json")
        direct = None
        for method in ("direct", *("sensitivities", "admm") * ("--all" in sys.argv)):
            settings = ("scenario_count=10", "compare_models=no", "time_limit_seconds=3600", f"method={method}")
            seconds, megabytes, output = run_process(*command, *(word for each in settings for word in ("--set", each)))
            found = json.loads(output)
            direct = direct or (seconds, found["expected_profit"])
            show(
                f"{method}: {found['iterations']} iterations, gap {found['gap']:.3%}",
                f"{seconds:4.0f} s ({seconds / direct[0]:.1f} times direct), {megabytes:.0f} MB, profit "
                f"{found['expected_profit']:,.2f} ({found['expected_profit'] / direct[1] - 1:+.3%})",
            )


if __name__ == "__main__":
    main()
