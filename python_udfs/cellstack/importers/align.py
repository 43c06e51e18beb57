"""Puts one series on another's intervals."""

from __future__ import annotations

import math

import numpy as np

from cellstack.errors import InputError
from cellstack.series import Floats, Timeline


def align(values: Floats, source: Timeline, target: Timeline, what: str) -> tuple[Floats, list[str]]:
    """Match by the local clock. A coarser series is held steady; a finer one is averaged."""
    if source.step_minutes == target.step_minutes and np.array_equal(source.starts, target.starts):
        return values, []
    source_minutes, target_minutes = source.starts.astype(np.int64), target.starts.astype(np.int64)
    slot = math.gcd(source.step_minutes, target.step_minutes, int(source_minutes[0] - target_minutes[0]))
    wanted = target_minutes[:, None] + np.arange(0, target.step_minutes, slot)
    if wanted.min() < source_minutes.min() or wanted.max() >= source_minutes.max() + source.step_minutes:
        raise InputError(f"The {what} covers {source.describe()}, but the load covers {target.describe()}.")
    order = np.argsort(source_minutes, kind="stable")
    aligned = values[order[np.searchsorted(source_minutes[order], wanted, side="right") - 1]].mean(axis=1)
    if source.step_minutes == target.step_minutes:
        return aligned, []
    return aligned, [f"The {what}'s {source.step_minutes}-minute steps were put on the load's {target.step_minutes}."]
