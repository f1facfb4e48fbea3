"""Tighten faces with the subset search, and settle exactly what it finds unbounded."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from spsbox.geometry.model import Model
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats, identity
from spsbox.interval.elimination import TooCostly
from spsbox.queries.hull.faces import Face, View, across_flat, point_of, search_test, walls, whole_frame
from spsbox.runtime.budget import Budget
from spsbox.solver.goal import Found
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets import search as subsets

BRIEF = 2e7  # multiplications that are not worth a thread
_ATTEMPTS = 2  # a finished search can do better once it knows the opposite face


class BySubsets:
    """What the three uses of the subset search share."""

    def __init__(self, view: View, search: subsets.SubsetSearch) -> None:
        self.view, self._search = view, search
        self._finished: Counter[Face] = Counter()

    def can_help(self, face: Face) -> bool:
        return self._finished[face] < _ATTEMPTS and not self.view.is_constant[face.index]

    def improve(self, faces: list[Face], tol: float, quota: float, budget: Budget, modest: bool) -> None:
        """A modest search only tries to take a good part off the distance between a face's two bounds."""
        tasks = [
            (
                self.view.direction(face),
                self.view.goal(face, tol, quota, self._enough(face, modest)),
                budget.stop,
                self._across(face),
            )
            for face in faces
        ]
        brief = quota * len(faces) <= BRIEF
        results = budget.map(lambda task: self._search.maximise(*task), tasks, brief)
        for face, found in zip(faces, results, strict=True):
            self._finished[face] += found.complete and not modest
            self._record(face, found)
        self._follow_up([pair for pair in zip(faces, results, strict=True) if pair[1].unbounded], budget)

    def _enough(self, face: Face, modest: bool) -> float:
        if not modest:
            return -math.inf
        best, outer = (self.view.approx_in_frame(face, value) for value in (face.attained, face.outer))
        if not math.isfinite(best):
            return outer - 0.1 * abs(outer) if math.isfinite(outer) else 1e6
        return best + 0.4 * min(outer - best, 100 * abs(best))

    def _across(self, face: Face) -> Bools:
        return np.zeros(0, dtype=np.bool_)

    def _record(self, face: Face, found: Found) -> None:
        self.view.record(face, found)

    def _follow_up(self, unbounded: list[tuple[Face, Found]], budget: Budget) -> None:
        for face, _ in unbounded:
            self._finished[face] = _ATTEMPTS


class Walled(BySubsets):
    """The search box's sides take part, as quadrics that must hold."""

    def __init__(self, model: Model, directions: Dyadic, search: Floats) -> None:
        frame = whole_frame(model, search)
        solver = subsets.SubsetSearch(model.quadrics(frame), walls(frame, search))
        super().__init__(View(directions, frame), solver)


