"""Decide quadrics on a box, and cut the box by the q-relaxed intersection of what the rest allow."""

from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Floats, Ints
from spsbox.interval.enclosure import describe, enclose
from spsbox.runtime.compiled import hot_step
from spsbox.solver.quadrics import Quadrics


class Contractor(NamedTuple):
    """A depth-first search's working space. A box inherits its parent's undecided quadrics and need."""

    tables: Floats
    convex: bool
    undecided: Ints  # (depth, quadrics); depth 0 has them all
    counts: Ints
    needs: Ints
    shape: Floats
    slopes: Floats  # for each undecided quadric of the last box
    rooms: Floats  # likewise: −lower, then upper
    cuts: Floats


def new_contractor(quadrics: Quadrics, depth: int) -> Contractor:
    count, n = len(quadrics), quadrics.n
    undecided = np.empty((depth + 1, count), dtype=np.int64)
    undecided[0] = np.arange(count)
    return Contractor(
        tables=quadrics.tables,
        convex=quadrics.convex,
        undecided=undecided,
        counts=np.full(depth + 1, count),
        needs=np.full(depth + 1, quadrics.need),
        shape=np.empty(2 * n + n * (n + 1) // 2),
        slopes=np.empty((count, n)),
        rooms=np.empty((2, count)),
        cuts=np.empty(count),
    )


@hot_step
def decide(n: int, c: Contractor, depth: int, lo: Floats, hi: Floats) -> tuple[int, int, bool]:
    """Fill level `depth` + 1 for this box. Returns its need, its undecided count, and if its centre is in.

    The box is inside if the need is at most 0, and outside if the need exceeds the count.
    """
    describe(n, lo, hi, c.shape)
    inherited, undecided = c.undecided[depth], c.undecided[depth + 1]
    total, need = c.counts[depth], c.needs[depth]
    count = at_centre = 0
    for i in range(total):
        j = np.uint64(inherited[i])
        place = np.uint64(count)
        lower, upper, centre = enclose(n, c.tables[j], c.convex, c.shape, c.slopes[place])
        undecided[place], c.rooms[0, place], c.rooms[1, place] = j, -lower, upper
        is_open = (not upper < 0) & (not lower > 0)
        need -= upper < 0
        count += is_open
        at_centre += is_open & (centre < 0)
        if need <= 0:
            break
    c.counts[depth + 1], c.needs[depth + 1] = count, need
    return need, count, at_centre >= need


@hot_step
def reaches(
    c: Contractor, axis: int, width: float, count: int, misses: int, side: int
) -> tuple[float, float]:
    """How far from lo, and how far from hi, a point can be at which all but `misses` quadrics may hold.

    With `side` 1, "may fail" takes the place of "may hold". `width` stands for no limit.
    """
    sign = 1.0 if side == 0 else -1.0
    lows = highs = 0
    for i in range(np.uint64(count)):
        swing = sign * c.slopes[i, axis] * width
        lows += c.rooms[side, i] < swing
        highs += c.rooms[side, i] < -swing
    return (
        _reach(c, axis, sign * width, count, misses, side) if lows > misses else width,
        _reach(c, axis, -sign * width, count, misses, side) if highs > misses else width,
    )


@hot_step
def _reach(c: Contractor, axis: int, signed_width: float, count: int, misses: int, side: int) -> float:
    cuts = 0
    for i in range(np.uint64(count)):
        c.cuts[np.uint64(cuts)] = c.rooms[side, i] / abs(c.slopes[i, axis])
        cuts += c.rooms[side, i] < c.slopes[i, axis] * signed_width
    # A directed rounding can make this count differ from the caller's.
    return ranked(c.cuts, cuts, misses) if cuts > misses else abs(signed_width)


@hot_step
def ranked(values: Floats, count: int, rank: int) -> float:
    """The value with `rank` others below it, found from the nearer end."""
    sign = 1.0 if 2 * rank < count else -1.0
    last = min(rank, count - 1 - rank)
    for done in range(np.uint64(last + 1)):
        least = sign * values[done]
        for i in range(np.uint64(done + 1), np.uint64(count)):  # no branches: they would be mispredicted
            value = sign * values[i]
            values[i], least = sign * max(value, least), min(value, least)
    return sign * least
