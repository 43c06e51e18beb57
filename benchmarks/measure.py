"""What the benchmarks share: the real data, timers, and one way to print."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cellstack.actions.inputs import Inputs
from cellstack.actions.request import Request
from cellstack.actions.templates import template_path
from cellstack.workbook.xlsx import FileBook

Result = TypeVar("Result")
DATA = Path(__file__).parents[2] / "shared" / "data"
OFFICE_HOURLY, OFFICE_15_MINUTES = (DATA / "plain" / f"office_2018_{step}.csv" for step in ("hourly", "15min"))
E19 = DATA / "tariffs" / "pge_e19.json"


def timed(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least of a few wall-clock times, in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def timed_in_turns(*works: Callable[[], object], repeats: int) -> list[float]:
    """The least time of each. They take turns, so that a busy spell of the machine does not bend their ratio."""
    rounds = [[timed(work, 1)[0] for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def run_process(*arguments: object, python: str | Path = sys.executable) -> tuple[float, float, str]:
    """Seconds, peak memory in MB and the output of a fresh Python. Needs Linux or macOS."""
    command = [sys.executable, "-S", Path(__file__).with_name("launch.py"), python, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stdout)
    output, _, figures = done.stdout.rpartition("\n")
    seconds, megabytes = map(float, figures.split())
    return seconds, megabytes, output


def opened(template: str, **settings: str) -> Inputs:
    return Inputs(FileBook(template_path(template)), Request(settings=settings, write_results=False))


def show(label: str, text: str) -> None:
    print(f"{label:58} {text}", flush=True)
