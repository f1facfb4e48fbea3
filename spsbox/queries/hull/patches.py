"""For quadrics that are indefinite in only a few directions, as with weak instruments."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from spsbox.geometry.domain import is_finite
from spsbox.geometry.frame import Frame
from spsbox.geometry.space import Space
from spsbox.interval.ball import Ball
from spsbox.interval.dyadic import Dyadic
from spsbox.queries.hull.faces import Face, View
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.queries.hull.subsets import Subsets
from spsbox.solver.goal import Goal, slack
from spsbox.solver.subsets.convexity import approx_indefinite, approx_weak_axes
from spsbox.solver.subsets.patches import Chart, PatchSearch, charts

_MOST_WEAK = 4  # directions
_FAR = 2.0**40  # a witness beyond this leaves little hope of a bound
EFFORT = 3.0  # times a turn's quota


class ByPatches:
    def __init__(self, ranges: Ranges, first: Subsets) -> None:
        """It works in the space of `first`, on the faces which that search does not settle at once."""
        self._ranges, self._first = ranges, first
        self._searches: dict[Face, PatchSearch] = {}
        self._finished: set[Face] = set()

    def can_help(self, face: Face) -> bool:
        return face not in self._finished and self._first.moves(face) and self._frame[1] <= _MOST_WEAK

    def take_turn(self, turn: Turn) -> bool:
        ranges = self._ranges
        faces = [face for face in ranges.open_faces if self._is_due(face, turn) and self.can_help(face)]
        for face in set(faces).difference(self._searches):
            self._searches[face] = PatchSearch(self._charts, self._view.direction(face))
        goals = {face: self._goal(face, turn) for face in faces}
        results = turn.budget.map(lambda face: self._searches[face].run(goals[face], turn.budget.stop), faces)
        for face, found in zip(faces, results, strict=True):
            self._view.record(face, found)
            if found.complete:
                self._finished.add(face)
        if witnesses := [found.witness for found in results if found.attained > -math.inf]:
            self._view.share(np.array(witnesses), [f for f in ranges.open_faces if self._first.moves(f)])
        return bool(faces)

    def _is_due(self, face: Face, turn: Turn) -> bool:
        """The subset search comes first: it is quicker if they are nearly convex, and it logs a proof."""
        competes = turn.number > 0 and not self._ranges.keeps_logs
        return not self._first.can_help(face) or (
            competes and self._first.moves(face) and self._is_indefinite
        )

    @cached_property
    def _is_indefinite(self) -> bool:
        quadrics = self._first.space.quadrics
        return 2 * approx_indefinite(quadrics.forms) >= quadrics.need

    def _goal(self, face: Face, turn: Turn) -> Goal:
        goal = self._view.goal(face, turn.tol, EFFORT * turn.quota)
        outer = self._view.approx_in_frame(face, face.outer)
        return goal._replace(wanted=outer - slack(goal, outer) if is_finite(face.outer) else _FAR)

    @cached_property
    def _frame(self) -> tuple[Frame, int]:
        return weak_axes_first(self._first.space)

    @cached_property
    def _view(self) -> View:
        return View(self._ranges.directions, self._frame[0])

    @cached_property
    def _charts(self) -> list[Chart]:
        (frame, weak), space = self._frame, self._first.space
        return charts(space.model.quadrics(frame), sides_in(frame, space), weak)


def weak_axes_first(space: Space) -> tuple[Frame, int]:
    """The space's frame, turned so that all quadrics are convex but for so many first coordinates."""
    axes, weak = approx_weak_axes(space.quadrics.forms)
    short = Dyadic.of(np.round(np.ldexp(axes, 20))).shifted(-20)
    if not Ball.of(short.T @ short).distance_from_identity() < 1:  # a singular turn would lose points
        return space.frame, space.dimension
    return space.frame.after(Frame(Dyadic.zeros(space.dimension), short)), weak


def sides_in(frame: Frame, space: Space) -> Dyadic:
    """The inequalities, as rows with row·(d, 1) ≥ 0."""
    sides = [side for slab in space.domain.inequalities for side in slab.sides()]
    return Dyadic(np.array(sides, dtype=object).reshape(len(sides), space.model.n + 1)) @ frame.matrix