class Open(BySubsets):
    """The search box is left out: it only decides which witnesses count."""

    def __init__(self, model: Model, directions: Dyadic, search: Floats | None) -> None:
        self._model, self._directions, self._box = model, directions, search
        self._in_search = search_test(search)
        self.quadrics = model.own_quadrics
        self._rows = np.arange(len(model.live))  # of the live rows, those that the solver is given
        super().__init__(View(directions, model.frame), subsets.SubsetSearch(self._given()))
        self.flats: list[tuple[BigInts, Bools]] = []
        self._slopes = np.zeros((len(directions.ints), 0), dtype=object)  # of each wᵀp along each flat
        self._examined: set[tuple[int, ...]] = set()
        self._sees_null = np.count_nonzero(directions.ints @ model.null, axis=1) > 0
        self.escapes: list[BigInts] = []  # flats along which the region is proven to have no end
        self.met_unbounded = False

    def can_help(self, face: Face) -> bool:
        return super().can_help(face) and not self._sees_null[face.index]

    def escape_along(self, direction: BigInts, faces: list[Face]) -> bool:
        """Mark the faces that are infinite, given that the region holds this line through the estimate."""
        if self._box is not None and not self._in_search(self._model.algebra.estimate_fractions()):
            return False
        found = False
        slopes = self._directions.ints @ direction
        for way in (1, -1):
            ahead = (way * direction > 0).astype(int)
            if self._box is None or np.isinf(self._box[range(self._model.n), ahead][direction != 0]).all():
                for face in faces:
                    if way * face.sign * slopes[face.index] > 0:
                        face.raise_attained(math.inf)
                        found = True
        return found

    def _given(self) -> Quadrics:
        return self.quadrics

    def _across(self, face: Face) -> Bools:
        return ~self._slopes[face.index].astype(bool)

    def _record(self, face: Face, found: Found) -> None:
        must_check = self._box is not None and found.attained > -math.inf
        if must_check and not self._in_search(point_of((self.view.frame, found.witness)).fractions()):
            found = found._replace(attained=-math.inf)
            self._finished[face] += found.complete
        super()._record(face, found)

    def _follow_up(self, unbounded: list[tuple[Face, Found]], budget: Budget) -> None:
        known = len(self.flats)
        faces = [side for face, _ in unbounded for side in (face, face.opposite)]
        for face, found in unbounded:
            self.met_unbounded = True
            if face.attained < math.inf and len(self.flats) == known and not budget.spent():
                self._find_flats(tuple(sorted(self._rows[list(found.unbounded)])))
            for direction, unchanged in self.flats if face.attained < math.inf else ():
                holds_line = (unchanged & self._model.holding_at_estimate).sum() >= self._model.need
                if holds_line and self.escape_along(direction, faces):
                    self.escapes.append(direction)
        for face, _ in unbounded:
            self._finished[face] = 0 if len(self.flats) > known else _ATTEMPTS

    def _find_flats(self, subset: tuple[int, ...]) -> None:
        model = self._model
        if not model.is_exact or subset in self._examined:
            return
        if not self._examined:  # rare dummies are the usual cause, and all are found at once
            for axis in identity(model.n)[model.algebra.null_space[1]]:
                self._add_flat(axis, ())
        self._examined.add(subset)
        try:
            for direction in model.algebra.flat_directions(model.live[list(subset)].tolist()):
                self._add_flat(direction, subset)
        except TooCostly:
            pass

    def _add_flat(self, direction: BigInts, members: tuple[int, ...]) -> None:
        model = self._model
        direction = direction // (math.gcd(*direction) * (1 if direction[direction != 0][0] > 0 else -1))
        unchanged = model.algebra.unchanged_along(direction, model.live)
        unchanged[list(members)] = True
        twins = [known for other, known in self.flats if np.all(other == direction)]
        if not unchanged.any() or (twins and np.all(twins[-1] >= unchanged)):
            return
        unchanged |= twins[-1] if twins else False
        self.flats.append((direction, unchanged))
        self._slopes = np.column_stack([self._slopes, self._directions.ints @ direction])
        self._search.add_flat(across_flat(model, model.frame, direction), unchanged[self._rows])


class Cone(Open):
    """For a region within a cone about the estimate, as after a perfect fit.

    A cone that is bounded along w has no width along w. So it is enough to thicken the pinned quadrics to
    unit size and find any finite bound.
    """

    def __init__(self, model: Model, directions: Dyadic, search: Floats | None) -> None:
        super().__init__(model, directions, search)
        self.at_apex: set[Face] = set()  # the faces along which the cone is proven to have no width

    def _given(self) -> Quadrics:
        self._rows = np.flatnonzero(self._model.pinned[self._model.live])
        forms = self.quadrics.forms[self._rows]
        forms[:, -1, :] = forms[:, :, -1] = 0.0
        forms[:, -1, -1] = -1.0
        return replace(
            self.quadrics, forms=forms, radius=self.quadrics.radius[self._rows], need=self._model.cone_need
        )

    def _enough(self, face: Face, modest: bool) -> float:
        return 1e300

    def _record(self, face: Face, found: Found) -> None:
        model = self._model
        if math.isfinite(found.outer):
            apex = face.sign * model.algebra.value_at_estimate(self._directions[face.index])
            face.lower_outer(apex)
            self._finished[face] = _ATTEMPTS
            self.at_apex.add(face)
            if model.holds_estimate and self._in_search(model.algebra.estimate_fractions()):
                face.raise_attained(apex)
