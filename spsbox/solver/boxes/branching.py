"""The largest wᵀd over a box inside [−1, 1]ⁿ, by contraction and bisection. It takes any quadrics.

Depth-first passes at ever finer tolerances need no queue, so memory stays constant, and each finished pass
leaves a valid bound.
"""

import math

import numpy as np

from spsbox.interval.dyadic import Floats, Ints
from spsbox.interval.lagrangian import dot, value_error
from spsbox.runtime.compiled import ZERO, kernel, step
from spsbox.solver.boxes.contractor import Contractor, decide, new_contractor, reaches
from spsbox.solver.goal import Found, Goal, slack
from spsbox.solver.quadrics import Quadrics

_FINEST = 2.0**-47
_CLOSED, _BEST, _ATTAINED, _WORK = 0, 1, 2, 3


def maximise_in_box(quadrics: Quadrics, box: Floats, direction: Floats, goal: Goal, stop: Ints) -> Found:
    """`box` is (2, n): the lower corner, then the upper."""
    depth = 50 * quadrics.n + 2
    witness = np.zeros(quadrics.n)
    tally = np.array([-np.inf, goal.best, -np.inf, 0.0])
    space = np.empty((depth + 1, 2, quadrics.n)), np.empty(depth + 1, dtype=np.int64), np.empty(quadrics.n)
    outer, complete = _passes(
        new_contractor(quadrics, depth), box, direction, goal, stop, tally, witness, *space
    )
    return Found(outer, tally[_ATTAINED], witness, complete)


@kernel
def _passes(
    c: Contractor,
    box: Floats,
    direction: Floats,
    goal: Goal,
    stop: Ints,
    tally: Floats,
    witness: Floats,
    stack: Floats,
    depths: Ints,
    corner: Floats,
) -> tuple[float, bool]:
    n = len(direction)
    outer, gap = math.inf, 0.25
    while True:
        tally[_CLOSED] = -math.inf
        for a in range(n):
            stack[0, 0, a], stack[0, 1, a] = box[0, a], box[1, a]
        depths[0], top = 0, ZERO
        while top >= 0:
            if tally[_WORK] > goal.quota or stop[0]:
                for waiting in range(top + 1):
                    _close(tally, _highest(direction, stack[waiting], corner))
                return min(outer, tally[_CLOSED]), False
            margin = max(gap, slack(goal, tally[_BEST]))
            if _shrink(c, stack[top], depths[top], direction, margin, tally, witness, corner):
                top += _bisect(stack, depths, top, direction, max(margin / 16, _FINEST), tally, corner)
            else:
                top -= 1
        outer = min(outer, tally[_CLOSED])
        if outer <= tally[_BEST] + slack(goal, tally[_BEST]) or gap <= max(
            slack(goal, tally[_BEST]), _FINEST
        ):
            return outer, True
        gap = min(gap, outer - tally[_BEST]) / 8


@step
def _close(tally: Floats, bound: float) -> None:
    tally[_CLOSED] = max(tally[_CLOSED], bound)


@step
def _highest(direction: Floats, box: Floats, corner: Floats) -> float:
    """An upper bound on wᵀd over the box; `corner` gets the place."""
    for a in range(len(direction)):
        corner[a] = box[1, a] if direction[a] > 0 else box[0, a]
    return dot(direction, corner, len(direction)) + value_error(direction, corner)


@step
def _record(direction: Floats, point: Floats, tally: Floats, witness: Floats) -> None:
    value = dot(direction, point, len(direction)) - value_error(direction, point)
    if value > tally[_ATTAINED]:
        tally[_ATTAINED], tally[_BEST] = value, max(tally[_BEST], value)
        for a in range(len(direction)):
            witness[a] = point[a]


@step
def _shrink(
    c: Contractor,
    box: Floats,
    depth: int,
    direction: Floats,
    margin: float,
    tally: Floats,
    witness: Floats,
    corner: Floats,
) -> bool:
    """Contract the box in place. False if nothing is left to search in it."""
    n, lo, hi = len(direction), box[0], box[1]
    bound = _highest(direction, box, corner)
    cutoff = tally[_BEST] + margin
    if bound <= cutoff:
        _close(tally, bound)
        return False
    for a in range(n):  # drop the slab that lies under the cutoff
        cut = corner[a] - (bound - cutoff) / direction[a]
        if lo[a] < cut < hi[a]:
            side = 1 if direction[a] > 0 else 0
            kept, box[side, a] = box[side, a], cut
            _close(tally, _highest(direction, box, corner))
            box[side, a], box[1 - side, a] = kept, cut
            corner[a] = kept
    tally[_WORK] += (c.counts[depth] + 4) * (3 * n * n + 60)
    need, count, centre_inside = decide(n, c, depth, lo, hi)
    if need > count:
        return False
    if need <= 0:
        _record(direction, corner, tally, witness)
        _close(tally, bound)
        return False
    if centre_inside:
        _record(direction, c.shape, tally, witness)
    for a in range(n):
        start, end = lo[a], hi[a]
        from_lo, from_hi = reaches(c, a, 2.0, count, count - need, ZERO)
        lo[a], hi[a] = max(start, end - from_hi), min(end, start + from_lo)
        if lo[a] > hi[a]:
            return False
    if not centre_inside:  # a contracted box is mostly outside, but its downhill corner may not be
        for a in range(n):
            slope = 0.0
            for i in range(count):
                slope += c.slopes[i, a] / (c.rooms[0, i] + c.rooms[1, i])
            corner[a] = lo[a] if slope > 0 else hi[a]
        if decide(n, c, depth + 1, corner, corner)[0] <= 0:
            _record(direction, corner, tally, witness)
    return True


@step
def _bisect(
    stack: Floats, depths: Ints, top: int, direction: Floats, finest: float, tally: Floats, corner: Floats
) -> int:
    """Halve the top box, with the better half uppermost. Returns the change in the stack's height."""
    box, axis = stack[top], 0
    for a in range(len(direction)):
        axis = a if box[1, a] - box[0, a] > box[1, axis] - box[0, axis] else axis
    if box[1, axis] - box[0, axis] <= finest or depths[top] + 2 >= len(depths):
        _close(tally, _highest(direction, box, corner))
        return -1
    for a in range(len(direction)):
        stack[top + 1, 0, a], stack[top + 1, 1, a] = box[0, a], box[1, a]
    side = 0 if direction[axis] > 0 else 1
    stack[top + 1, side, axis] = stack[top, 1 - side, axis] = 0.5 * (box[0, axis] + box[1, axis])
    depths[top + 1] = depths[top] = depths[top] + 1
    return 1
