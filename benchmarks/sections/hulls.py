"""`box` on the reference cases, and against the peers that also find a box."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.measure import Timed, check, require, timed, timed_in_numpy
from benchmarks.page import Report, Target, small, table, time_of, times, versions
from benchmarks.peers.direct_grid import direct_grid_box
from benchmarks.peers.ellipsoid import ellipsoid_box
from benchmarks.peers.scip import scip_box
from spsbox import Box
from spsbox.bench.grid import sample_grid
from spsbox.bench.reference import face_errors
from spsbox.bench.report import duration, percent

TRUST = 2e-6  # of a width: the tolerance, and a peer's rounding errors
SCIP_TRUST = 1e-3  # its feasibility tolerance is multiplied by the big M
SCIP_CAPS = {"paper3": 12.0, "field3": 45.0, "fir5": 20.0}
GRID_SIZES = {"field2": 1000, "paper3": 200, "field3": 100, "gauss4": 60, "fir5": 16}


def our_box(case: Case, quick: bool, time_limit: float = 10) -> Timed[Box]:
    """From raw rows."""
    return timed(lambda: case.region().box(time_limit=1 if quick else time_limit), 0.02 if quick else 0.3)


def reference_cases(quick: bool) -> Report:
    names = ["paper2", "fir50", "degree5"] if quick else cases.NAMES
    runs = {name: our_box(cases.reference(name), quick) for name in names}
    rows, agreeing = [], 0
    for name, ours in runs.items():
        case, box = cases.reference(name), ours.value
        error = float(face_errors(box.outer, box).max())
        agreeing += box.status == "converged" and error <= TRUST
        settings = (case.n, f"{len(case.y):,}", box.m, box.q, box.norm)
        rows.append((name, *settings, time_of(box, ours.seconds), box.status, small(error)))
    wanted = f"all converge, within {small(TRUST)}"
    targets = [Target("the reference cases", wanted, f"{agreeing} of {len(runs)}", agreeing == len(runs))]
    for name in filter(runs.__contains__, cases.HARD):
        ratio, converged = runs[name].seconds / runs["fir50"].seconds, runs[name].value.status == "converged"
        targets.append(Target.slowdown(f"`box` on {name}, against fir50", ratio, 10, converged))
    header = ("case", "n", "rows", "m", "q", "norm", "`box`", "status", "loosest face")
    return Report(table(header, rows), targets)


def against_ellipsoid(quick: bool) -> Report:
    rows, targets = [], []
    names = ["field2", "fir20"] if quick else cases.NAMES
    chosen = [case for case in map(cases.reference, names) if case.norm == "whitened"]
    works = [partial(ellipsoid_box, case.X, case.y, case.signs, case.q) for case in chosen]
    for case, theirs in zip(chosen, timed_in_numpy(works, 0.02 if quick else 0.3), strict=True):
        errors = case.errors(theirs.value)
        check(errors.min() > -TRUST, f"the ellipsoid cuts the hull of {case.name}")
        excess = errors.sum(axis=1)
        too_wide = " to ".join(dict.fromkeys(percent(share, "") for share in (excess.min(), excess.max())))
        ours = our_box(case, quick)
        ratio, converged = ours.seconds / theirs.seconds, ours.value.status == "converged"
        too_wide = too_wide if np.isfinite(excess).all() else "unbounded"
        rows.append((case.name, duration(theirs.seconds), too_wide, times(ratio, not converged)))
        if case.name in ("fir20", "fir50"):
            targets.append(Target.slowdown(f"`box` on {case.name}", ratio, 10, converged))
    header = ("case", "ellipsoid", "its sides are too wide by", "`box`'s time over the ellipsoid's")
    return Report(table(header, rows), targets)


def against_scip(quick: bool) -> Report:
    require("pyscipopt", "pyscipopt")
    rows, targets = [], []
    for case in map(cases.reference, ["paper3", "field3"] if quick else SCIP_CAPS):
        ours = our_box(case, quick)
        theirs = scip_box(case.scaled(widen=1.25), 1.0 if quick else SCIP_CAPS[case.name])
        errors = case.errors(theirs.outer)
        check(errors.min() > -SCIP_TRUST, f"SCIP's bound cuts the hull of {case.name}")
        check(not (case.errors(theirs.attained) > SCIP_TRUST).any(), f"SCIP leaves the hull of {case.name}")
        solved = np.abs(errors[theirs.solved])
        check((solved < SCIP_TRUST).all(), f"a face that SCIP solved is off on {case.name}")
        is_capped, ratio = not theirs.solved.all(), theirs.seconds / ours.seconds
        rows.append(
            (
                *(
                    case.name,
                    "over " * is_capped + duration(theirs.seconds),
                    f"{len(solved)} of {2 * case.n}",
                ),
                *(
                    small(solved.max()) if len(solved) else "",
                    duration(ours.seconds),
                    times(ratio, is_capped),
                ),
            )
        )
        if case.name in ("field3", "fir5"):
            targets.append(Target.speedup(f"`box` on {case.name}", ratio, 1000, is_capped))
    header = ("case", "SCIP", "faces solved", "their worst error", "`box`", "speed-up")
    return Report(f"{table(header, rows)}\n\nWith {versions('pyscipopt')}.", targets)


def against_grid(quick: bool) -> Report:
    rows, targets = [], []
    for case in map(cases.reference, ["gauss4"] if quick else cases.SMALL):
        per_axis, problem = 12 if quick else GRID_SIZES[case.name], case.scaled()
        ours = our_box(case, quick)
        works: list[Any] = [
            partial(sample_grid, problem, per_axis),
            partial(direct_grid_box, case, problem.start, per_axis),
        ]
        tuned, direct = timed_in_numpy(works, 0.5)
        errors = case.errors(tuned.value.hull)
        check(errors.max() < TRUST, f"the grid leaves the hull of {case.name}")
        check(np.allclose(errors, case.errors(direct.value), atol=1e-9), f"the grids differ on {case.name}")
        grids = {"direct": direct.seconds, "tuned": tuned.seconds}
        rows.append(
            (
                *(case.name, f"{per_axis:,}", percent(-errors.mean(), ""), percent(-errors.min(), "")),
                *(f"{duration(seconds)} ({times(seconds / ours.seconds)})" for seconds in grids.values()),
                duration(ours.seconds),
            )
        )
        for kind, seconds in grids.items() if case.name == "gauss4" else ():
            work = f"`box` on gauss4, against the {kind} grid"
            targets.append(Target.speedup(work, seconds / ours.seconds, 150))
    header = ("case", "points an axis", "mean face short by", "worst", "direct grid", "tuned grid", "`box`")
    return Report(table(header, rows), targets)
