"""`pave` against the other pavers: how long it takes to reach the gap that they reach."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.measure import Timed, check, in_own_process, require, timed
from benchmarks.page import Report, Target, table, times, versions
from benchmarks.peers.codac_paver import codac_paving
from benchmarks.peers.paved import Paved
from benchmarks.peers.sivia import sivia_paving
from spsbox import Paving, Region
from spsbox.bench.grid import ScaledProblem
from spsbox.bench.report import duration

_HEADER = (
    "its gap",
    "its boxes",
    "`pave`",
    "speed-up",
    "on one thread",
    "and without contraction",
    "from raw rows",
)


def against_codac(quick: bool) -> Report:
    require("codac", "codac")
    rows, targets = [], []
    for case in map(cases.reference, ["gauss4"] if quick else cases.SMALL):
        has_target = case.name in ("field3", "gauss4")
        row, ratio = _race(case, codac_paving, 0.4 if quick else 10.0 if has_target else 3.0, quick)
        rows.append(row)
        if has_target:
            targets.append(Target.speedup(f"`pave` on {case.name}, to Codac's gap", ratio, 1500))
    return Report(f"{table(('case', 'Codac', *_HEADER), rows)}\n\nWith {versions('codac')}.", targets)


def against_sivia(quick: bool) -> Report:
    require("interval", "pyinterval")
    names, seconds = (["paper2"], 0.4) if quick else (cases.SMALL, 4.0)
    rows = [_race(cases.reference(name), sivia_paving, seconds, quick)[0] for name in names]
    return Report(f"{table(('case', 'SIVIA', *_HEADER), rows)}\n\nWith {versions('pyinterval')}.")


def check_paving(case: Case, problem: ScaledProblem, theirs: Paved) -> None:
    """Its inner boxes must lie in the region, and its boxes must cover random points of the region."""
    region, n = case.region(), case.n
    random = np.random.default_rng(0)

    def is_inside(points: np.ndarray) -> np.ndarray:
        return region.contains(problem.in_parameters(points.T).T)

    points = random.uniform(theirs.inner[..., 0], theirs.inner[..., 1])
    check(not len(points) or is_inside(points).all(), f"the peer's inner boxes leave {case.name}'s region")
    points = random.uniform(-1, 1, (2000, n))
    lo, hi = np.concatenate([theirs.inner, theirs.boundary]).transpose(2, 0, 1)
    covered = (((lo <= point) & (point <= hi)).all(axis=1).any() for point in points[is_inside(points)])
    check(all(covered), f"the peer's boxes miss a part of {case.name}'s region")


def _race(case: Case, peer: Any, seconds: float, quick: bool) -> tuple[tuple[str, ...], float]:
    problem = case.scaled()
    theirs = in_own_process(peer, problem, seconds)
    check_paving(case, problem, theirs)
    gap = min(theirs.gap, 0.999)  # a peer with no inner box is raced to a gap that it did not even reach

    region = case.region()

    def pave(make: Callable[[], Region] = lambda: region, **options: Any) -> Timed[Paving]:
        ours = timed(lambda: make().pave(gap, **options), 0.02 if quick else 0.25)
        check(ours.value.gap <= gap, f"spsbox did not reach the gap {gap:.3g} on {case.name}")
        return ours

    ours, alone, bisecting = pave(), pave(threads=1), pave(threads=1, contract=False)
    ratio, has_inner = theirs.seconds / ours.seconds, theirs.gap < 1
    row = (
        *(case.name, duration(theirs.seconds), f"{theirs.gap:.3g}" if has_inner else "1 (no inner box)"),
        *(f"{len(theirs.inner) + len(theirs.boundary):,}", duration(ours.seconds)),
        *(times(ratio, not has_inner), duration(alone.seconds), duration(bisecting.seconds)),
        duration(pave(case.region).seconds),
    )
    return row, ratio
