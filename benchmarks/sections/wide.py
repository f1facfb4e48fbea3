"""Many parameters: the time and memory of `box`, and how closely a time limit is kept."""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.cases import Case, synthetic
from benchmarks.measure import check, in_own_process, timed, timed_in_numpy
from benchmarks.page import Report, Target, table, times
from benchmarks.peers.ellipsoid import ellipsoid_box
from spsbox.bench.report import duration
from spsbox.network import diffuse, paper_scenario
from spsbox.region.warmup import warm_up
from spsbox.runtime.compiled import tier

_MOST_MEGABYTES = 600


def many_parameters(quick: bool) -> Report:
    warm_up()
    rows, targets = [], []
    chosen = [synthetic(n) for n in ((20,) if quick else (50, 100, 200))]
    works = [partial(ellipsoid_box, case.X, case.y, case.signs, case.q) for case in chosen]
    for case, theirs in zip(chosen, timed_in_numpy(works, 0.02 if quick else 1.0), strict=True):
        outer, seconds, converged, megabytes = in_own_process(_box, case, 0.02 if quick else 1.0)
        check(((theirs.value - outer) * [-1, 1]).min() > -1e-5, f"the ellipsoid cuts the hull at {case.name}")
        ratio, memory = seconds / theirs.seconds, f"{megabytes:,.0f} MB"
        rows.append(
            (case.n, f"{len(case.y):,}", duration(theirs.seconds), duration(seconds), times(ratio), memory)
        )
        targets.append(Target.slowdown(f"`box` at {case.name}, against the ellipsoid", ratio, 2.5, converged))
    targets.append(Target("its memory", f"under {_MOST_MEGABYTES} MB", memory, megabytes < _MOST_MEGABYTES))
    return Report(table(("n", "rows", "ellipsoid", "`box`", "ratio", "peak memory"), rows), targets)


def _box(case: Case, patience: float) -> tuple[np.ndarray, float, bool, float]:
    with tier("machine"):
        synthetic(2).region().box()  # loads the kernels
        ours = timed(lambda: case.region().box(), patience)
    return ours.value.outer, ours.seconds, ours.value.status == "converged", _peak_megabytes()


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # its `ru_maxrss` would include the parent's
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def time_limits(quick: bool) -> Report:
    warm_up()
    n, limits = (40, (0.02,)) if quick else (300, (0.1, 2.0))
    wide, short = synthetic(n, rows=10 * n), synthetic(n, rows=n // 2)
    jobs = {
        f"`box`, n = {n}": (wide, "box"),
        f"`intervals`, n = {n}": (wide, "intervals"),
        f"`box`, n = {n} on {n // 2} rows: exact algebra": (short, "box"),
    }
    overruns = {}
    with tier("machine"):
        for work, (case, method) in jobs.items():
            region = case.region()
            fresh = (type(region)(region.sums) for _ in limits)
            overruns[work] = list(map(_overrun, (getattr(each, method) for each in fresh), limits))
    network, X, y, _ = paper_scenario(size=200 if quick else 3000)
    consensus = partial(diffuse, network, X, y, protocol="metropolis", m=10)
    overruns[f"consensus on {network.size:,} nodes"] = [_overrun(consensus, limit) for limit in limits]
    rows = [(work, *(f"{late:.2f} s" for late in each)) for work, each in overruns.items()]
    worst = max(map(max, overruns.values()))
    target = Target("overrun of a time limit", "at most 1 s", f"{worst:.2f} s", worst <= 1)
    return Report(table(("work", *(f"overrun of {limit:g} s" for limit in limits)), rows), [target])


def _overrun(work: Callable[..., object], limit: float) -> float:
    started = time.perf_counter()
    work(time_limit=limit)
    return max(time.perf_counter() - started - limit, 0.0)
