"""For indefinite quadrics: prove the region unbounded, or find a box for the branching to start from."""

import math

import numpy as np

from spsbox.geometry.domain import is_finite
from spsbox.geometry.frame import Point
from spsbox.interval.dyadic import Dyadic, round_down, round_up
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.solver.boxes import far_field


class NearInfinity:
    def __init__(self, ranges: Ranges) -> None:
        self._ranges, self._may_help = ranges, True

    def take_turn(self, turn: Turn) -> bool:
        ranges, space = self._ranges, self._ranges.free[0]
        infinite = [face for face in ranges.open_faces if not is_finite(face.outer)]
        if not (self._may_help and infinite and space.dimension):
            return False
        radius, self._may_help = far_field.reach(space.quadrics, int(turn.quota), turn.budget)
        if radius == math.inf and not ranges.domain.inequalities:
            ranges.holds_open_cone = True
            for face in infinite:
                face.raise_attained(math.inf)
        elif radius is not None and radius < math.inf and space.null.size == 0:
            frame = space.frame
            reach = Dyadic(abs(frame.basis).ints.sum(axis=1), frame.basis.exp) * Dyadic.of(radius)
            los, his = (Point(frame.origin + step, frame.denominator).fractions() for step in (-reach, reach))
            ranges.outer_box = np.column_stack([list(map(round_down, los)), list(map(round_up, his))])
        return True
