"""Solves a period in as many separate pieces as its limits allow, on every core."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import pairwise
from threading import Event, Lock

import numpy as np

from cellstack.errors import Cancelled, InputError
from cellstack.optimize.battery import Battery, Span
from cellstack.optimize.expression import Expr
from cellstack.optimize.highs import Infeasible, Request
from cellstack.optimize.model import TOLERANCE, Matrices, Model
from cellstack.optimize.solve import SolveOptions, solve
from cellstack.progress import Progress
from cellstack.series import Floats, Ints, Timeline
from cellstack.storage import Dispatch, Storage

Builder = Callable[[Model, Span], tuple[Battery, Expr]]
"""Adds a study to the model; returns its battery and its curtailed solar in kW."""
_FLOWS = ("charge_kw", "discharge_kw", "stored_kwh", "curtailed_kw", "called_up_kw", "called_down_kw", "ageing_kw")
_OFFER = "offer of "
_POLL_SECONDS = 0.2
_LEAST_LINEAR_SECONDS = 30


class InfeasibleSpan(Exception):
    def __init__(self, span: Span) -> None:
        super().__init__(span)
        self.span = span


@dataclass(frozen=True, eq=False)
class Solved:
    """`cost` is the model's own figure, wear included. No dispatch is cheaper by more than `shortfall`."""

    dispatch: Dispatch
    cost: float
    shortfall: float


@dataclass(frozen=True, eq=False)
class _Piece:
    flows: dict[str, Floats]
    cost: float
    shortfall: float
    matrices: Matrices | None


def window_edges(timeline: Timeline, horizon: str, month_edges: Ints) -> Ints:
    """Where the battery is back at its starting charge."""
    whole = np.array([0, len(timeline)])
    return {"day": timeline.day_edges, "month": month_edges, "all": whole}[horizon]


def optimize(
    build: Builder,
    storage: Storage,
    timeline: Timeline,
    windows: Ints,
    cuts: Ints,
    options: SolveOptions,
    progress: Progress,
) -> Solved:
    """Solve between `cuts`: the window edges that the study's own terms do not reach across.

    A ramp limit or a cycle budget reaches across them all, but often does not bind. So the pieces are
    first solved apart, which is a relaxation, and joined only where the result breaks such a limit.
    """
    _check_export_name(options)
    deadline = time.monotonic() + options.time_limit_seconds
    pieces: dict[tuple[int, int], _Piece] = {}
    while True:
        wanted = list(pairwise(cuts.tolist()))
        spans = [Span(timeline, start, stop, windows) for start, stop in wanted if (start, stop) not in pieces]
        solved = _Batch(build, spans, options, deadline).run(progress)
        pieces |= {(span.start, span.stop): piece for span, piece in zip(spans, solved, strict=True)}
        used = [pieces[key] for key in wanted]
        dispatch = join_flows([piece.flows for piece in used], timeline, storage)
        sound_cuts = _sound_cuts(dispatch, cuts)
        if len(sound_cuts) == len(cuts):
            break
        cuts = sound_cuts
    if options.export_model:
        _export([piece.matrices for piece in used if piece.matrices], options)
    return Solved(dispatch, sum(piece.cost for piece in used), sum(piece.shortfall for piece in used))


def flows_of(battery: Battery, curtailed_kw: Expr, solution: Floats) -> dict[str, Floats]:
    calls = battery.calls
    own = (
        battery.charge_kw,
        battery.discharge_kw,
        battery.stored_kwh,
        curtailed_kw,
        calls.up_kw,
        calls.down_kw,
        calls.ageing_kw,
    )
    flows = dict(zip(_FLOWS, own, strict=True)) | {f"{_OFFER}{name}": kw for name, kw in calls.offers_kw.items()}
    values = {name: flow.value(solution) for name, flow in flows.items()}
    return {name: np.where(np.abs(each) < 1e-9, 0.0, each) for name, each in values.items()}


