"""Ranges of affine forms over the region. A form is a row of exact numbers: a direction, then a constant."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spsbox.geometry.domain import Value, is_finite
from spsbox.interval.dyadic import Dyadic, Floats, round_nearest
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import Face, point_of
from spsbox.runtime.budget import Budget


class Empty(Exception):
    """The region is proven empty."""


@dataclass(frozen=True, eq=False)
class Side:
    """The largest value of a form lies between `attained` and `outer`. `point` is near where it is taken."""

    outer: Value
    attained: Value
    point: Floats | None


@dataclass(frozen=True)
class Ranges:
    extent: Callable[[Dyadic, float], Extent]  # for directions and a tolerance, after its search
    budget: Budget

    def of(self, forms: Dyadic, tol: float) -> list[tuple[Side, Side]]:
        """For each form f, the sides of −f and of f."""
        extent = self.extent(forms[:, :-1], tol)
        if extent.is_empty:
            raise Empty
        constants, faces = forms[:, -1].fractions(), extent.faces
        return [(_side(faces[2 * k], c), _side(faces[2 * k + 1], c)) for k, c in enumerate(constants)]


def _side(face: Face, constant: Fraction) -> Side:
    outer, attained = (v + face.sign * constant if is_finite(v) else v for v in (face.outer, face.attained))
    if face.witness is None:
        return Side(outer, attained, None)
    point = np.array([round_nearest(value) for value in point_of(face.witness).fractions()])
    return Side(outer, attained, point if np.isfinite(point).all() else None)
