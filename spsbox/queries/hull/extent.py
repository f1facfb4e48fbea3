"""The range of wᵀp for some directions: give each method growing turns until every face is settled."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spsbox.geometry.model import Model
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats, exact, identity, round_down, round_up
from spsbox.queries.hull.boxes import ByBoxes
from spsbox.queries.hull.faces import Face, Value, as_doubles, as_value, is_below, is_finite, pair_of_faces
from spsbox.queries.hull.subsets import BRIEF, BySubsets, Cone, Open, Walled
from spsbox.runtime.budget import Budget
from spsbox.solver.boxes import far_field

_GROWTH = 6.0  # of a face's quota, from turn to turn
_LONG_QUOTA = 1e9  # about a third of a second
START_TOL = 0.01  # of a box that only starts another search
_FINEST_BY_BOXES = 1e-9  # a finer tolerance would only spend the budget
_FINEST_BY_MANY_BOXES = 1e-3
_MOST_PRECISE = 60  # parameters; exact products take m n³ long multiplications


class Extent:
    def __init__(self, model: Model, search: Floats | None, directions: Dyadic | None = None) -> None:
        """Without `directions`, the parameters' own axes."""
        self.model, self._search = model, search
        self._along_axes = directions is None
        self._directions = directions or Dyadic(identity(model.n))
        self.faces = [face for index in range(len(self._directions.ints)) for face in pair_of_faces(index)]
        self.is_empty = model.is_nothing
        self.holds_open_cone = False
        self.escapes: list[BigInts] = []
        self.seems_unbounded = False
        self._axes: Extent | None = None
        if search is not None:
            for face in self.faces:
                face.limit = self._support(face, search)
                face.lower_outer(face.limit)
        for face in self.faces:
            if not self._directions.ints[face.index].any():
                face.outer, face.is_done = Fraction(0), True
        self._reset_methods()

    @property
    def is_settled(self) -> bool:
        return self.is_empty or all(face.is_done for face in self.faces)

    @property
    def flats(self) -> list[tuple[BigInts, Bools]]:
        """The flat directions met so far, each with the live rows that are constant along it."""
        return [] if self._open is None else self._open.flats

    @property
    def _can_be_more_precise(self) -> bool:
        return not self.model.is_precise and self.model.n <= _MOST_PRECISE

    def tighten(self, tol: float, budget: Budget, until_finite: bool = False) -> None:
        """With `until_finite`, stop after a few turns if every face is finite by then."""
        if self.model.is_everything:
            for face in self.faces:
                face.raise_attained(face.outer)
        self._judge(tol)
        if self.model.lacks_frame:
            return
        turn = 0
        while not self.is_settled and (turn == 0 or not budget.spent()):
            helped = self._take_turn(turn, tol, budget)
            budget.done = sum(face.is_done for face in self.faces) / len(self.faces)
            if until_finite and turn > 1 and all(is_finite(face.outer) for face in self.faces):
                return
            turn += 1
            if not helped:
                if not self._can_be_more_precise:
                    return
                self.model, turn = self.model.precise(), 1
                self._reset_methods()

    def _reset_methods(self) -> None:
        self._open: Open | None = None
        self._cone: Cone | None = None
        self._walled: Walled | None = None
        self._boxes: ByBoxes | None = None
        self._far_field_may_help = not self.model.whitened and self._search is None
        self._far_box: Floats | None = None

    def _take_turn(self, turn: int, tol: float, budget: Budget) -> bool:
        """False if no method had anything left to try."""
        model = self.model
        quota = max(BRIEF / (2 * min(model.n, 10)), 1000.0 * model.n**3) * _GROWTH ** min(turn, 20)
        if self._open is None:
            self._open = Open(model, self._directions, self._search)
            if model.cone_need > 0:
                self._cone = Cone(model, self._directions, self._search)
            if model.holds_estimate:
                for direction in model.null.T:
                    self._open.escape_along(direction, self.faces)
                self._judge(tol)
        helped = False
        if self._cone is not None:
            helped |= self._run(self._cone, tol, quota, budget)
            self._judge_cone()
        helped |= self._run(self._open, tol, quota, budget)
        self.escapes = self._open.escapes + (self._cone.escapes if self._cone else [])
        self.seems_unbounded = self._open.met_unbounded
        if self._search is not None and not self.is_settled:
            self._walled = self._walled or Walled(model, self._directions, self._search)
            helped |= self._run(self._walled, tol, quota, budget)
        if not self.is_settled:
            helped |= self._look_far(quota, budget)
            self._judge(tol)
        if not self.is_settled:
            helped |= self._branch(turn, tol, quota, budget)
        return helped

    def _run(self, method: BySubsets, tol: float, quota: float, budget: Budget) -> bool:
        helped = False
        for modest in (True, False) if quota > _LONG_QUOTA else (False,):
            faces = [face for face in self.faces if not face.is_done and method.can_help(face)]
            if faces and not self.is_empty:
                method.improve(faces, tol, quota, budget, modest)
                self._judge(tol)
                helped = True
        return helped

    def _look_far(self, quota: float, budget: Budget) -> bool:
        """Under the plain norm, prove the region unbounded, or find a box for the branching to start from."""
        assert self._open is not None
        infinite = [face for face in self.faces if not face.is_done and not is_finite(face.outer)]
        if not self._far_field_may_help or not infinite:
            return False
        radius, self._far_field_may_help = far_field.reach(self._open.quadrics, int(quota), budget)
        if radius == math.inf:
            self.holds_open_cone = True
            for face in infinite:
                face.raise_attained(math.inf)
        elif radius is not None and self.model.null.size == 0:
            frame = self.model.frame
            reach = Dyadic(abs(frame.basis).ints.sum(axis=1), frame.basis.exp) * Dyadic.of(radius)
            sides = zip((frame.origin - reach).fractions(), (frame.origin + reach).fractions(), strict=True)
            self._far_box = np.array([(round_down(lo), round_up(hi)) for lo, hi in sides])
        return True

    def _branch(self, turn: int, tol: float, quota: float, budget: Budget) -> bool:
        methods = [method for method in (self._open, self._walled) if method is not None]
        # Boxes compete where the subset search is weakest; elsewhere they are the last resort.
        is_small = self.model.n <= 4
        competes = not self.model.whitened or (is_small and turn > 1)
        if not competes and self._can_be_more_precise:
            return False
        reachable = max(tol, _FINEST_BY_BOXES if is_small or competes else _FINEST_BY_MANY_BOXES)
        faces = [
            face
            for face in self.faces
            if not self._is_within(face, reachable)
            and (competes or not any(method.can_help(face) for method in methods))
        ]
        start = self._start_box(budget) if faces else None
        if start is None:
            return False
        if self._boxes is None or self._boxes.is_much_wider_than(start):
            self._boxes = ByBoxes(self.model, self._directions, start)
        faces = [face for face in faces if self._boxes.can_help(face)]
        if faces:
            self._boxes.improve(faces, reachable, quota, budget)
            self._judge(tol)
        return bool(faces)

    def _start_box(self, budget: Budget) -> Floats | None:
        if not self._along_axes and self._axes is None:
            self._axes = Extent(self.model, self._search)
            self._axes.tighten(START_TOL, budget, until_finite=True)
            self.is_empty |= self._axes.is_empty
        if self.is_empty:
            return None
        box = as_doubles((self._axes or self).faces)[0]
        if self._far_box is not None:
            sides = zip(box, self._far_box, strict=True)
            box = np.array([(max(a[0], b[0], key=as_value), min(a[1], b[1], key=as_value)) for a, b in sides])
        return box if np.isfinite(box).all() else None

    def _judge_cone(self) -> None:
        """A cone that is bounded along every axis is its apex alone, and that may be missing."""
        if self._along_axes and not self.model.holds_estimate:
            assert self._cone is not None
            self.is_empty |= len(self._cone.at_apex) == len(self.faces)

    def _judge(self, tol: float) -> None:
        for face in self.faces:
            if not face.is_done:
                if face.witness is None:
                    self.is_empty |= face.outer == -math.inf or is_below(face.outer, -face.opposite.outer)
                face.is_done = self._is_within(face, tol)

    def _is_within(self, face: Face, tol: float) -> bool:
        if face.is_done or not is_below(face.attained, face.outer):
            return True
        if not (is_finite(face.outer) and is_finite(face.attained)):
            return False
        share = exact(min(0.94 * tol, 1e300))  # the rest is for rounding to doubles
        return face.outer - face.attained <= share * self._width(face)

    def _width(self, face: Face) -> Value:
        """Where the other side is infinite or unknown, the distance from the estimate stands in."""
        if is_finite(face.opposite.attained):
            return face.attained + face.opposite.attained
        if face.opposite.attained == math.inf and self._open is not None:
            return abs(Fraction(face.attained) - self._open.view.offset(face)) + self._open.view.unit(face)
        return Fraction(0)

    def _support(self, face: Face, box: Floats) -> Value:
        """The largest value of the face's ±wᵀp over a box."""
        row = self._directions[face.index]
        total = Fraction(0)
        for axis in np.flatnonzero(row.ints):
            weight = face.sign * row[axis].fractions()[0]
            side = as_value(box[axis, int(weight > 0)])
            if isinstance(side, float):
                return math.inf
            total += weight * side
        return total
