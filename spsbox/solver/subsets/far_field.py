"""Does a set of indefinite quadrics reach infinity? If not, how far does it reach?

A form is homogeneous in z = (d, t), and infinity is t = 0. Every far point is a multiple of one with some
d_a = 1, the other |d_b| ≤ 1 and a small t, so n bounded searches cover them all.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.interval.lagrangian import each_holds_at
from spsbox.runtime.budget import Budget
from spsbox.solver.goal import Found, Goal
from spsbox.solver.quadrics import Quadrics, cube
from spsbox.solver.subsets.search import SubsetSearch
from spsbox.solver.subsets.slabs import maximise_by_slabs

_STARTS = 8
_STEPS = 40


class Reach(NamedTuple):
    radius: float = math.inf  # a proven bound on ‖d‖∞
    escape: Floats | None = None  # a direction in which enough quadrics are proven to curve down
    complete: bool = True  # more work would not help


def guess_reach(quadrics: Quadrics) -> Reach:
    """A quick local search, which nearly always finds an escape if there is one."""
    guess = _approx_escape(quadrics)
    return Reach(escape=guess) if curves_down(quadrics, guess) else Reach(complete=False)


def reach(quadrics: Quadrics, quota: int, budget: Budget) -> Reach:
    axes = list(range(quadrics.n))
    for radius in 2.0 ** np.arange(2, 44, 4):
        found = budget.map(lambda axis: _look(quadrics, axis, radius, quota, budget), axes)  # noqa: B023
        for axis, each in zip(axes, found, strict=True):
            far = np.where(np.arange(quadrics.n) == axis, 1.0, each.witness)
            if each.attained > -math.inf and curves_down(quadrics, far):
                return Reach(escape=far)
        if any(not each.complete and each.attained == -math.inf for each in found):
            return Reach(complete=False)
        axes = [axis for axis, each in zip(axes, found, strict=True) if each.outer > -math.inf]
        if not axes:
            return Reach(radius)
    return Reach()


def curves_down(quadrics: Quadrics, direction: Floats) -> bool:
    """Are enough quadrics proven to? Then they hold far out on every line in about this direction."""
    far = np.append(np.ldexp(direction, 1 - np.frexp(np.abs(direction).max())[1]), 0.0)
    return bool(each_holds_at(quadrics.forms, quadrics.radius, quadrics.sizes, far).sum() >= quadrics.need)


def _look(quadrics: Quadrics, axis: int, radius: float, quota: int, budget: Budget) -> Found:
    """Seek a point whose largest coordinate is on `axis`, beyond `radius`. There it gives t × radius."""
    order, scales = np.arange(quadrics.n + 1), np.ones(quadrics.n + 1)
    order[[axis, -1]], scales[axis] = (quadrics.n, axis), 1 / radius
    forms = np.ascontiguousarray(quadrics.forms[:, order][:, :, order] * np.outer(scales, scales))
    goal = Goal(-math.inf, 2.0, 0.05, -math.inf, quota, wanted=-2.0)
    chart = replace(quadrics, forms=forms, convex=False)
    return maximise_by_slabs(
        SubsetSearch(chart, cube(quadrics.n)), np.eye(quadrics.n)[axis], goal, budget.stop
    )


def _approx_escape(quadrics: Quadrics) -> Floats:
    """A direction in which the quadric ranked `need` curves down as far as a local search can find."""
    blocks, need = quadrics.forms[:, :-1, :-1], quadrics.need

    def curvatures(direction: Floats) -> Floats:
        return blocks @ direction @ direction

    def score(direction: Floats) -> float:
        return float(np.partition(curvatures(direction), need - 1)[need - 1])

    starts = sorted(np.linalg.eigh(blocks[:256])[1][:, :, 0], key=score)[:_STARTS]
    best = starts[0]
    for direction in starts:
        mean = np.zeros_like(blocks[0])
        for _ in range(_STEPS):
            if score(best) < -1e-6:
                return best
            values = curvatures(direction)
            chosen = np.argsort(values)[:need]
            mean = 0.8 * mean + blocks[chosen].mean(axis=0) + blocks[chosen[-1]]
            direction = np.linalg.eigh(mean)[1][:, 0]
            best = min(best, direction, key=score)
    return best
