"""Balanced sums at m = 1024 against ordinary ones at m = 100."""

from functools import partial

import numpy as np

from benchmarks.measure import check, timed
from benchmarks.page import Report, Target, table, times
from spsbox import Sums
from spsbox.bench.report import duration
from spsbox.runtime.compiled import tier

_SIZES = ((1_000, 10), (10_000, 10), (100_000, 10), (1_000_000, 3), (1_000_000, 10), (200_000, 50))
_LONG = 100_000  # rows, from which the target applies


def balanced(quick: bool) -> Report:
    rows, targets = [], []
    for count, n in ((1_000, 2), (_LONG, 2)) if quick else _SIZES:
        X, y = np.split(np.random.default_rng(0).normal(size=(count, n + 1)), [n], axis=1)
        with tier("machine"):
            Sums.from_data(X[:1000], y[:1000])
            ordinary, ours = (timed(partial(Sums.from_data, X, y, balanced=kind)) for kind in (False, True))
        unsigned = [run.value.moments.gram[0].fractions() for run in (ordinary, ours)]
        check(unsigned[0] == unsigned[1], "the two kinds of signs give different unsigned sums")
        ratio = ours.seconds / ordinary.seconds
        rows.append((f"{count:,}", n, duration(ordinary.seconds), duration(ours.seconds), times(ratio)))
        if count >= _LONG:
            targets.append(Target.slowdown(f"balanced sums, {count:,} rows, n = {n}", ratio, 1, True))
    return Report(table(("rows", "n", "ordinary, m = 100", "balanced, m = 1024", "ratio"), rows), targets)
