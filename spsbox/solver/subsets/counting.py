"""The most quadrics that hold at one point.

One more coordinate τ measures how well they hold: g_j(d) + κ_j τ² < 0 has a solution just if g_j(d) < 0 has.
The subset search for the largest τ then branches on the quadric that leaves the least room, and ends either
at a witness or with a proof that no `need` of them hold together.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.solver.goal import Found, Goal
from spsbox.solver.quadrics import Quadrics, ball
from spsbox.solver.subsets.search import SubsetSearch
from spsbox.solver.subsets.slabs import maximise_by_slabs

_GROWTH = 5  # of a search's quota, from round to round
_FAR = 2.0**10  # the radius within which witnesses are sought, where quadrics leave d unbounded


class Count(NamedTuple):
    upper: int  # no point has more quadrics holding
    attained: int  # so many hold at `witness`; −1 if no point was found within the walls
    witness: Floats
    complete: bool  # more work would not help
    unbounded: tuple[int, ...] = ()  # quadrics that kept the two apart: a flat of theirs would help


def most_holding(
    quadrics: Quadrics,
    walls: Quadrics | None,
    flats: Sequence[tuple[Quadrics, Bools]],
    quota: float,
    stop: Ints,
) -> Count:
    """Each of `flats` is the arguments of `SubsetSearch.add_flat`. The quadrics' own `need` is ignored."""
    counter = _Counter(quadrics, walls, flats, stop)
    share = 2e5 * (1 + len(quadrics) / 100) * (1 + quadrics.n / 4)
    while not counter.is_complete and counter.work < quota and not stop[0]:
        # The nearer to the true count, the dearer the proof. So climb by witnesses, then bisect from above.
        while counter.attained < counter.upper and counter.decide(counter.attained + 1, share):
            if counter.work >= quota or stop[0]:
                break
        undecided = counter.attained + 1
        while undecided < counter.upper and not stop[0]:
            need = (undecided + counter.upper + 1) // 2
            counter.decide(need, share / 4)
            undecided = max(need if counter.upper >= need else undecided, counter.attained + 1)
        share = min(_GROWTH * share, max((quota - counter.work) / 2, share))
    unbounded = counter.unbounded if counter.attained < counter.upper else ()
    return Count(counter.upper, counter.attained, counter.witness, counter.is_complete, unbounded)


class _Counter:
    def __init__(
        self, quadrics: Quadrics, walls: Quadrics | None, flats: Sequence[tuple[Quadrics, Bools]], stop: Ints
    ) -> None:
        self._quadrics, self._walls, self._stop = quadrics, walls, stop
        curvature = np.abs(quadrics.forms.diagonal(axis1=1, axis2=2)[:, :-1]).mean(axis=1)
        self._lifted = _lift(quadrics, np.maximum(curvature, 2.0**-20))
        self._lifted_walls = None if walls is None else _lift(walls)
        self._search = SubsetSearch(self._lifted, self._lifted_walls)
        for ends, unchanged in flats:
            self._search.add_flat(_lift(ends), unchanged)
        self._flats = len(flats)
        self.upper, self.attained, self.witness = len(quadrics), -1, np.zeros(quadrics.n)
        self.work = 0
        self._hopeless: set[int] = set()  # needs that more work would not decide
        self.unbounded: tuple[int, ...] = ()
        self._try(self.witness)
        if self.attained < 0:
            self._find_point_within_walls()

    @property
    def is_complete(self) -> bool:
        return self.attained == self.upper or {self.attained + 1, self.upper} <= self._hopeless

    def decide(self, need: int, quota: float) -> bool:
        """Do `need` quadrics hold anywhere? False if that stays unknown."""
        if need in self._hopeless or need == 0:
            self._hopeless.add(need)
            return False
        self._search.need = need
        found = self._run(self._search, self._flats, quota)
        if found.outer == -math.inf:
            self.upper = need - 1
        elif found.unbounded and self.attained < need:
            self.unbounded = found.unbounded
            found = self._run(self._search.within(ball(self._lifted.n, _FAR)), 0, quota)
        if found.complete and self.attained < need <= self.upper:
            self._hopeless.add(need)
        return not self.attained < need <= self.upper

    def _run(self, search: SubsetSearch, flats: int, quota: float) -> Found:
        goal = Goal(-math.inf, 0.0, 0.05, -math.inf, int(min(quota, 2**62)), wanted=-1e300)
        direction = np.eye(1, search.quadrics.n)[0]
        found = search.maximise(direction, goal, self._stop, np.ones(flats, dtype=np.bool_))
        if (
            found.loosest is not None
            and found.attained == -math.inf
            and not (flats or search.quadrics.convex)
        ):
            found = maximise_by_slabs(search, direction, goal, self._stop)
        self.work += found.work + 10**5
        if found.attained > -math.inf:
            self._try(found.witness[1:])
        return found

    def _find_point_within_walls(self) -> None:
        for radius in (1.0, _FAR, _FAR**2):
            if self.attained < 0:
                self._run(SubsetSearch(ball(self._lifted.n, radius), self._lifted_walls), 0, math.inf)

    def _try(self, point: Floats) -> None:
        if self._walls is None or self._walls.holding_at(point).all():
            count = int(self._quadrics.holding_at(point).sum())
            if count > self.attained:
                self.attained, self.witness = count, point


def _lift(quadrics: Quadrics, curvature: Floats | float = 0.0) -> Quadrics:
    forms = np.zeros((len(quadrics), quadrics.n + 2, quadrics.n + 2))
    forms[:, 1:, 1:], forms[:, 0, 0] = quadrics.forms, curvature
    return replace(quadrics, forms=forms)
