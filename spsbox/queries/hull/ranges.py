"""What is proven so far about the range of wᵀp for some directions. Strategies add to it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, Protocol

from spsbox.geometry.domain import Domain, Value, is_finite
from spsbox.geometry.flats import Flat, Flats
from spsbox.geometry.frame import Point
from spsbox.geometry.model import Model
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import Dyadic, Floats, exact, identity
from spsbox.queries.hull.faces import Face, View, is_below, pair_of_faces, point_of
from spsbox.runtime.budget import Budget

BRIEF = 2e7  # multiplications that are not worth a thread
_MOST_WITNESSES = 4


class Turn(NamedTuple):
    number: int
    tol: float
    quota: float  # about how many multiplications to spend on a face
    budget: Budget


class Strategy(Protocol):
    def take_turn(self, turn: Turn) -> bool:
        """Work on the faces that are not done. False if it had nothing left to try."""


class Ranges:
    def __init__(
        self, model: Model, domain: Domain, directions: Dyadic | None = None, keeps_logs: bool = False
    ) -> None:
        """Without `directions`, the parameters' own axes. `keeps_logs` is for a certificate."""
        self.keeps_logs = keeps_logs
        self.domain, self.along_axes = domain, directions is None
        self.directions = directions or Dyadic(identity(model.n))
        self.faces = [face for index in range(len(self.directions.ints)) for face in pair_of_faces(index)]
        self.is_empty = model.is_nothing or domain.is_empty
        self.outer_box: Floats | None = None  # holds the region, where that was proven apart from the faces
        self.escapes: list[Flat] = []  # along which the region is proven to have no end
        self.cylinder_points: list[Point] = []  # of the region, each in a subset that has no bound
        self.holds_open_cone = False
        self.seems_unbounded = False
        self.use(model)
        for face in self.faces:
            row = self.directions[face.index]
            if not row.ints.any():
                face.outer, face.is_done = Fraction(0), True
            elif not (domain.is_whole or domain.is_empty):
                face.outer = face.limit = domain.support(row if face.sign > 0 else -row)

    def use(self, model: Model) -> None:
        self.model, self.flats = model, Flats(model, self.domain)
        self._free: tuple[Space, View] | None = None

    def free_memory(self) -> None:
        """Drop the quadrics, which are made again if they are needed."""
        self._free = None
        vars(self.model).pop("own_quadrics", None)

    @property
    def is_settled(self) -> bool:
        return self.is_empty or all(face.is_done for face in self.faces)

    @property
    def fills_box(self) -> bool:
        """Is the region all of the domain, and that a box?"""
        return self.model.is_everything and not self.domain.oblique

    @property
    def open_faces(self) -> list[Face]:
        return [] if self.is_empty else [face for face in self.faces if not face.is_done]

    @property
    def free(self) -> tuple[Space, View]:
        """The space that leaves the inequalities out, and the directions as it sees them."""
        if self._free is None:
            space = Space(self.model, self.domain.without_inequalities)
            self._free = space, View(self.directions, space.frame)
        return self._free

    def deep_points(self) -> Iterator[Point]:
        """Points of the domain that may lie well inside the region, the likeliest first."""
        return filter(self.domain.contains, self._deep_points())

    def _deep_points(self) -> Iterator[Point]:
        yield self.free[0].frame.centre
        yield from self.cylinder_points
        points = [point_of(face.witness).fractions() for face in self.faces if face.witness is not None]
        if points:
            mean = [sum(values, Fraction(0)) / len(points) for values in zip(*points, strict=True)]
            yield Point.of(mean)
            for point in points[:_MOST_WITNESSES]:
                yield Point.of([(a + b) / 2 for a, b in zip(mean, point, strict=True)])
                yield Point.of(point)

    def judge(self, tol: float) -> None:
        for face in self.faces:
            if not face.is_done:
                if face.witness is None:
                    self.is_empty |= face.outer == -math.inf or is_below(face.outer, -face.opposite.outer)
                face.is_done = self.is_within(face, tol)

    def is_within(self, face: Face, tol: float) -> bool:
        if face.is_done or not is_below(face.attained, face.outer):
            return True
        if not (is_finite(face.outer) and is_finite(face.attained)):
            return False
        share = exact(min(0.94 * tol, 1e300))  # the rest is for rounding to doubles
        return face.outer - face.attained <= share * self._width(face)

    def _width(self, face: Face) -> Value:
        """Where the other side is infinite, the distance from the estimate stands in."""
        if is_finite(face.opposite.attained):
            return face.attained + face.opposite.attained
        if face.opposite.attained == math.inf:
            view = self.free[1]
            return abs(Fraction(face.attained) - view.offset(face)) + view.unit(face)
        return Fraction(0)
