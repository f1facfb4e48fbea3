"""Run each method at growing budgets, and measure its time, memory and errors."""

from __future__ import annotations

import contextlib
import math
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spsbox import checks
from spsbox.bench import reference
from spsbox.bench.grid import ScaledProblem, sample_grid
from spsbox.bench.results import Comparison
from spsbox.bench.runs import METHODS, Run
from spsbox.interval.dyadic import Floats
from spsbox.notes import Kind, of_kind
from spsbox.region.region import MEMORY_LIMIT, TOL, Progress, Region
from spsbox.region.results import Box, Paving, Result, Status

Solved = TypeVar("Solved", bound=Result)
START_TOL = 0.01  # that of the start box which `pave` finds for itself
_GROWTH = 5.0  # of the work from one budget to the next
_RUNGS = 12
_REFERENCE_TIME = 10  # times the limit of a run
_FASTEST_GRID = 1e10  # points a second: no machine does more


@dataclass(frozen=True, eq=False)
class _Answer:
    setting: str
    hull: Floats
    volume: tuple[float, float] = (math.nan, math.nan)
    is_last: bool = False  # more work would not improve it, or does not fit the budget


Work = Callable[[], _Answer | Paving]


def compare(
    region: Region,
    *,
    time_limit: float = 1.0,
    memory_limit: float = MEMORY_LIMIT,
    threads: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Time `box`, `pave` with and without contraction, and a NumPy grid over the same start box.

    Each runs at growing budgets, up to `time_limit` seconds a run; in all that takes about ten times as
    long. `threads` are the solver's; the grid gets BLAS's. Ctrl-C returns the runs made so far.
    """
    if not isinstance(region, Region):
        raise ValueError(f"compare takes a Region, not {type(region).__name__}")
    if checks.positive(time_limit, "the time limit") == math.inf:
        raise ValueError("a comparison needs a finite time limit, since the budgets grow until they reach it")
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of the share done, not {progress!r}")
    bench = _Bench(region, time_limit, {"memory_limit": memory_limit, "threads": threads})
    truth = bench.true_hull(TOL)
    status: Status = truth.status
    if status == "empty":
        bench.notes += [*truth.notes, "An empty region leaves nothing to compare."]
    elif not np.isfinite(truth.outer).all():
        raise ValueError(
            " ".join(["cannot lay a grid over a region with no finite outer box.", *truth.notes])
        )
    else:
        try:
            bench.run_all(truth, progress or (lambda share: None))
        except KeyboardInterrupt:
            status = "budget"
            bench.notes.append("Interrupted. These are the runs made so far.")
    return Comparison(
        names=region.names,
        runs=tuple(bench.runs),
        hull=truth.attained,
        volume=bench.sample.volume,
        volume_noise=bench.sample.noise,
        threads=threads,
        status=status,
        notes=tuple(bench.notes),
    )


class _Bench:
    def __init__(self, region: Region, seconds: float, limits: dict[str, Any]) -> None:
        self._region, self._seconds, self._limits = region, seconds, limits
        self._n = len(region.names)
        self.runs: list[Run] = []
        self.notes: list[str] = []
        self.sample = reference.NO_SAMPLE

    def true_hull(self, tol: float) -> Box:
        seconds = _REFERENCE_TIME * max(self._seconds, 1.0)
        return _uninterrupted(self._region.box(tol, time_limit=seconds, **self._limits))

    def run_all(self, truth: Box, progress: Progress) -> None:
        if truth.status != "converged":
            self.notes.append(
                "The true hull was not pinned down in time. Errors are measured from the furthest points "
                "proven inside, which overstates the solver's and understates the grid's."
            )
        self._sample_volume()
        ladders: dict[str, list[Work]] = {
            "box": [partial(self._box, tol) for tol in (1e-2, 1e-4, TOL)],
            "contraction": [partial(self._pave, gap, True) for gap in self._gaps()],
            "bisection": [partial(self._pave, gap, False) for gap in self._gaps()],
            "grid": self._grids(truth),
        }
        for done, (method, ladder) in enumerate(ladders.items()):
            progress((done + 1) / (len(ladders) + 1))
            kept = self._climb(method, ladder)
            if method in ("contraction", "bisection") and len(kept) == 1 and kept[0][2] >= self._seconds:
                kept = self._stalled(method) + kept
            for work, answer, seconds in kept:
                self.runs.append(self._judged(method, answer, seconds, _megabytes(work), truth))

    def _sample_volume(self) -> None:
        """From a paving that follows the region's tilt, where there can be one. This also loads the paver."""
        gap = self._gaps()[_RUNGS // 2 - 1]
        for frame in ("whitened", "axes"):
            pave = partial(self._region.pave, frame=frame, time_limit=self._seconds, **self._limits)
            try:
                _uninterrupted(pave(eps=0.9, time_limit=self._seconds / 10))
                paving = _uninterrupted(pave(gap=gap))
            except ValueError:
                continue
            self.sample = reference.sample_volume(self._region, paving, self._seconds / 2)
            break
        if self.sample is reference.NO_SAMPLE:
            self.notes.append(
                "The volume could not be measured: it is zero, beyond the range of doubles, or too small a "
                "share of the paving reached in this time."
            )

    def _gaps(self) -> list[float]:
        """The work goes as the boundary's volume over the inner one, to the power 1 − n."""
        power = max(self._n - 1, 1)
        odds = 12 * self._n * (300 * _GROWTH ** np.arange(_RUNGS)) ** (-1 / power)
        return [min(float(f"{gap:.2g}"), 0.99) for gap in odds / (1 + odds)]

    def _fresh(self) -> Region:
        """The same region with nothing cached, so that every run starts from the sums."""
        region = self._region
        return Region.of(region.sums, region.settings)

    def _box(self, tol: float) -> _Answer:
        box = _uninterrupted(self._fresh().box(tol, time_limit=self._seconds, **self._limits))
        is_last = box.status != "converged"
        return _Answer("stopped early" if is_last else f"tol {tol:g}", box.outer, is_last=is_last)

    def _stalled(self, method: str) -> list[tuple[Work, _Answer, float]]:
        """Where even the first gap is out of reach, the smaller budgets are shorter times."""
        if method == "contraction":
            self.notes.append(
                "Axis-aligned boxes make slow progress here, as they do with many parameters or on a thin, "
                'tilted region. For the latter, pave with --frame whitened (or frame="whitened").'
            )
        pave = partial(self._pave, self._gaps()[0], method == "contraction")
        runs = [run for power in (-2, -1) for run in self._climb(method, [partial(pave, _GROWTH**power)])]
        return [run for run in runs if run[2] < self._seconds / 2]

    def _pave(self, gap: float, contract: bool, share: float = 1.0) -> Paving:
        limits = {"time_limit": share * self._seconds, **self._limits}
        return _uninterrupted(self._fresh().pave(gap, contract=contract, **limits))

    def _grids(self, truth: Box) -> list[Work]:
        if self._region.model.lacks_frame:
            self.notes.append("No grid was run: the sums are too inexact to test a point.")
            return []
        if 2**self._n > _FASTEST_GRID * self._seconds:
            self.notes.append(f"No grid was run: just 2 points an axis make 2^{self._n} points.")
            return []
        start = self.true_hull(START_TOL).outer if truth.status == "converged" else truth.outer
        problem = ScaledProblem.of(self._region, start)
        sizes = np.maximum(np.round((1000 * _GROWTH ** np.arange(_RUNGS)) ** (1 / self._n)), 2)
        return [partial(self._grid, problem, int(per_axis)) for per_axis in np.unique(sizes)]

    def _grid(self, problem: ScaledProblem, per_axis: int) -> _Answer:
        found = sample_grid(problem, per_axis, self._region.sums.seed, self._seconds)
        return _Answer(f"{per_axis:,} an axis", found.hull, (found.volume, found.volume))

    def _climb(self, method: str, ladder: Iterable[Work]) -> list[tuple[Work, _Answer, float]]:
        """Take the rungs until one nears the time limit. Of those that take about as long, keep the last."""
        kept: list[tuple[Work, _Answer, float]] = []
        level = 0.0
        for work in ladder:
            try:
                answer, seconds = _timed(work, self._seconds / 20)
            except (TimeoutError, ValueError) as error:
                if not kept:
                    self.notes.append(f"No result from the {METHODS[method]}: {error}")
                break
            if seconds < 2 * level:
                kept.pop()
            else:
                level = seconds
            kept.append((work, answer, seconds))
            if answer.is_last or seconds > self._seconds / 3:
                break
        return kept

    def _judged(self, method: str, answer: _Answer, seconds: float, megabytes: float, truth: Box) -> Run:
        lower, upper = (bound / self.sample.volume - 1 for bound in answer.volume)
        return Run(
            method=method,
            setting=answer.setting,
            seconds=seconds,
            megabytes=megabytes,
            face_errors=reference.face_errors(answer.hull, truth),
            volume_errors=(lower, upper),
            cut_off=self.sample.share_outside(answer.hull) if method == "grid" else 0.0,
        )


def _uninterrupted(result: Solved) -> Solved:
    """The solver takes Ctrl-C as a spent budget, but here it should end the whole comparison."""
    if of_kind(result.notes, Kind.INTERRUPTED):
        raise KeyboardInterrupt
    return result


def _timed(work: Work, brief: float) -> tuple[_Answer, float]:
    """The answer and its time: for brief work, the best of three."""
    times: list[float] = []
    while len(times) < 3 and min(times, default=0) < brief:
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return _read_paving(answer) if isinstance(answer, Paving) else answer, min(times)


def _read_paving(paving: Paving) -> _Answer:
    parts = [part for part in (paving.inner, paving.boundary) if len(part)]
    hull = np.full((len(paving.names), 2), np.nan)
    for axis in range(len(hull) if parts else 0):
        hull[axis, 0] = min(part[:, axis, 0].min() for part in parts)
        hull[axis, 1] = max(part[:, axis, 1].max() for part in parts)
    is_last = paving.status != "converged" or len(paving.boundary) == 0
    return _Answer(f"gap {paving.gap:.3g}", hull, paving.volume, is_last)


def _megabytes(work: Work) -> float:
    """From a run of its own, since tracing slows Python down."""
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        # A grid that runs out of time has long since reached its peak.
        with contextlib.suppress(TimeoutError, ValueError):
            work()
        return (tracemalloc.get_traced_memory()[1] - before) / 1e6
    finally:
        if not was_tracing:
            tracemalloc.stop()
