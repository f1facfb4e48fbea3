"""Codac's `pave` with `SepQInter`. Call it in a process of its own: the import changes the rounding mode."""

import math
import time
from typing import Any

import numpy as np

from benchmarks.peers.paved import Paved
from spsbox.bench.grid import ScaledProblem
from spsbox.interval.dyadic import Floats


def codac_paving(problem: ScaledProblem, seconds: float) -> Paved:
    """The run nearest to `seconds` of CPU. Codac stops at a box size, so shorter runs find that size."""
    import codac

    n = len(problem.start)
    separators = [_separator(codac, form) for form in problem.forms]
    region = codac.SepQInter(len(separators) - problem.need, *separators)  # how many a point may miss
    runs: list[Paved] = []
    eps, power = 1.5, max(n - 1, 1)
    while len(runs) < 12:
        started = time.process_time()
        paving = codac.pave(codac.IntervalVector([[-1, 1]] * n), region, eps)
        took = max(time.process_time() - started, 1e-4)
        parts = (paving.boxes(kind) for kind in (codac.PavingInOut.inner, codac.PavingInOut.bound))
        inner, boundary = (_as_array(boxes, n) for boxes in parts)
        runs.append(Paved(inner, boundary, took))
        if took > 0.7 * seconds:
            break
        aim = seconds if took > seconds / 12 else min(seconds / 6, 8 * took)
        eps *= (took / aim) ** (1 / (power + 0.5 * (len(inner) < len(boundary) / 2)))
    return min(runs, key=lambda run: abs(math.log(run.seconds / seconds)))


def _separator(codac: Any, form: Floats) -> Any:
    """The set where the form is negative.

    A convex form is written as a sum of squares, which Codac contracts far better than the expanded form.
    Its centred form is off: on these problems that doubles the time and hardly moves the gap.
    """
    n = len(form) - 1
    x = codac.VectorVar(n)

    def affine(slopes: Floats, constant: float, first: int) -> Any:
        terms = [float(slopes[a]) * x[a] for a in range(first, n)]
        return sum(terms[1:], terms[0]) + float(constant)

    try:
        root = np.linalg.cholesky(form[:n, :n])
        shifts = np.linalg.solve(root, form[:n, n])
        terms = [codac.sqr(affine(root[:, a], shifts[a], a)) for a in range(n)]
        limit = shifts @ shifts - form[n, n]
    except np.linalg.LinAlgError:
        terms = [float(form[a, a]) * codac.sqr(x[a]) for a in range(n)]
        terms += [x[a] * affine(2 * form[a], 2 * form[a, n], a + 1) for a in range(n - 1)]
        terms.append(float(2 * form[n - 1, n]) * x[n - 1])
        limit = -form[n, n]
    function = codac.AnalyticFunction([x], sum(terms[1:], terms[0]))
    return codac.SepInverse(function, codac.Interval(-codac.oo, float(limit)), False)


def _as_array(boxes: list[Any], n: int) -> Floats:
    sides = [[(box[a].lb(), box[a].ub()) for a in range(n)] for box in boxes if not box.is_empty()]
    return np.reshape(sides, (-1, n, 2))
