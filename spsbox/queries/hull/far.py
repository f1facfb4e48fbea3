"""For indefinite quadrics: prove the region unbounded, or find a box that holds it."""

import math

import numpy as np

from spsbox.geometry.domain import is_finite
from spsbox.geometry.frame import Point
from spsbox.interval.dyadic import Dyadic, Floats, round_down, round_up
from spsbox.queries.hull.escapes import AlongRays
from spsbox.queries.hull.faces import Face
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.solver.subsets import far_field


class NearInfinity:
    def __init__(self, ranges: Ranges, rays: AlongRays) -> None:
        self._ranges, self._rays = ranges, rays
        self._may_help, self._has_guessed = True, False

    def take_turn(self, turn: Turn) -> bool:
        ranges, space = self._ranges, self._ranges.free[0]
        infinite = [face for face in ranges.open_faces if not is_finite(face.outer)]
        if not (self._may_help and space.dimension):
            return False
        if self._has_guessed and not (infinite and ranges.seems_unbounded):  # other searches may bound all
            return False
        reach = (
            far_field.Reach(complete=False) if self._has_guessed else far_field.guess_reach(space.quadrics)
        )
        self._has_guessed = True
        if not reach.complete and infinite and ranges.seems_unbounded:
            reach = far_field.reach(space.quadrics, int(turn.quota), turn.budget)
        self._may_help = not reach.complete
        if reach.escape is not None:
            self._escape(reach.escape, infinite)
        elif reach.radius < math.inf and space.lines.size == 0:
            frame = space.frame
            step = Dyadic(abs(frame.basis).ints.sum(axis=1), frame.basis.exp) * Dyadic.of(reach.radius)
            los, his = (Point(frame.origin + way, frame.denominator).fractions() for way in (-step, step))
            ranges.outer_box = np.column_stack([list(map(round_down, los)), list(map(round_up, his))])
        return True

    def _escape(self, coordinates: Floats, faces: list[Face]) -> None:
        ranges = self._ranges
        if ranges.domain.inequalities:
            self._rays.suggest((ranges.free[0].frame.basis @ Dyadic.of(coordinates)).ints)
        else:  # an open cone has directions that rise along every w
            ranges.holds_open_cone = True
            for face in faces:
                face.raise_attained(math.inf)
