"""Decide quadrics on a box, and cut the box by the q-relaxed intersection of what the rest allow."""

from typing import NamedTuple

import numpy as np

from spsbox.interval.compiled import hot_step
from spsbox.interval.dyadic import Floats, Ints
from spsbox.interval.enclosure import describe, enclose
from spsbox.solver.quadrics import Quadrics


class Contractor(NamedTuple):
    """A depth-first search's working space. A box inherits its parent's undecided quadrics and need."""

    tables: Floats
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
        *(quadrics.tables, undecided, np.full(depth + 1, count), np.full(depth + 1, quadrics.need)),
        *(
            np.empty(2 * n + n * (n + 1) // 2),
            np.empty((count, n)),
            np.empty((2, count)),
            np.empty((2, count)),
        ),
    )


@hot_step
def decide(n: int, c: Contractor, depth: int, lo: Floats, hi: Floats) -> tuple[int, int, bool]:
    """Fill level `depth` + 1 for this box. Returns its need, its undecided count, and if its centre is inside.

    The box is inside if the need is at most 0, and outside if the need exceeds the count.
    """
    describe(n, lo, hi, c.shape)
    inherited, undecided = c.undecided[depth], c.undecided[depth + 1]
    total, need = c.counts[depth], c.needs[depth]
    count = at_centre = 0
    for i in range(total):
        j = np.uint64(inherited[i])
        place = np.uint64(count)
        lower, upper, centre = enclose(n, c.tables[j], c.shape, c.slopes[place])
        undecided[place], c.rooms[0, place], c.rooms[1, place] = j, -lower, upper
        is_open = (not upper < 0) & (not lower > 0)
        need -= upper < 0
        count += is_open
        at_centre += is_open & (centre < 0)
    c.counts[depth + 1], c.needs[depth + 1] = count, need
    return need, count, at_centre >= need


@hot_step
def reaches(
    c: Contractor, axis: int, width: float, count: int, misses: int, side: int
) -> tuple[float, float]:
    """How far from lo, and how far from hi, a point can be at which all but `misses` quadrics may hold.

    With `side` 1, "may fail" takes the place of "may hold". `width` stands for no limit.
    """
    from_lo, from_hi = c.cuts[0], c.cuts[1]
    lows = highs = 0
    for i in range(count):
        slope = c.slopes[i, axis] if side == 0 else -c.slopes[i, axis]
        reach = c.rooms[side, i] / abs(slope)
        from_lo[np.uint64(lows)] = from_hi[np.uint64(highs)] = reach
        lows += (reach < width) & (slope > 0)
        highs += (reach < width) & (slope < 0)
    return (
        ranked(from_lo, lows, misses) if lows > misses else width,
        ranked(from_hi, highs, misses) if highs > misses else width,
    )


@hot_step
def ranked(values: Floats, count: int, rank: int) -> float:
    """The value with `rank` others below it, found from the nearer end."""
    sign = 1.0 if 2 * rank < count else -1.0
    last = min(rank, count - 1 - rank)
    for done in range(last + 1):
        least = done
        for i in range(done + 1, count):
            least = i if sign * values[i] < sign * values[least] else least
        values[least], values[done] = values[done], values[least]
    return values[last]
