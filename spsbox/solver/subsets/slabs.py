"""Close the gap that indefinite quadrics leave between a subset's bound and its maximum.

There the multipliers' sum has all but lost its curvature along some direction v. The set is split into
slabs lo ≤ vᵀd ≤ hi, whose walls (vᵀd − lo)(vᵀd − hi) lend curvature along v at a cost that falls as the
square of their width. Only the few directions that need it are ever split.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from spsbox.interval.ball import normalised
from spsbox.interval.dyadic import Floats, Ints
from spsbox.solver.goal import Conflict, Found, Goal, slack
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.search import SubsetSearch

_NORMAL_STEPS = 2.0**10
_SIDE_BITS = 25  # so that a product of two sides is exact
_PARALLEL = 0.95  # a cosine above which a slab is narrowed, and no new one made
_MOST_SLABS = 40
_NO_FLATS = np.zeros(0, dtype=np.bool_)


class Slab(NamedTuple):
    """lo ≤ normal·d / unit ≤ hi, for short integers lo and hi, a short normal, and a power of two."""

    normal: Floats
    lo: int
    hi: int
    unit: float

    def form(self) -> Floats:
        """Its wall, with no rounding."""
        over, under = (np.append(self.normal, -side * self.unit) for side in (self.lo, self.hi))
        return np.outer(over, under) + np.outer(under, over)


def maximise_by_slabs(search: SubsetSearch, direction: Floats, goal: Goal, stop: Ints) -> Found:
    """Like `search.maximise`, for a search with no flats. A subset with no bound at all gets none."""
    return _Splitter(search, direction, goal, stop).run()


class _Splitter:
    def __init__(self, search: SubsetSearch, direction: Floats, goal: Goal, stop: Ints) -> None:
        self._whole, self._direction, self._goal, self._stop = search, direction, goal, stop
        self._found = Found(-math.inf, -math.inf, direction, complete=True)  # of the cells that are closed
        self._cells: list[tuple[float, int, list[Slab], Conflict]] = []  # a heap, the highest bound first
        self._numbers = itertools.count()

    def run(self) -> Found:
        self._visit([], math.inf)
        while self._cells and -self._cells[0][0] > self._cutoff and not self._is_spent:
            key, _, slabs, loosest = heapq.heappop(self._cells)
            halves = self._halves(slabs, loosest)
            for half in halves:
                self._visit(half, -key)
            if not halves:
                self._close(-key, complete=not self._is_spent)
        if self._cells:
            self._close(-self._cells[0][0], complete=-self._cells[0][0] <= self._cutoff)
        return self._found

    @property
    def _best(self) -> float:
        return max(self._goal.best, self._found.attained)

    @property
    def _cutoff(self) -> float:
        return max(self._best + slack(self._goal, self._best), self._goal.enough, self._found.outer)

    @property
    def _is_spent(self) -> bool:
        found, goal = self._found, self._goal
        return found.work > goal.quota or bool(self._stop[0]) or found.attained >= goal.wanted

    def _close(self, bound: float, complete: bool) -> None:
        self._found = self._found.union(Found(bound, -math.inf, self._direction, complete))

    def _search(self, slabs: list[Slab]) -> SubsetSearch:
        if not slabs:
            return self._whole
        forms = np.array([slab.form() for slab in slabs])
        return self._whole.within(Quadrics(*normalised(forms, np.zeros(len(slabs))), len(slabs), convex=True))

    def _maximise(self, search: SubsetSearch, direction: Floats, goal: Goal) -> Found:
        quota = max(goal.quota - self._found.work, goal.quota // 8)
        found = search.maximise(direction, goal._replace(quota=quota), self._stop, _NO_FLATS)
        self._found = self._found._replace(work=self._found.work + found.work + 10**6)
        return found._replace(work=0)

    def _visit(self, slabs: list[Slab], bound: float) -> None:
        goal = self._goal._replace(best=self._best, enough=max(self._goal.enough, self._found.outer))
        found = self._maximise(self._search(slabs), self._direction, goal)
        bound = min(bound, found.outer)
        if found.complete and found.loosest is not None:
            heapq.heappush(self._cells, (-bound, next(self._numbers), slabs, found.loosest))
            bound = -math.inf
        self._found = self._found.union(found._replace(outer=bound, loosest=None))

    def _halves(self, slabs: list[Slab], loosest: Conflict) -> list[list[Slab]]:
        search = self._search(slabs)
        total = np.tensordot(loosest.multipliers, search.members.forms[loosest.members], axes=1)
        softest = np.linalg.eigh(total[:-1, :-1])[1][:, 0]
        cosines = [abs(slab.normal @ softest) / np.linalg.norm(slab.normal) for slab in slabs]
        if max(cosines, default=0) > _PARALLEL or len(slabs) == _MOST_SLABS:
            place = int(np.argmax(cosines))
            slab, others = slabs[place], slabs[:place] + slabs[place + 1 :]
        elif (across := self._slab_across(search, softest)) is not None:
            slab, others = across, slabs
        else:
            return []
        middle = (slab.lo + slab.hi) // 2
        halves = [slab._replace(hi=middle), slab._replace(lo=middle)] if middle > slab.lo else []
        return [[*others, half] for half in halves]

    def _slab_across(self, search: SubsetSearch, direction: Floats) -> Slab | None:
        """A slab that is proven to hold the cell."""
        normal = np.round(direction / np.abs(direction).max() * _NORMAL_STEPS) / _NORMAL_STEPS
        goal = Goal(-math.inf, 0.0, 0.1, -math.inf, self._goal.quota // 4)
        lo, hi = (way * self._maximise(search, way * normal, goal).outer for way in (-1, 1))
        if not max(abs(lo), abs(hi)) < 2.0**60:
            return None
        unit = 2.0 ** (math.frexp(max(abs(lo), abs(hi), 2.0**-60))[1] - _SIDE_BITS)
        return Slab(normal, math.floor(lo / unit) - 1, math.ceil(hi / unit) + 1, unit)
