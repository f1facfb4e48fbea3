"""Tighten faces by branching on boxes: slow in many dimensions, but it takes any quadrics."""

from __future__ import annotations

from collections import Counter

import numpy as np

from spsbox.geometry.model import Model
from spsbox.geometry.products import Frame
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.queries.hull.faces import Face, View
from spsbox.queries.hull.subsets import BRIEF
from spsbox.runtime.budget import Budget
from spsbox.solver.boxes import branching


class ByBoxes:
    def __init__(self, model: Model, directions: Dyadic, start: Floats) -> None:
        """`start` is a finite (n, 2) box that holds the region and lies in the search box."""
        self.start = start
        frame = Frame.over_box(start)
        self.view = View(directions, frame)
        self._quadrics = model.quadrics(frame)
        self._box = np.array([[-1.0], [1.0]]) * frame.basis.ints.diagonal().astype(bool)
        self._finished: Counter[Face] = Counter()

    def can_help(self, face: Face) -> bool:
        return self._finished[face] < 2

    def is_much_wider_than(self, box: Floats) -> bool:
        """Then a new frame would resolve more, and bisect in better proportion."""
        now, before = (sides[:, 1] / 4 - sides[:, 0] / 4 for sides in (box, self.start))
        return bool(np.any(now < before / 8))

    def improve(self, faces: list[Face], tol: float, quota: float, budget: Budget) -> None:
        tasks = [(self.view.direction(face), self.view.goal(face, tol, quota)) for face in faces]
        results = budget.map(
            lambda task: branching.maximise_in_box(self._quadrics, self._box, *task, budget.stop),
            tasks,
            brief=quota * len(faces) <= BRIEF,
        )
        for face, found in zip(faces, results, strict=True):
            self._finished[face] += found.complete
            self.view.record(face, found)
