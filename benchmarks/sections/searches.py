"""What makes the search for a box harder: inequalities, instruments, a large m, and a short table."""

from functools import partial
from typing import Any

import numpy as np

import spsbox
from benchmarks.cases import Random, real_data, synthetic
from benchmarks.measure import Timed, timed
from benchmarks.page import Report, Target, table, time_of, times
from spsbox import Box
from spsbox.bench.report import duration
from spsbox.interval.dyadic import Floats

Comparison = tuple[str, Timed[Box], Timed[Box], float | None]  # the work, its run, an easy run, a target
_LIMIT = 5.0


def searches(quick: bool) -> Report:
    comparisons = [*_inequalities(quick), *_instruments(quick), *_large_m(quick)]
    rows, targets = [], []
    for work, hard, easy, most in comparisons:
        ratio, converged = hard.seconds / easy.seconds, hard.value.status == "converged"
        rows.append(
            (work, time_of(hard.value, hard.seconds), duration(easy.seconds), times(ratio, not converged))
        )
        targets += [Target.slowdown(work, ratio, most, converged)] if most else []
    short = _short_table(quick)
    text = f"{table(('`box` with', 'time', 'without', 'ratio'), rows)}\n\n{short.work}: {short.measured}."
    return Report(text, [*targets, short])


def _box(quick: bool, X: Floats, y: Floats, **options: Any) -> Timed[Box]:
    region = partial(spsbox.confidence_region, X, y, **options)
    return timed(lambda: region().box(time_limit=_LIMIT), 0 if quick else 0.4)


def _inequalities(quick: bool) -> list[Comparison]:
    n, random = 6 if quick else 30, Random(0)
    X = random.standard_normal((40 * n, n))
    sparse = partial(_box, quick, X, X[:, :3].sum(axis=1) + random.laplace(size=len(X)))
    X = np.column_stack([np.ones(100), random.standard_normal((100, 3)), np.arange(100) < 3])
    dummy = partial(_box, quick, X, X[:, 1] + random.laplace(size=100))
    slopes = [(-np.inf, np.inf), *[(0, np.inf)] * 3, (-np.inf, np.inf)]
    free = sparse()
    return [
        (f"{n} non-negative parameters, {n - 3} of them truly zero", sparse(search=(0, np.inf)), free, 5),
        ("the same, each between 0 and 10", sparse(search=(0, 10)), free, None),
        ("non-negative slopes beside a dummy of 3 rows", dummy(search=slopes), dummy(), None),
    ]


def _instruments(quick: bool) -> list[Comparison]:
    cases = [(f"strong instruments, n = {n}", n, 40 * n, 1.0, 5.0) for n in ((5,) if quick else (5, 10, 20))]
    cases.append(("a weak instrument, n = 16: proven unbounded", 16, 3000, 0.02, 20.0))
    comparisons: list[Comparison] = []
    for work, n, rows, strength, most in cases:
        random = Random(0)
        X, noise = random.standard_normal((rows, n)), random.laplace(size=rows)
        instruments = X[:, :2].copy()
        X[:, :2] = (
            [strength, 1] * instruments + 0.3 * noise[:, None] + 0.5 * random.standard_normal((rows, 2))
        )
        box = partial(_box, quick, X, X.sum(axis=1) + noise)
        comparisons.append((work, box(endogenous=[0, 1], instruments=instruments), box(), most))
    return comparisons


def _large_m(quick: bool) -> list[Comparison]:
    X, y = real_data("stackloss")
    totals = []
    for m in (1000, 100):
        runs = [_box(quick, X, y, m=m, q=m // 20, seed=seed) for seed in range(1 if quick else 6)]
        worst = min(runs, key=lambda run: run.value.status == "converged")
        totals.append(Timed(worst.value, sum(run.seconds for run in runs)))
    return [("m = 1000 in place of 100, on `stackloss`; six seeds together", totals[0], totals[1], 30)]


def _short_table(quick: bool) -> Target:
    n = 8 if quick else 50
    box = synthetic(n, rows=2 * n).region().box(time_limit=_LIMIT)
    answered = int((np.isfinite(box.outer) | np.isinf(box.attained)).sum())
    return Target(
        f"`box` on {n} parameters and {2 * n} rows, within {_LIMIT:g} s",
        "every face finite or proven infinite",
        f"{answered} of {2 * n} faces are finite or proven infinite, with status `{box.status}`",
        answered == 2 * n,
    )
