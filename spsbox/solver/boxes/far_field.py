"""Does a set of indefinite quadrics reach infinity? If not, how far does it reach?

A form is homogeneous in z = (d, t), and infinity is t = 0. Every far point is a multiple of one with some
d_a = 1, the other |d_b| ≤ 1 and a small t, so n bounded searches cover them all.
"""

from dataclasses import replace

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.runtime.budget import Budget
from spsbox.solver.boxes.branching import maximise_in_box
from spsbox.solver.goal import Found, Goal
from spsbox.solver.quadrics import Quadrics

_STARTS = 8
_STEPS = 40


def reach(quadrics: Quadrics, quota: int, budget: Budget) -> tuple[float | None, bool]:
    """A proven bound on ‖d‖∞, or inf if the set is proven to hold an open cone; and if more work may help."""
    n = quadrics.n

    def look(axis: int, box: Floats) -> Found:
        order = np.arange(n + 1)
        order[[axis, n]] = n, axis
        forms = np.ascontiguousarray(quadrics.forms[:, order][:, :, order])
        chart = replace(quadrics, forms=forms, convex=False)
        return maximise_in_box(
            chart, box, np.eye(n)[axis], Goal(-np.inf, 8.0, 1.0, -np.inf, quota), budget.stop
        )

    def look_everywhere(height: float) -> list[Found]:
        boxes = np.where(np.eye(n), height, 1.0)[:, None, :] * [[-1.0], [1.0]]
        return budget.map(lambda axis: look(axis, boxes[axis]), range(n))

    guess = _approx_escape(quadrics)
    axis = int(np.abs(guess).argmax())
    point = np.clip(guess / guess[axis], -1, 1)
    point[axis] = 0.0
    if budget.map(lambda box: look(axis, box), [np.array([point, point])], brief=True)[0].attained > -np.inf:
        return np.inf, False
    found = look_everywhere(0.0)
    if any(each.attained > -np.inf for each in found):
        return np.inf, False
    if all(each.outer == -np.inf for each in found):
        for power in range(2, 44, 3):
            found = look_everywhere(2.0**-power)
            if all(each.outer == -np.inf for each in found):
                return 2.0**power, False
    return None, not all(each.complete for each in found)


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
