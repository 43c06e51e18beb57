"""Hands a model's matrices to HiGHS."""

from __future__ import annotations

from dataclasses import dataclass, field
from threading import Event
from typing import Any

import highspy
import numpy as np

from cellstack.errors import Cancelled, SolveError
from cellstack.optimize.model import Matrices
from cellstack.series import Floats

OBJECTIVE_SCALE = 1e4
"""Lifts the tie-break above the solver's dual tolerance."""
ABSOLUTE_GAP = 1e-4
"""In money, for each window."""
_LONG_SOLVE_COLUMNS = 20_000


class Infeasible(Exception):
    """No dispatch meets every limit."""


@dataclass(frozen=True, eq=False)
class Answer:
    """`solution` is None when time ran out before one was found. No solution costs less than `bound`."""

    solution: Floats | None
    bound: float


@dataclass
class WarmStarts:
    """The last optimal basis of each window, from which a what-if needs few steps."""

    bases: dict[tuple[int, ...], Any] = field(default_factory=dict)
    most_kept: int = 4000


@dataclass(frozen=True)
class Request:
    seconds: float
    gap_tolerance: float
    cancelled: Event
    warm: WarmStarts | None = None
    window_start: int = 0


def solve_with_highs(matrices: Matrices, request: Request) -> Answer:
    is_mip = bool(matrices.integer.any())
    solver = _loaded(matrices, request, is_mip)
    warm = None if is_mip else request.warm
    shape = (request.window_start, len(matrices.cost), len(matrices.row_low))
    if warm is not None and shape in warm.bases:
        solver.setBasis(warm.bases[shape])
    solver.run()
    if request.cancelled.is_set():
        raise Cancelled
    status, codes, info = solver.getModelStatus(), highspy.HighsModelStatus, solver.getInfo()
    if status in (codes.kInfeasible, codes.kUnboundedOrInfeasible):  # every variable is bounded
        raise Infeasible
    if status not in (codes.kOptimal, codes.kTimeLimit):
        raise SolveError(f"HiGHS stopped without an answer: {solver.modelStatusToString(status)}.")
    found = status == codes.kOptimal or (is_mip and info.primal_solution_status == highspy.kSolutionStatusFeasible)
    if warm is not None and found:
        if len(warm.bases) >= warm.most_kept:
            warm.bases.clear()
        warm.bases[shape] = solver.getBasis()
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if found else -np.inf
    return Answer(np.array(solver.getSolution().col_value) if found else None, bound / OBJECTIVE_SCALE)


def _loaded(matrices: Matrices, request: Request, is_mip: bool) -> Any:
    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "time_limit": float(request.seconds),
        "mip_rel_gap": request.gap_tolerance / 2,  # leaves room for the clean-up solve
        "mip_abs_gap": ABSOLUTE_GAP * OBJECTIVE_SCALE / 2,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    status = solver.passModel(
        len(matrices.cost),
        len(matrices.row_low),
        len(matrices.weights),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        matrices.offset * OBJECTIVE_SCALE,
        matrices.cost * OBJECTIVE_SCALE,
        matrices.low,
        matrices.high,
        matrices.row_low,
        matrices.row_high,
        matrices.row_starts.astype(np.int32),
        matrices.columns.astype(np.int32),
        matrices.weights,
        matrices.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model: some of its numbers are too large.")

    def stop_if_cancelled(event: Any) -> None:
        if request.cancelled.is_set():
            event.interrupt()

    if is_mip:
        solver.cbMipInterrupt.subscribe(stop_if_cancelled)
    elif len(matrices.cost) > _LONG_SOLVE_COLUMNS:  # called at every iteration, so not for short solves
        solver.cbSimplexInterrupt.subscribe(stop_if_cancelled)
    return solver
