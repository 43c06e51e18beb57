"""What the benchmarks share: the real data, timers, and one way to print."""

from __future__ import annotations

import os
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


def run_process(*arguments: object, python: str | Path = sys.executable) -> tuple[float, float, str]:
    """Seconds, peak memory in MB and the output of a fresh Python. Needs Linux or macOS."""
    start = time.perf_counter()
    command = [python, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(output)
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output


def opened(template: str, **settings: str) -> Inputs:
    return Inputs(FileBook(template_path(template)), Request(settings=settings, write_results=False))


def show(label: str, text: str) -> None:
    print(f"{label:58} {text}", flush=True)
