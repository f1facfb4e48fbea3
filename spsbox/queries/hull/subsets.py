"""Tighten faces with the subset search. Where it finds no finite bound, exact algebra looks for flats."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from spsbox.geometry.domain import Domain, Value, is_finite
from spsbox.geometry.slides import Slide, slides_along, slides_along_lines
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import Bools
from spsbox.queries.hull.faces import Face, Log, View, is_below, point_of
from spsbox.queries.hull.ranges import BRIEF, Ranges, Turn
from spsbox.runtime.budget import Budget
from spsbox.solver.goal import Found, Goal
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.counting import most_holding
from spsbox.solver.subsets.search import SubsetSearch

_ATTEMPTS = 2  # a finished search can do better once it knows the opposite face
_LONG_QUOTA = 1e9  # about a third of a second
_MANY_PAIRS = 3e7  # multiplications for the pairs of cylinders, which every face would have to go through
_DEEP = 10  # quadrics in a subset, beyond which a poor witness makes the search very slow
_ROOMY = 8.0  # a bound that few regions reach, in a frame where they are about the unit ball


class Subsets:
    """What the three uses of the subset search share."""

    _enough = -math.inf  # an upper bound that settles a face

    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._finished: Counter[Face] = Counter()
        self._cut_short: set[Face] = set()  # the faces whose last search ran out of quota
        self.unbounded: set[Face] = set()  # and those whose last search met a subset with no bound
        self.rows = np.arange(len(ranges.model.live))  # of the live rows, those that the solver is given
        self._flats_seen = 0
        self._slides: list[Slide] = []
        self._across: dict[Face, list[bool]] = {face: [] for face in ranges.faces}  # see `SubsetSearch`

    def moves(self, face: Face) -> bool:
        return bool(self._moves[face.index])

    def can_help(self, face: Face) -> bool:
        return self._finished[face] < _ATTEMPTS and self.moves(face)

    def take_turn(self, turn: Turn) -> bool:
        """Faces at the domain's limit go last: the others' witnesses often settle them."""
        faces = [face for face in self._ranges.open_faces if self.can_help(face)]
        for batch in ([f for f in faces if not f.is_at_limit], [f for f in faces if f.is_at_limit]):
            if batch := [face for face in batch if not (face.is_done or self._ranges.is_empty)]:
                self._improve(batch, turn)
        return bool(faces)

    @cached_property
    def _place(self) -> tuple[Space, View]:
        raise NotImplementedError

    @property
    def space(self) -> Space:
        return self._place[0]

    @property
    def view(self) -> View:
        return self._place[1]

    @cached_property
    def _moves(self) -> Bools:
        """For each direction: does wᵀp change within the frame, and only there?"""
        sees_null = np.count_nonzero(self._ranges.directions.ints @ self.space.lines, axis=1) > 0
        return ~self.view.is_constant & ~sees_null

    def _quadrics(self) -> Quadrics:
        return self.space.quadrics

    @cached_property
    def _search(self) -> SubsetSearch:
        search = SubsetSearch(self._quadrics(), self.space.walls)
        search.factorise()
        self._add_slides(search, slides_along_lines(self.space))
        return search

    def _add_slides(self, search: SubsetSearch, slides: list[Slide]) -> None:
        self._slides += slides
        for slide in slides:
            quadrics, walls = np.split(slide.unchanged, [len(self._ranges.model.live)])
            search.add_flat(slide.ends, np.append(quadrics[self.rows], walls))
            slopes = self._ranges.directions.ints @ slide.direction
            for face, across in self._across.items():
                across.append(slide.loses_nothing(face.sign * slopes[face.index]))

    def _improve(self, faces: list[Face], turn: Turn) -> None:
        ranges, search = self._ranges, self._search
        for flat in ranges.flats.found[self._flats_seen :]:
            self._add_slides(search, slides_along(self.space, flat))
        self._flats_seen = len(ranges.flats.found)
        goals = {face: self.view.goal(face, turn.tol, turn.quota, self._enough) for face in faces}
        outcomes = turn.budget.map(
            lambda face: self._maximise(face, goals[face], turn.budget),
            faces,
            turn.quota * len(faces) <= BRIEF,
        )
        witnesses = []
        for face, results in zip(faces, outcomes, strict=True):
            for found in results:
                witnesses += [found.witness] if self._record(face, found) else []
        ranges.judge(turn.tol)
        if witnesses and (others := [face for face in ranges.open_faces if self.moves(face)]):
            self.view.share(np.array(witnesses), others)
            ranges.judge(turn.tol)
        self._take_stock(
            {face: found[-1] for face, found in zip(faces, outcomes, strict=True) if found}, turn
        )

    def _maximise(self, face: Face, goal: Goal, budget: Budget) -> list[Found]:
        """After a search that was cut short, lower the bound in steps first.

        Those are quicker, leave a bound if time runs out, and find good witnesses before poor ones.
        """
        direction, across = self.view.direction(face), np.array(self._across[face], dtype=np.bool_)
        results: list[Found] = []
        outer = self.view.approx_in_frame(face, face.outer) if face in self._cut_short else -math.inf
        while not budget.is_overdue():
            has_quota = sum(found.work + BRIEF for found in results) < goal.quota and all(
                f.complete for f in results
            )
            step = (
                _step_down(goal, outer, goal.quota > _LONG_QUOTA and not results) if has_quota else -math.inf
            )
            aim = goal._replace(enough=max(goal.enough, step))
            found = self._search.maximise(direction, aim, budget.stop, across, self._ranges.keeps_logs)
            is_last = step == -math.inf or bool(found.unbounded) or (found.complete and found.outer > step)
            results.append(found)
            if is_last:
                return results
            outer, goal = min(outer, found.outer), goal._replace(best=max(goal.best, found.attained))
        return [found._replace(complete=False) for found in results]

    def _take_stock(self, results: dict[Face, Found], turn: Turn) -> None:
        """Count the finished searches. One that met no bound starts anew if that leads to another flat."""
        flats = self._ranges.flats
        self._cut_short.update(results)
        self.unbounded.difference_update(results)
        for face, found in results.items():
            if found.complete:
                self._finished[face] += 1
                self._cut_short.remove(face)
            if found.unbounded:
                self._ranges.seems_unbounded = True
                self.unbounded.add(face)
                if len(flats.found) == self._flats_seen and not turn.budget.spent():
                    flats.examine(tuple(sorted(self.rows[list(found.unbounded)])))
        for face in self.unbounded.intersection(results):
            self._finished[face] = 0 if len(flats.found) > self._flats_seen else _ATTEMPTS
        for subset in dict.fromkeys(results[face].unbounded for face in results if not self.can_help(face)):
            if subset and flats.found and not turn.budget.spent():
                self._enter_cylinder(subset, turn)

    def _enter_cylinder(self, subset: tuple[int, ...], turn: Turn) -> None:
        """Find a point from which the region can be followed along a flat, where the estimate may be none."""
        ranges, quadrics = self._ranges, self._search.quadrics
        if not (ranges.model.holds_estimate and ranges.domain.is_whole):
            count = most_holding(quadrics.take(subset), self.space.walls, [], turn.quota, turn.budget.stop)
            if count.attained == len(subset):
                ranges.cylinder_points.append(self.view.frame.point(count.witness))

    def _record(self, face: Face, found: Found) -> bool:
        """Is its witness a point of the region?"""
        self.view.record(face, found)
        self._keep_log(face, found, self.view.to_value(face, found.outer))
        return found.attained > -math.inf

    def _keep_log(self, face: Face, found: Found, value: Value, is_cone: bool = False) -> None:
        if self._ranges.keeps_logs and is_below(value, face.log.value if face.log else math.inf):
            flats, slides = self._ranges.flats, tuple(self._slides)
            face.log = Log(value, found.conflicts, self.space, self.view, self.rows, flats, slides, is_cone)


def _step_down(goal: Goal, outer: float, is_slow: bool) -> float:
    """A bound to aim at between the best value and `outer`; −inf if it is as well to go all the way."""
    if outer == -math.inf:
        return outer
    if not math.isfinite(goal.best):
        return -math.inf if not is_slow else outer - 0.1 * abs(outer) if outer < math.inf else 1e6
    gap = min(outer - goal.best, 2.5 * abs(goal.best))
    return goal.best + 0.4 * gap if gap > (0.001 if is_slow else 0.5) * abs(goal.best) else -math.inf


class IgnoringWalls(Subsets):
    """The inequalities are left out, which is quicker: they only decide which witnesses count."""

    _least_quota = 0.0  # what one face is known to take
    _is_covered = False

    def take_turn(self, turn: Turn) -> bool:
        faces = [
            face for face in self._ranges.open_faces if self.can_help(face) and not is_finite(face.outer)
        ]
        if len(faces) > 2 and not self._is_covered:
            self._cover(faces, turn)
        return super().take_turn(turn._replace(quota=max(turn.quota, self._least_quota)))

    def _cover(self, faces: list[Face], turn: Turn) -> None:
        """On a short table, bound all faces by the conflicts of one, long before each has been searched."""
        self._is_covered = self._search.cylinders**2 * self.space.dimension**3 < _MANY_PAIRS
        if not self._is_covered:
            directions = np.array([self.view.direction(face) for face in faces])
            goal = self.view.goal(faces[0], turn.tol, max(4 * turn.quota, _LONG_QUOTA), _ROOMY)
            ((found, bounds),) = turn.budget.map(
                lambda stop: self._search.bound_all(directions, goal, stop), [turn.budget.stop]
            )
            for face, bound in zip(faces, bounds, strict=True):
                face.lower_outer(self.view.to_value(face, bound))
            self._is_covered = found.complete
            if self._search.need > _DEEP:
                self._cut_short.update(faces)
            self._least_quota = 3.0 * found.work if found.complete else 0.0

    @cached_property
    def _place(self) -> tuple[Space, View]:
        return self._ranges.free

    def _record(self, face: Face, found: Found) -> bool:
        domain = self._ranges.domain
        must_check = domain.inequalities and found.attained > -math.inf
        if must_check and not domain.contains(point_of((self.view.frame, found.witness))):
            found = found._replace(attained=-math.inf)
            self._finished[face] += found.complete
        return super()._record(face, found)


class WithinWalls(Subsets):
    """The inequalities take part, as quadrics that must hold."""

    @cached_property
    def _place(self) -> tuple[Space, View]:
        space = Space(self._ranges.model, self._ranges.domain)
        return space, View(self._ranges.directions, space.frame)


class AboutApex(Subsets):
    """For a region within a cone about the estimate, as after a perfect fit.

    A cone that is bounded along w has no width along w. So it is enough to thicken the vanishing quadrics
    to unit size and find any finite bound.
    """

    _enough = 1e300

    def __init__(self, ranges: Ranges) -> None:
        super().__init__(ranges)
        self._at_apex: set[Face] = set()  # the faces along which the cone is proven to have no width

    @cached_property
    def _place(self) -> tuple[Space, View]:
        model = self._ranges.model
        return Space(model, Domain(model.n)), View(self._ranges.directions, model.frame)

    def _quadrics(self) -> Quadrics:
        model, quadrics = self.space.model, self.space.quadrics
        self.rows = np.flatnonzero(model.fit.vanishing[model.live])
        forms = quadrics.forms[self.rows]
        forms[:, -1, :] = forms[:, :, -1] = 0.0
        forms[:, -1, -1] = -1.0
        return replace(quadrics, forms=forms, radius=quadrics.radius[self.rows], need=model.cone_need)

    def _record(self, face: Face, found: Found) -> bool:
        ranges, model = self._ranges, self.space.model
        if math.isfinite(found.outer):
            apex = model.fit.exact_estimate
            direction = ranges.directions[face.index]
            value = face.sign * (direction @ apex.numerators).fractions()[0] / apex.denominator
            face.lower_outer(value)
            self._keep_log(face, found, value, is_cone=True)
            self._finished[face] = _ATTEMPTS
            self._at_apex.add(face)
            if model.holds_estimate and ranges.domain.contains(apex):
                face.raise_attained(value)
            elif ranges.along_axes:  # a cone that is bounded along every axis is its apex alone
                ranges.is_empty |= len(self._at_apex) == len(ranges.faces)
        return False
