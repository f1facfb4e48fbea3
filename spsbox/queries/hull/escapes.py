"""For indefinite quadrics within inequalities: find rays of the domain that end up inside the region."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from spsbox.geometry.domain import Domain, Slab, is_finite
from spsbox.geometry.frame import Frame
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import BigInts, Dyadic
from spsbox.queries.hull.faces import Face, View
from spsbox.queries.hull.patches import EFFORT, sides_in, weak_axes_first
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.solver.goal import Found, Goal
from spsbox.solver.subsets import far_field
from spsbox.solver.subsets.patches import Chart, PatchSearch, charts

_LAST_TURN = 4  # a ray is found early or not at all, and to rule one out proves nothing


class AlongRays:
    """If enough quadrics curve down along a ray, they hold far out on it, wherever it starts."""

    def __init__(self, ranges: Ranges) -> None:
        self._ranges, self._is_wanted = ranges, False
        self._searches: dict[Face, PatchSearch] = {}
        self._finished: set[Face] = set()

    def suggest(self, direction: BigInts) -> None:
        """Take a direction in which the region would have no end but for the inequalities."""
        self._is_wanted = True
        self._follow(direction)
        self._follow(-direction)

    def take_turn(self, turn: Turn) -> bool:
        if not (self._is_wanted and turn.number <= _LAST_TURN and self._cone.dimension):
            return False
        helped = False
        for face in self._ranges.open_faces:
            may_rise = not is_finite(face.outer) or self._view.is_constant[face.index]
            if may_rise and face.attained < face.outer and face not in self._finished:
                found, helped = self._seek(face, turn), True
                if found.attained > -math.inf:
                    self._follow((self._view.frame.basis @ Dyadic.of(found.witness)).ints)
                if found.complete:
                    self._finished.add(face)
        return helped

    def _seek(self, face: Face, turn: Turn) -> Found:
        """A ray along which the face rises; any ray, if it is level along all."""
        direction, least = self._view.direction(face), 0.0
        if self._view.is_constant[face.index]:
            direction, least = np.eye(len(direction))[0], -math.inf
        search = self._searches.setdefault(face, PatchSearch(self._charts, direction))
        goal = Goal(least, 1.0, 0.01, least, int(EFFORT * turn.quota), wanted=max(least + 1e-9, -1e300))
        return turn.budget.map(lambda stop: search.run(goal, stop), [turn.budget.stop])[0]

    @cached_property
    def _cone(self) -> Space:
        """Of the directions in which the domain has no end."""
        model, slabs = self._ranges.model, self._ranges.domain.slabs
        rays = [Slab(s.normal, *(Fraction(0) if is_finite(side) else side for side in s[1:])) for s in slabs]
        return Space(model, Domain(model.n, rays))

    @cached_property
    def _frame(self) -> tuple[Frame, int]:
        return weak_axes_first(self._cone)

    @cached_property
    def _view(self) -> View:
        return View(self._ranges.directions, Frame(Dyadic.zeros(self._ranges.model.n), self._frame[0].basis))

    @cached_property
    def _charts(self) -> list[Chart]:
        """Of "the curvature along d is below −1". They only suggest rays, so they need no radius."""
        quadrics = self._ranges.model.quadrics(self._frame[0])
        forms = quadrics.forms.copy()
        forms[:, -1, :] = forms[:, :, -1] = 0.0
        forms /= np.abs(forms).max(axis=(1, 2), keepdims=True, initial=1e-300)
        forms[:, -1, -1] = 1.0
        cones = replace(quadrics, forms=forms, radius=np.zeros(len(forms)))
        return charts(cones, sides_in(self._view.frame, self._cone), self._frame[1])

    def _follow(self, ray: BigInts) -> None:
        ranges = self._ranges
        if ray.any() and ranges.domain.holds_rays(ray) and self._curves_down(ray):
            ranges.holds_open_cone = True
            slopes = ranges.directions.ints @ ray
            for face in ranges.open_faces:
                if face.sign * slopes[face.index] >= 0:  # a level ray may start where the domain is highest
                    face.raise_attained(face.limit)

    def _curves_down(self, direction: BigInts) -> bool:
        model = self._ranges.model
        step = Dyadic(direction[:, None])
        length = int((step.magnitudes()[:, 0] - model.fit.axis_scales)[direction != 0].max())
        along = model.quadrics(Frame(model.centre, step.shifted(60 - length)))
        return far_field.curves_down(along, np.ones(1))
