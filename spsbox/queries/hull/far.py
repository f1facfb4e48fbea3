"""For indefinite quadrics: prove the region unbounded, or find a box that holds it."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from spsbox.geometry.domain import Domain, Slab, is_finite, walls
from spsbox.geometry.frame import Frame, Point
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import BigInts, Dyadic, Floats, round_down, round_up
from spsbox.queries.hull.faces import Face, View
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.solver.subsets import far_field


class NearInfinity:
    def __init__(self, ranges: Ranges) -> None:
        self._ranges, self._may_help, self._has_guessed = ranges, True, False

    def take_turn(self, turn: Turn) -> bool:
        ranges, space = self._ranges, self._ranges.free[0]
        infinite = [face for face in ranges.open_faces if not is_finite(face.outer)]
        if not (self._may_help and infinite and space.dimension):
            return False
        if self._has_guessed and not ranges.seems_unbounded:  # the subset search may yet bound every face
            return False
        reach = (
            far_field.Reach(complete=False) if self._has_guessed else far_field.guess_reach(space.quadrics)
        )
        self._has_guessed = True
        if not reach.complete and ranges.seems_unbounded:
            reach = far_field.reach(space.quadrics, int(turn.quota), turn.budget)
        self._may_help = not reach.complete
        if reach.escape is not None:
            self._escape(reach.escape, infinite, turn)
        elif reach.radius < math.inf and space.lines.size == 0:
            frame = space.frame
            step = Dyadic(abs(frame.basis).ints.sum(axis=1), frame.basis.exp) * Dyadic.of(reach.radius)
            los, his = (Point(frame.origin + way, frame.denominator).fractions() for way in (-step, step))
            ranges.outer_box = np.column_stack([list(map(round_down, los)), list(map(round_up, his))])
        return True

    def _escape(self, coordinates: Floats, faces: list[Face], turn: Turn) -> None:
        ranges = self._ranges
        if not ranges.domain.inequalities:  # an open cone has directions that rise along every w
            ranges.holds_open_cone = True
            for face in faces:
                face.raise_attained(math.inf)
            return
        direction = (ranges.free[0].frame.basis @ Dyadic.of(coordinates)).ints
        self._follow(direction, faces)
        self._follow(-direction, faces)
        self._escape_within_walls([face for face in faces if face.attained < math.inf], turn)

    def _escape_within_walls(self, faces: list[Face], turn: Turn) -> None:
        """Search the directions in which the domain has no end, for one that rises along each face."""
        ranges, zero = self._ranges, Fraction(0)
        slabs = [
            Slab(s.normal, *(zero if is_finite(side) else side for side in s[1:]))
            for s in ranges.domain.slabs
        ]
        space = Space(ranges.model, Domain(ranges.model.n, slabs))
        if not (faces and space.dimension):
            return
        frame = Frame(Dyadic.zeros(ranges.model.n), space.frame.basis)
        view, sides = View(ranges.directions, frame), walls(frame, space.domain.inequalities)
        rising = partial(
            far_field.approx_rising_escape, space.quadrics, sides, int(turn.quota), turn.budget.stop
        )
        for face in faces:
            if face.attained < math.inf and not (view.is_constant[face.index] or turn.budget.spent()):
                (guess,) = turn.budget.map(rising, [view.direction(face)])
                self._follow((frame.basis @ Dyadic.of(guess)).ints, faces)

    def _follow(self, ray: BigInts, faces: list[Face]) -> None:
        ranges = self._ranges
        if ray.any() and ranges.domain.holds_rays(ray) and self._curves_down(ray):
            slopes = ranges.directions.ints @ ray
            for face in faces:
                if face.sign * slopes[face.index] > 0:
                    ranges.holds_open_cone = True
                    face.raise_attained(math.inf)

    def _curves_down(self, direction: BigInts) -> bool:
        model = self._ranges.model
        step = Dyadic(direction[:, None])
        length = int((step.magnitudes()[:, 0] - model.fit.axis_scales)[direction != 0].max())
        along = model.quadrics(Frame(model.centre, step.shifted(60 - length)))
        return far_field.curves_down(along, np.ones(1))
