"""Tighten faces by branching on boxes: slow in many dimensions, but it takes any quadrics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from spsbox.geometry.domain import walls
from spsbox.geometry.frame import Frame
from spsbox.interval.dyadic import Floats
from spsbox.queries.hull.faces import Face, View
from spsbox.queries.hull.patches import ByPatches
from spsbox.queries.hull.ranges import BRIEF, Ranges, Turn
from spsbox.queries.hull.slabs import BySlabs, known_box
from spsbox.queries.hull.subsets import Subsets
from spsbox.runtime.budget import Budget
from spsbox.solver.boxes import branching

_MOST_QUICK, _MOST_COMPETING, _MOST = 4, 5, 8  # parameters
_FINEST = 1e-9  # a finer tolerance would only spend the budget
_FINEST_IN_MANY = 1e-3


class ByBoxes:
    """In few dimensions a rival of the others, the sooner the less convex the norm; else the last resort."""

    def __init__(
        self,
        ranges: Ranges,
        axes: Callable[[Budget], Ranges],
        rivals: Sequence[Subsets | ByPatches | BySlabs],
    ) -> None:
        """`axes` gives the parameters' own ranges."""
        self._ranges, self._axes, self._rivals = ranges, axes, rivals
        self._search: BoxSearch | None = None

    def take_turn(self, turn: Turn) -> bool:
        ranges, model = self._ranges, self._ranges.model
        dimension = ranges.free[0].dimension
        first_turn = 0 if not model.norm.whitens else 3 if model.norm.is_convex else 2
        competes = turn.number >= first_turn and (dimension <= _MOST_COMPETING or not model.norm.whitens)
        if dimension > _MOST or (not competes and model.norm.whitens and model.can_be_more_precise):
            return False
        # Only the subset search logs a proof.
        rivals = [r for r in self._rivals if not competes or (ranges.keeps_logs and isinstance(r, Subsets))]
        tol = max(turn.tol, _FINEST if competes or dimension <= _MOST_QUICK else _FINEST_IN_MANY)
        faces = [
            face
            for face in ranges.open_faces
            if not ranges.is_within(face, tol) and not any(rival.can_help(face) for rival in rivals)
        ]
        start = known_box(ranges, self._axes(turn.budget)) if faces else None
        if start is None or not np.isfinite(start).all():
            return False
        if self._search is None or self._search.is_much_wider_than(start):
            self._search = BoxSearch(ranges, start)
        faces = [face for face in faces if self._search.can_help(face)]
        if faces:
            self._search.improve(faces, turn._replace(tol=tol))
        return bool(faces)


class BoxSearch:
    def __init__(self, ranges: Ranges, start: Floats) -> None:
        """`start` is a finite (n, 2) box that holds the region and lies in the domain's box."""
        domain, self._start = ranges.domain, start
        dependent = domain.dependent()
        frame = domain.completed(Frame.over_box(start), dependent)
        self._view = View(ranges.directions, frame)
        self._quadrics = ranges.model.quadrics(frame)
        unkept = [s for s in domain.inequalities if domain.is_oblique(s) or s.normal[dependent].any()]
        if (sides := walls(frame, unkept)) is not None:
            self._quadrics = self._quadrics.within(sides)
        self._box = np.array([[-1.0], [1.0]]) * frame.basis.ints.astype(bool).any(axis=0)
        self._finished: Counter[Face] = Counter()

    def can_help(self, face: Face) -> bool:
        return self._finished[face] < 2

    def is_much_wider_than(self, box: Floats) -> bool:
        """Then a new frame would resolve more, and bisect in better proportion."""
        now, before = (sides[:, 1] / 4 - sides[:, 0] / 4 for sides in (box, self._start))
        return bool(np.any(now < before / 8))

    def improve(self, faces: list[Face], turn: Turn) -> None:
        tasks = [(self._view.direction(face), self._view.goal(face, turn.tol, turn.quota)) for face in faces]
        results = turn.budget.map(
            lambda task: branching.maximise_in_box(self._quadrics, self._box, *task, turn.budget.stop),
            tasks,
            brief=turn.quota * len(faces) <= BRIEF,
        )
        for face, found in zip(faces, results, strict=True):
            self._finished[face] += found.complete
            self._view.record(face, found)