def join_flows(pieces: list[dict[str, Floats]], timeline: Timeline, storage: Storage) -> Dispatch:
    flows = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    offers_kw = {name.removeprefix(_OFFER): kw for name, kw in flows.items() if name not in _FLOWS}
    return Dispatch(timeline, storage, **{name: flows[name] for name in _FLOWS}, offers_kw=offers_kw)


def _sound_cuts(dispatch: Dispatch, cuts: Ints) -> Ints:
    storage, timeline = dispatch.storage, dispatch.timeline
    budget = storage.average_cycles_per_day
    if budget is not None and dispatch.cycles.sum() > budget * timeline.hours / 24 + TOLERANCE:
        return cuts[[0, -1]]
    if storage.ramp_kw_per_minute is None:
        return cuts
    inner = cuts[1:-1]
    jumps_kw = np.abs(dispatch.output_kw[inner] - dispatch.output_kw[inner - 1])
    return np.setdiff1d(cuts, inner[jumps_kw > storage.ramp_kw_per_minute * timeline.step_minutes + TOLERANCE])


def _check_export_name(options: SolveOptions) -> None:
    if options.export_model and options.export_model.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"The model cannot be exported as {options.export_model.name}; expected .lp or .mps.")


def _export(windows: list[Matrices], options: SolveOptions) -> None:
    from cellstack.optimize.pulp_bridge import export_models

    assert options.export_model
    try:
        options.export_model.touch()  # PuLP's own error for a bad path differs by version
        export_models(windows, options.export_model)
    except OSError as error:
        raise InputError(f"{options.export_model} cannot be written: {error.strerror}.") from error


class _Batch:
    """Spans that share one deadline. HiGHS releases the interpreter's lock, so threads use every core."""

    def __init__(self, build: Builder, spans: list[Span], options: SolveOptions, deadline: float) -> None:
        self._build, self._spans, self._options, self._deadline = build, spans, options, deadline
        self._engine = options.engine()
        # Other solvers make no promise to be safe in threads.
        self._workers = min(len(spans), os.cpu_count() or 1) if options.solver.casefold() == "highs" else 1
        self._intervals_waiting = sum(map(len, spans))
        self._lock = Lock()
        self._cancelled = Event()

    def run(self, progress: Progress) -> list[_Piece]:
        with ThreadPoolExecutor(self._workers) as pool:
            jobs = [pool.submit(self._solve, span) for span in self._spans]
            try:
                waiting = set(jobs)
                while waiting:
                    progress("Solving", 1 - len(waiting) / len(jobs))
                    done, waiting = wait(waiting, _POLL_SECONDS, FIRST_EXCEPTION)
                    if any(job.exception() for job in done):
                        break
                return [job.result() for job in jobs]  # in order, so the earliest failure is the one told
            finally:
                self._cancelled.set()

    def _solve(self, span: Span) -> _Piece:
        if self._cancelled.is_set():
            raise Cancelled
        options = self._options
        request = Request(self._seconds_for(span), options.gap_tolerance, self._cancelled, options.warm, span.start)
        model = Model()
        battery, curtailed_kw = self._build(model, span)
        try:
            optimum = solve(model, self._engine, request, max(options.time_limit_seconds, _LEAST_LINEAR_SECONDS))
        except Infeasible:
            raise InfeasibleSpan(span) from None
        return _Piece(
            flows_of(battery, curtailed_kw, optimum.solution),
            optimum.cost,
            optimum.shortfall,
            model.matrices() if options.export_model else None,
        )

    def _seconds_for(self, span: Span) -> float:
        """A fair share of the time left, but enough for the odd hard day among many easy ones."""
        with self._lock:
            share = min(1, self._workers * len(span) / self._intervals_waiting)
            self._intervals_waiting -= len(span)
        seconds_left = max(self._deadline - time.monotonic(), 0)
        return seconds_left * max(share, 0.05)
