"""Conflicts that the solver proved only on a wall, to which it slid their cylinder along a flat.

One multiplier of that wall makes the whole sum constant along the flat, so that what holds on the wall holds
everywhere. It is negative if another wall stops the cylinder, and then that wall's own walk serves.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from spsbox.queries.certificate.conflicts import FIRST_INEQUALITY, Batch, Exact
from spsbox.queries.hull.faces import Log
from spsbox.solver.goal import Conflicts


def held_by_walls(walk: Conflicts, batch: Batch, log: Log, w: list[Fraction]) -> Iterator[Exact]:
    """Those of a walk's conflicts that can be made to hold off the wall, for a bound on wᵀp."""
    ends = _ends(log, w)
    all_members = np.split(walk.members, walk.counts.cumsum()[:-1])[::-1]
    for members, conflict in zip(all_members, batch.exactly(), strict=True):
        sides = conflict.sides
        for wall, slopes in (ends[member] for member in members.tolist() if member in ends):
            pull = sum(value * slopes[b] for (a, b), value in sides.items() if a == 0 and b != wall)
            sides[0, wall] = Fraction(pull, -slopes[wall])
        if min(sides.values()) >= 0:
            yield Exact(conflict.rows, {pair: value for pair, value in sides.items() if value})


def _ends(log: Log, w: list[Fraction]) -> dict[int, tuple[int, list[Fraction]]]:
    """For each member that stands for a wall slid to: that side, and every side's slope along the flat."""
    sides = [side[:-1] for slab in log.space.domain.inequalities for side in slab.sides()]
    ends: dict[int, tuple[int, list[Fraction]]] = {}
    first = len(log.rows) + len(log.space.walls or ())
    for slide in log.slides:
        slopes = list(map(Fraction, np.array([[0] * len(w), w, *sides], dtype=object) @ slide.direction))
        ahead = [side for side in range(FIRST_INEQUALITY, len(slopes)) if slopes[side] < 0]
        if slide.is_one_way:
            ends |= {member: (side, slopes) for member, side in enumerate(ahead, first)}
        first += len(slide.ends)
    return ends
