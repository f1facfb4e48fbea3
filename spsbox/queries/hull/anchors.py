"""Settle, from a point that is proven inside, the faces that need no search: infinite and constant ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from spsbox.geometry.domain import is_finite
from spsbox.geometry.flats import Flat
from spsbox.geometry.frame import Point
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import BigInts, Bools
from spsbox.queries.hull.faces import Face
from spsbox.queries.hull.ranges import Ranges, Turn
from spsbox.queries.membership import count_exactly
from spsbox.runtime.budget import Budget


class FromAnchors:
    """An anchor is such a point, known by the live rows that rank above row 0 there."""

    def __init__(self, ranges: Ranges, axes: Callable[[Budget], Ranges]) -> None:
        """`axes` gives the parameters' own ranges, whose witnesses serve where these directions have none."""
        self._ranges, self._axes = ranges, axes

    def take_turn(self, turn: Turn) -> bool:
        ranges = self._ranges
        if not ranges.free[0].dimension and not ranges.free[0].lines.size:
            return self._decide_only_point()
        before = len(ranges.open_faces)
        anchors = self._anchors(turn)
        while self._is_wanted() and (holding := next(anchors, None)) is not None:
            self._settle_constant_faces()
            for direction in self._lines():
                if self._follow(direction) and ranges.model.algebra.normal_to(direction).any():
                    ranges.escapes.append(Flat(direction, np.ones(len(holding), dtype=np.bool_)))
            for flat in ranges.flats.found:
                if (flat.unchanged & holding).sum() >= ranges.model.need and self._follow(flat.direction):
                    ranges.escapes.append(flat)
            ranges.judge(turn.tol)
        return len(ranges.open_faces) < before

    def _is_wanted(self) -> bool:
        has_lines = bool(self._ranges.model.lines.size or self._ranges.flats.found)
        return any(_is_constant(f) or (has_lines and not is_finite(f.outer)) for f in self._ranges.open_faces)

    def _anchors(self, turn: Turn) -> Iterator[Bools]:
        ranges, model = self._ranges, self._ranges.model
        domain = ranges.domain
        if model.holds_estimate and (domain.is_whole or domain.contains(model.fit.exact_estimate)):
            yield model.holding_at_estimate
            return  # no point has more rows above row 0
        yield from self._holding(ranges.deep_points())
        if not ranges.along_axes:
            yield from self._holding(self._axes(turn.budget).deep_points())

    def _holding(self, points: Iterator[Point]) -> Iterator[Bools]:
        model = self._ranges.model
        return (holding for holding in map(model.holding_at, points) if holding.sum() >= model.need)

    def _lines(self) -> list[BigInts]:
        ranges = self._ranges
        if not ranges.model.lines.size:
            return []
        return [*ranges.free[0].lines.T, *Space(ranges.model, ranges.domain).lines.T]

    def _follow(self, direction: BigInts) -> bool:
        """Mark the faces that are infinite, given that all of this line through an anchor is inside."""
        ranges, found = self._ranges, False
        slopes = ranges.directions.ints @ direction
        for way in (1, -1):
            if np.any(slopes != 0) and ranges.domain.holds_rays(way * direction):
                for face in ranges.open_faces:
                    if way * face.sign * slopes[face.index] > 0:
                        face.raise_attained(math.inf)
                        found = True
        return found

    def _settle_constant_faces(self) -> None:
        for face in filter(_is_constant, self._ranges.open_faces):
            face.raise_attained(face.limit)

    def _decide_only_point(self) -> bool:
        """The equalities leave one point."""
        ranges, model = self._ranges, self._ranges.model
        if count_exactly(model, ranges.free[0].frame.centre, model.live) >= model.need:
            self._settle_constant_faces()
        else:
            ranges.is_empty = True
        return True


def _is_constant(face: Face) -> bool:
    return is_finite(face.limit) and face.limit == -face.opposite.limit
