"""The largest wᵀd, by branching on which quadrics hold. The cost is polynomial in the dimension.

A *wall* is a quadric that must hold: a linear inequality, or the product of two. A *flat* is a direction
along which some quadrics do not change, so that their intersection is a cylinder.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.runtime.budget import pieces, spread
from spsbox.runtime.compiled import is_machine_code
from spsbox.solver.goal import Conflict, Conflicts, Found, Goal
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.multipliers import new_newton
from spsbox.solver.subsets.tree import ATTAINED, CLOSED, HEADER, Tree, bound_by_log, factorise_each, walk

_MOST_PAIRED = 512
_FIRST_LOG = 2**22
_PYTHON_LOG = 2**16  # a longer one would itself call for machine code
_MOST_WALKS = 32


class _Flat(NamedTuple):
    forms: range  # each line along the flat has a best point at which one of these is zero
    unchanged: Bools  # of the quadrics
    moves: Bools  # the walls that change along it


class _InUse(NamedTuple):
    """The flats of one walk, as `Tree` has them."""

    forms: Ints
    unchanged: Bools
    across: int


class SubsetSearch:
    """Bounds over `quadrics` where all `walls` hold too."""

    def __init__(self, quadrics: Quadrics, walls: Quadrics | None = None) -> None:
        self.quadrics, self.walls, self.need = quadrics, walls, quadrics.need
        self.members = quadrics if walls is None else quadrics.joined(walls)
        self._is_curved = self.members.forms[len(quadrics) :, :-1, :-1].any(axis=(1, 2))
        self._walls = len(quadrics) + np.argsort(self._is_curved, kind="stable")
        self._linear = len(self._walls) - int(self._is_curved.sum())
        self._flats: list[_Flat] = []
        self._singles: tuple[Floats, Floats] | None = None

    @property
    def _levels(self) -> int:
        return min(self.need, 2 * self.quadrics.n + 64) + 1

    @property
    def cylinders(self) -> int:
        """How many quadrics have no finite bound on their own."""
        return int(np.isinf(self.factorise()[1]).sum())

    def factorise(self) -> tuple[Floats, Floats]:
        """Each quadric on its own, as `combine` leaves it. Call it before threads share the search."""
        if self._singles is None:
            own, each = self.quadrics, np.arange(len(self.quadrics))
            arguments = own.forms, own.radius, own.sizes
            factors, depths = np.empty(own.forms.shape), np.empty(len(own))
            spread(
                lambda part: factorise_each(*arguments, each[part], np.ones(1), factors[part], depths[part]),
                pieces(len(own), own.n**2),
            )
            self._singles = factors, depths
        return self._singles

    def within(self, more: Quadrics) -> SubsetSearch:
        """The search with more walls, and no flats.

        Wide walls are scaled up to lend about as much curvature as a quadric has, for multipliers near 1.
        """
        curvature = np.abs(more.forms[:, :-1, :-1]).max(axis=(1, 2))
        shift = np.clip(-np.frexp(curvature)[1], 0, 30)
        more = replace(
            more, forms=np.ldexp(more.forms, shift[:, None, None]), radius=np.ldexp(more.radius, shift)
        )
        search = SubsetSearch(self.quadrics, more if self.walls is None else self.walls.joined(more))
        search.need, search._singles = self.need, self._singles
        return search

    def add_flat(self, ends: Quadrics, unchanged: Bools) -> None:
        """Let a flat bound the cylinders along it, in the directions that are `across` it.

        `unchanged` marks the quadrics that are constant along the flat, and then the walls, unless all are.
        A point of such a cylinder can slide along the flat to where one of `ends` is zero. They are squares:
        of the sides of all walls that lie ahead, or if no wall changes, of any one hyperplane across it.
        """
        count, start = len(self.quadrics), len(self.members)
        moves = ~unchanged[count:] if len(unchanged) > count else np.zeros(len(self._walls), dtype=np.bool_)
        self.members = self.members.joined(ends)
        self._flats.append(_Flat(range(start, len(self.members)), unchanged[:count], moves))

    def maximise(self, direction: Floats, goal: Goal, stop: Ints, across: Bools, log: bool = False) -> Found:
        """`across` marks the flats along which wᵀd is exactly constant, or rises towards walls.

        `log` asks for the conflicts.
        """
        chosen = self._compatible([], itertools.compress(self._flats, across))
        others = (
            flat
            for flat, serves in zip(self._flats, across, strict=True)
            if not serves and len(flat.forms) == 1
        )
        flats = self._compatible(chosen, others)
        unchanged = np.array([flat.unchanged for flat in flats], dtype=np.bool_).reshape(
            -1, len(self.quadrics)
        )
        whole = None
        for forms in itertools.product(*(flat.forms for flat in flats)):
            in_use = _InUse(np.array(forms, dtype=np.int64), unchanged, len(chosen))
            found = (
                self._logged_walk(direction, goal, stop, in_use)
                if log
                else self._walk(direction, goal, stop, in_use, np.empty(1))
            )
            whole = found if whole is None else whole.union(found)
            goal = goal._replace(best=max(goal.best, found.attained))
        assert whole is not None
        return whole

    def bound_all(self, directions: Floats, goal: Goal, stop: Ints) -> tuple[Found, Floats]:
        """Search along the first direction, with no flats, and bound them all by the conflicts that it met.

        Every subset holds one of those, and each is an ellipsoid. The bounds are loose, but finite.
        """
        log, bounds = np.empty(_FIRST_LOG), np.full(len(directions), -np.inf)
        no_flats = _InUse(np.zeros(0, dtype=np.int64), np.zeros((0, len(self.quadrics)), dtype=np.bool_), 0)
        found = self._walk(directions[0], goal, stop, no_flats, log)
        newton = new_newton(
            self.members, directions[0], self._linear, 0, 0.0, len(self._walls) + self._levels
        )
        is_cover = found.outer < np.inf and log[0] <= len(log)
        if not (is_cover and bound_by_log(newton, log, found.outer, directions, bounds, stop)):
            bounds[:] = np.inf
        return found, bounds

    @staticmethod
    def _compatible(flats: list[_Flat], more: Iterable[_Flat]) -> list[_Flat]:
        """Sliding along one flat must not leave the wall that another slid to. Later flats cover more."""
        for flat in reversed(list(more)):
            walks = math.prod(len(each.forms) for each in (flat, *flats))
            if walks <= _MOST_WALKS and not any((flat.moves & other.moves).any() for other in flats):
                flats = [*flats, flat]
        return flats

    def _logged_walk(self, direction: Floats, goal: Goal, stop: Ints, flats: _InUse) -> Found:
        log = np.empty(_FIRST_LOG if is_machine_code(walk) else _PYTHON_LOG)
        found = self._walk(direction, goal, stop, flats, log)
        while found.outer < np.inf and log[0] > len(log):  # a kernel cannot grow an array, so walk again
            log = np.empty(2 * int(log[0]))
            found = self._walk(direction, goal, stop, flats, log)
        return (
            found
            if found.outer == np.inf
            else found._replace(conflicts=(_read_log(log[: int(log[0])], found.outer),))
        )

    def _walk(self, direction: Floats, goal: Goal, stop: Ints, flats: _InUse, log: Floats) -> Found:
        count, n, need, walls = len(self.quadrics), self.quadrics.n, self.need, len(self._walls)
        levels = self._levels
        most = walls + levels + len(flats.forms)
        floor = min(max(1e-4 * goal.tol, 1e-15), 1e-10)
        # Cylinders need the curvature that a two-sided wall lends, so it must not rest.
        resting = self._linear if walls == self._linear or self.cylinders else walls
        newton = new_newton(self.members, direction, self._linear, resting, floor, most)
        newton.members[:walls] = self._walls
        paired = count if count <= _MOST_PAIRED else 0
        log[0] = 1
        tree = Tree(
            need=need,
            walls=walls,
            flat_forms=flats.forms,
            across=flats.across,
            unchanged=flats.unchanged,
            convex=self.quadrics.convex,
            candidates=np.empty((levels, count), dtype=np.int64),
            bounds=np.empty((levels, count)),
            counts=np.empty(levels, dtype=np.int64),
            next_child=np.empty(levels, dtype=np.int64),
            multipliers=np.zeros((levels, most)),
            has_multipliers=np.zeros(levels, dtype=np.bool_),
            pairs=np.full((paired, paired), np.inf),
            on_ray=np.empty(count),
            keys=np.empty(count),
            point=np.empty(n + 1),
            scratch=np.empty(n + 1),
            witness=np.zeros(n + 1),
            values=np.array([-np.inf, goal.best, -np.inf]),
            loosest=np.zeros(HEADER + 2 * most),
            log=log,
            stop=stop,
        )
        complete, level = walk(newton, tree, goal, *self.factorise())
        outer = float(tree.values[CLOSED])
        unbounded: list[int] = []
        if complete and outer == np.inf:
            unbounded += newton.members[walls : walls + level].tolist()
            unbounded += tree.candidates[level, : need - level].tolist()
        loosest = _read_entry(tree.loosest, 0) if tree.loosest[2] and tree.loosest[0] >= outer else None
        attained = float(tree.values[ATTAINED])
        return Found(
            outer, attained, tree.witness[:n], complete, tuple(unbounded), (), loosest, int(newton.work[0])
        )


def _read_entry(log: Floats, place: int) -> Conflict:
    bound, scale, count = log[place : place + HEADER].tolist()
    start = place + HEADER
    middle = start + int(count)
    return Conflict(log[start:middle].astype(np.int64), log[middle : 2 * middle - start], bound, scale)


def _read_log(log: Floats, outer: float) -> Conflicts:
    """The entries whose bound is at most `outer`."""
    places, place, read = [], 1, log.item
    while place < len(log):
        places.append(place)
        place += HEADER + 2 * int(read(place + 2))
    starts = np.array(places, dtype=np.int64)
    starts = starts[log[starts] <= outer]
    counts = log[starts + 2].astype(np.int64)
    members = np.arange(counts.sum()) + np.repeat(starts + HEADER + counts - counts.cumsum(), counts)
    multipliers = log[members + np.repeat(counts, counts)]
    return Conflicts(counts, log[members].astype(np.int64), multipliers, log[starts], log[starts + 1])
