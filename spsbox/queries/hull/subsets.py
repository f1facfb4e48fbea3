"""Tighten faces with the subset search. Where it finds no finite bound, exact algebra looks for flats."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from spsbox.geometry.domain import Domain, Value, normals
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import Bools
from spsbox.queries.hull.faces import Face, Log, View, is_below, point_of
from spsbox.queries.hull.ranges import BRIEF, Ranges, Turn
from spsbox.solver.goal import Found
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.search import SubsetSearch

_ATTEMPTS = 2  # a finished search can do better once it knows the opposite face
_LONG_QUOTA = 1e9  # about a third of a second


class Subsets:
    """What the three uses of the subset search share."""

    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._search: SubsetSearch | None = None
        self._finished: Counter[Face] = Counter()
        self.rows = np.arange(len(ranges.model.live))  # of the live rows, those that the solver is given
        self._flats_seen = 0
        self._across = np.zeros((len(ranges.directions.ints), 0), dtype=np.bool_)  # wᵀp is constant on a flat

    def can_help(self, face: Face) -> bool:
        return self._finished[face] < _ATTEMPTS and bool(self._moves[face.index])

    def take_turn(self, turn: Turn) -> bool:
        helped = False
        for partway in (True, False) if turn.quota > _LONG_QUOTA else (False,):
            if faces := [face for face in self._ranges.open_faces if self.can_help(face)]:
                self._improve(self._prepared(), faces, turn, partway)
                self._ranges.judge(turn.tol)
                helped = True
        return helped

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
        sees_null = np.count_nonzero(self._ranges.directions.ints @ self.space.null, axis=1) > 0
        return ~self.view.is_constant & ~sees_null

    def _quadrics(self) -> Quadrics:
        return self.space.quadrics

    def _prepared(self) -> SubsetSearch:
        """The search, told of every flat that is known by now."""
        directions = self._ranges.directions.ints
        if self._search is None:
            self._search = SubsetSearch(self._quadrics(), self.space.walls)
        for direction, unchanged in self._ranges.flats.found[self._flats_seen :]:
            self._flats_seen += 1
            if not (normals(self.space.domain.inequalities, len(direction)) @ direction).any():
                self._across = np.column_stack([self._across, directions @ direction == 0])
                self._search.add_flat(self.space.across(direction), unchanged[self.rows])
        return self._search

    def _improve(self, search: SubsetSearch, faces: list[Face], turn: Turn, partway: bool) -> None:
        """A search that goes partway only takes a good part off the distance between a face's two bounds."""
        tasks = [
            (
                self.view.direction(face),
                self.view.goal(face, turn.tol, turn.quota, self._enough(face, partway)),
                turn.budget.stop,
                self._across[face.index],
                self._ranges.keeps_logs,
            )
            for face in faces
        ]

        def maximise(task: tuple[Any, ...]) -> Found | None:
            return None if turn.budget.is_overdue() else search.maximise(*task)

        outcomes = turn.budget.map(maximise, tasks, turn.quota * len(faces) <= BRIEF)
        results = [(face, found) for face, found in zip(faces, outcomes, strict=True) if found is not None]
        for face, found in results:
            self._finished[face] += found.complete and not partway
            self._record(face, found)
        flats = self._ranges.flats
        for _, found in results:
            if found.unbounded:
                self._ranges.seems_unbounded = True
                if len(flats.found) == self._flats_seen and not turn.budget.spent():
                    flats.examine(tuple(sorted(self.rows[list(found.unbounded)])))
        for face, found in results:
            if found.unbounded:
                self._finished[face] = 0 if len(flats.found) > self._flats_seen else _ATTEMPTS

    def _enough(self, face: Face, partway: bool) -> float:
        if not partway:
            return -math.inf
        best, outer = (self.view.approx_in_frame(face, value) for value in (face.attained, face.outer))
        if not math.isfinite(best):
            return outer - 0.1 * abs(outer) if math.isfinite(outer) else 1e6
        return best + 0.4 * min(outer - best, 100 * abs(best))

    def _record(self, face: Face, found: Found) -> None:
        self.view.record(face, found)
        self._keep_log(face, found, self.view.to_value(face, found.outer))

    def _keep_log(self, face: Face, found: Found, value: Value, is_cone: bool = False) -> None:
        if self._ranges.keeps_logs and is_below(value, face.log.value if face.log else math.inf):
            flats = self._ranges.flats
            face.log = Log(value, found.conflicts, self.space, self.view, self.rows, flats, is_cone)


class IgnoringWalls(Subsets):
    """The inequalities are left out, which is quicker: they only decide which witnesses count."""

    @cached_property
    def _place(self) -> tuple[Space, View]:
        return self._ranges.free

    def _record(self, face: Face, found: Found) -> None:
        domain = self._ranges.domain
        must_check = domain.inequalities and found.attained > -math.inf
        if must_check and not domain.contains(point_of((self.view.frame, found.witness))):
            found = found._replace(attained=-math.inf)
            self._finished[face] += found.complete
        super()._record(face, found)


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

    def _enough(self, face: Face, partway: bool) -> float:
        return 1e300

    def _record(self, face: Face, found: Found) -> None:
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
