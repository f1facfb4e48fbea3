"""For indefinite quadrics: tighten the faces on which the subset search has ended with a gap."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from spsbox.geometry.domain import Slab, as_value, box_slabs, is_finite
from spsbox.interval.ball import exact_forms
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.queries.hull.faces import Face, as_doubles
from spsbox.queries.hull.patches import ByPatches
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.queries.hull.subsets import Subsets
from spsbox.runtime.budget import Budget
from spsbox.solver.goal import Found
from spsbox.solver.quadrics import Quadrics, ball
from spsbox.solver.subsets.search import SubsetSearch
from spsbox.solver.subsets.slabs import maximise_by_slabs

_ATTEMPTS = 3  # a finished search can do better once other faces give it walls
_FAR = 2.0**10  # the radius within which witnesses are sought, where nothing bounds a subset


class BySlabs:
    def __init__(
        self, ranges: Ranges, axes: Callable[[Budget], Ranges], first: Subsets, patches: ByPatches
    ) -> None:
        """`axes` gives the parameters' own ranges. It takes the frame of `first`, and the faces left over."""
        self._ranges, self._axes, self._first, self._patches = ranges, axes, first, patches
        self._finished: Counter[Face] = Counter()

    def can_help(self, face: Face) -> bool:
        return self._finished[face] < _ATTEMPTS and self._first.moves(face)

    def take_turn(self, turn: Turn) -> bool:
        ranges, first = self._ranges, self._first
        faces = [face for face in ranges.open_faces if self.can_help(face) and not first.can_help(face)]
        faces = [face for face in faces if not self._patches.can_help(face)]
        if not faces:
            return False
        is_loose = any(face in first.unbounded for face in faces)
        box = known_box(ranges, self._axes(turn.budget)) if is_loose else None
        sides = [] if box is None else [s for s in box_slabs(box) if is_finite(s.lo) and is_finite(s.hi)]
        searches = {face: self._search(face, sides) for face in faces}
        results = turn.budget.map(lambda face: self._maximise(searches[face], face, turn), faces)
        for face, found in zip(faces, results, strict=True):
            self._finished[face] += found.complete
            # The walls left out only what lies under the attained value.
            face.lower_outer(max(first.view.to_value(face, found.outer), face.attained))
            first.view.record(face, found._replace(outer=math.inf))
        return True

    def _search(self, face: Face, sides: list[Slab]) -> SubsetSearch:
        """Whatever is known to hold the face's optimum makes walls, as products that lend curvature."""
        space = self._first.space
        search = SubsetSearch(space.quadrics, space.walls)
        if face not in self._first.unbounded:
            return search
        pairs = [slab.sides() for slab in sides if slab.lo < slab.hi]
        if is_finite(face.attained):
            weights = [face.sign * weight for weight in self._ranges.directions[face.index].fractions()]
            (cut,) = Slab.of(weights, face.attained, math.inf).sides()
            others = [*space.domain.inequalities, Slab.of(weights, -math.inf, face.outer)]
            pairs += [[cut, *slab.sides()] for slab in others if len(slab.sides()) == 1]
        rows = [[Dyadic(side) @ space.frame.matrix for side in pair] for pair in pairs]
        forms = [
            -(a[:, None] * b[None] + b[:, None] * a[None])
            for a, b in rows
            if a.ints[:-1].any() and b.ints[:-1].any()
        ]
        return search.within(Quadrics(*exact_forms(forms), len(forms), convex=False)) if forms else search

    def _maximise(self, search: SubsetSearch, face: Face, turn: Turn) -> Found:
        view = self._first.view
        task = view.direction(face), view.goal(face, turn.tol, turn.quota), turn.budget.stop
        found = maximise_by_slabs(search, *task)
        if found.unbounded and (is_finite(face.outer) or not is_finite(face.attained)):
            found = maximise_by_slabs(search.within(ball(search.quadrics.n, _FAR)), *task).union(found)
        return found


def known_box(ranges: Ranges, axes: Ranges) -> Floats | None:
    """The smallest (n, 2) box that is proven so far to hold the region; None if that is empty."""
    if ranges.is_empty:
        return None
    box = as_doubles(axes.faces)[0]
    if ranges.outer_box is not None:
        sides = zip(box, ranges.outer_box, strict=True)
        box = np.array([(max(a[0], b[0], key=as_value), min(a[1], b[1], key=as_value)) for a, b in sides])
    return box
