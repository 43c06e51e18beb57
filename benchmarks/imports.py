"""Reading a year of 15-minute data, and ten times the rows."""

from __future__ import annotations

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import cellstack as cs
from measure import DATA, OFFICE_15_MINUTES, show, timed


def cost(path: Path) -> tuple[float, float]:
    """Seconds, and the most memory allocated in MB."""
    seconds, _ = timed(lambda: cs.read_load(path))
    tracemalloc.start()
    cs.read_load(path)
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return seconds, megabytes


def main() -> None:
    year_seconds, year_megabytes = cost(OFFICE_15_MINUTES)
    show("A 15-minute year, plain", f"{year_seconds:.2f} s, {year_megabytes:.0f} MB")
    for name in ("ucsd_east_campus_2018.csv", "smart_meter_texas_15min.csv"):
        show(name, "{:.2f} s, {:.0f} MB".format(*cost(DATA / "loads" / name)))
    load_kw = np.tile(cs.read_load(OFFICE_15_MINUTES)[0].load_kw, 10)
    starts = cs.Timeline.even("2018-01-01", 15, len(load_kw)).starts.astype(str)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "decade.csv"
        path.write_text(
            "\n".join(
                ["timestamp,load_kw", *(f"{t.replace('T', ' ')},{kw}" for t, kw in zip(starts, load_kw, strict=True))]
            )
        )
        seconds, megabytes = cost(path)
    show(
        "Ten times the rows",
        f"{seconds / year_seconds:.1f} times the time, {megabytes / year_megabytes:.1f} times the memory",
    )


if __name__ == "__main__":
    main()
