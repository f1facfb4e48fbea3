"""Threads and memory."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import cases
from benchmarks.measure import Unavailable, check, in_own_process, timed
from benchmarks.page import Report, Target, table, times
from spsbox.bench.report import duration

_STATUS = Path("/proc/self/status")
_UNLIMITED: dict[str, Any] = {"time_limit": None, "memory_limit": None}


def threads(quick: bool) -> Report:
    if (os.cpu_count() or 1) < 2:
        raise Unavailable("this machine has one core")
    gap, n = (0.5, 5) if quick else (0.11, 50)
    few, many = cases.synthetic(4).region(), cases.synthetic(n).region()
    works: dict[str, Callable[[int], Any]] = {
        f"`pave` to gap {gap}, n = 4": lambda count: few.pave(gap, threads=count, **_UNLIMITED).volume,
        f"`box`, n = {n}": lambda count: many.box(threads=count, **_UNLIMITED).outer.tolist(),
    }
    rows, ratios = [], []
    for label, work in works.items():
        # In turns, so that a change in the machine's load hits both alike.
        turns = [[timed(partial(work, count), 0) for count in (1, 2)] for _ in range(1 if quick else 3)]
        check(turns[0][0].value == turns[0][1].value, f"{label} depends on the number of threads")
        one, two = (min(run.seconds for run in runs) for runs in zip(*turns, strict=True))
        ratios.append(one / two)
        rows.append((label, duration(one), duration(two), times(one / two)))
    target = Target.speedup("a long paving, on two threads", ratios[0], 1.7)
    return Report(table(("work", "one thread", "two", "speed-up"), rows), [target])


def memory(quick: bool) -> Report:
    if not _STATUS.exists():
        raise Unavailable("peak memory is read from Linux's /proc")
    names = ["fir10"] if quick else ["field3", "degree10", "fir20", "fir50"]
    peaks = {name: in_own_process(_box_peak, name) for name in names}
    boxes = [(name, f"{peak:,.0f} MB") for name, peak in peaks.items()]
    most = max(peaks.values())
    targets = [Target("`box` on each case", "under 500 MB", f"at most {most:,.0f} MB", most < 500)]
    pavings = []
    for name, gap in [("field3", 0.03)] if quick else [("field2", 2e-5), ("field3", 0.012), ("gauss4", 0.08)]:
        count, size, growth = in_own_process(_paving_growth, name, gap)
        pavings.append((name, f"{gap:g}", f"{count:,}", f"{size:,.0f} MB", f"{growth:,.0f} MB"))
        wanted = "under 2× its result"
        targets.append(Target(f"`pave` on {name}", wanted, times(growth / size), growth < 2 * size))
    text = "\n\n".join(
        [
            table(("`box` on", "the whole process's peak"), boxes),
            table(("`pave` on", "gap", "boxes", "the result", "peak above start-up"), pavings),
        ]
    )
    return Report(text, targets)


def _megabytes(field: str) -> float:
    """Unlike getrusage, /proc does not count the peak of the process that started this one."""
    found = re.search(rf"{field}:\s*(\d+) kB", _STATUS.read_text())
    assert found is not None
    return int(found[1]) * 1024 / 1e6


def _box_peak(name: str) -> float:
    cases.reference(name).region().box(time_limit=10)
    return _megabytes("VmHWM")


def _paving_growth(name: str, gap: float) -> tuple[int, float, float]:
    case = cases.reference(name)
    case.region().pave(0.9)  # start-up: the libraries and the kernels
    before = _megabytes("VmRSS")
    paving = case.region().pave(gap, **_UNLIMITED)
    size = (paving.inner.nbytes + paving.boundary.nbytes) / 1e6
    return len(paving.inner) + len(paving.boundary), size, _megabytes("VmHWM") - before
