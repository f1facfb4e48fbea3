"""What is proven about the range of wᵀp, held exactly, and its translation to and from a solver's frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spsbox.geometry.domain import Value, is_finite
from spsbox.geometry.flats import Flats
from spsbox.geometry.frame import Frame, Point
from spsbox.geometry.slides import Slide
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import (
    LEAST,
    Dyadic,
    Floats,
    Ints,
    fraction,
    parts,
    round_down,
    round_nearest,
    round_up,
    scaled,
)
from spsbox.interval.lagrangian import value_below
from spsbox.solver.goal import Conflicts, Found, Goal

LARGEST = float(np.finfo(np.float64).max)


class Log(NamedTuple):
    """What a subset search's bound on a face rests on, for a certificate."""

    value: Value
    conflicts: tuple[Conflicts, ...]
    space: Space
    view: View
    rows: Ints  # of the live rows, those that the solver was given
    flats: Flats
    slides: tuple[Slide, ...]  # whose ends are the last members
    is_cone: bool  # the solver bounded a thickened cone, and `value` is its apex


@dataclass(eq=False)
class Face:
    """The largest value of ±wᵀp over the region lies between `attained` and `outer`."""

    index: int  # of w
    sign: int
    opposite: Face = field(init=False, repr=False)
    outer: Value = math.inf
    attained: Value = -math.inf
    witness: tuple[Frame, Floats] | None = None
    limit: Value = math.inf  # the domain's own bound
    is_done: bool = False
    log: Log | None = None  # of the lowest such bound, if logs are kept

    @property
    def is_at_limit(self) -> bool:
        return is_finite(self.limit) and self.outer == self.limit

    def lower_outer(self, value: Value) -> None:
        if is_below(value, self.outer):
            self.outer = value

    def raise_attained(self, value: Value, witness: tuple[Frame, Floats] | None = None) -> None:
        if is_below(self.attained, value):
            self.attained, self.witness = value, witness


def pair_of_faces(index: int) -> tuple[Face, Face]:
    lower, upper = Face(index, -1), Face(index, 1)
    lower.opposite, upper.opposite = upper, lower
    return lower, upper


def is_below(a: Value, b: Value) -> bool:
    """a < b, without the cost of comparing a fraction with a float."""
    if isinstance(a, float):
        return a < (b if isinstance(b, float) else 0.0)
    return b > 0 if isinstance(b, float) else a < b


def as_doubles(faces: list[Face], divisors: Sequence[int] | None = None) -> tuple[Floats, Floats]:
    """(outer, attained) as (k, 2) arrays: the first rounded outward, the second inward and NaN if absent.

    An attained value past the range of doubles stops at their end, since infinity there means unbounded.
    """

    def rounded(place: int, value: Value, outward: bool) -> float:
        face = faces[place]
        if isinstance(value, float):
            return face.sign * value if value > 0 else math.nan
        value = value if divisors is None else value / divisors[place // 2]
        double = (round_up if outward == (face.sign > 0) else round_down)(value if face.sign > 0 else -value)
        return double if outward or math.isfinite(double) else math.copysign(LARGEST, double)

    outer = [rounded(place, face.outer, True) for place, face in enumerate(faces)]
    attained = [rounded(place, face.attained, False) for place, face in enumerate(faces)]
    return np.reshape(outer, (-1, 2)), np.reshape(attained, (-1, 2))


class View:
    """Directions as a frame sees them: wᵀp = offset + unit × (frame direction)ᵀd."""

    def __init__(self, directions: Dyadic, frame: Frame) -> None:
        self.frame = frame
        significands, exps = _sparse_product(directions, frame.basis).approx_parts()
        self.is_constant = np.count_nonzero(significands, axis=1) == 0
        exponents = np.where(self.is_constant, 0, exps.max(axis=1, initial=LEAST))
        self._rows = scaled(significands, exps - exponents[:, None])
        self._exponents = exponents.tolist()
        self._offsets = directions @ frame.origin

    def direction(self, face: Face) -> Floats:
        return face.sign * self._rows[face.index]

    def offset(self, face: Face) -> Fraction:
        return self._fraction(face.sign * self._offsets.ints[face.index], self._offsets.exp)

    def unit(self, face: Face) -> Fraction:
        return self._fraction(1, self._exponents[face.index])

    def to_value(self, face: Face, number: float) -> Value:
        if not math.isfinite(number):
            return float(number)
        offset, offset_exp = face.sign * self._offsets.ints[face.index], self._offsets.exp
        change, change_exp = (0, 0) if self.is_constant[face.index] else parts(number)
        change_exp += self._exponents[face.index]
        exp = min(offset_exp, change_exp)
        return self._fraction((offset << (offset_exp - exp)) + (change << (change_exp - exp)), exp)

    def record(self, face: Face, found: Found) -> None:
        face.lower_outer(self.to_value(face, found.outer))
        face.raise_attained(self.to_value(face, found.attained), (self.frame, found.witness))

    def share(self, witnesses: Floats, faces: list[Face]) -> None:
        """Give each face the best of some points of the region."""
        for face in faces:
            direction = self.direction(face)
            best = witnesses[(witnesses @ direction).argmax()]
            face.raise_attained(self.to_value(face, value_below(direction, best)), (self.frame, best))

    def approx_in_frame(self, face: Face, value: Value) -> float:
        if isinstance(value, float):
            return value
        number = round_nearest((value - self.offset(face)) / self.unit(face))
        return min(max(number, -1e300), 1e300)

    def goal(self, face: Face, tol: float, quota: float, enough: float = -math.inf) -> Goal:
        opposite = self.approx_in_frame(face.opposite, face.opposite.attained)
        best = self.approx_in_frame(face, face.attained)
        return Goal(best, opposite if math.isfinite(opposite) else 0.0, tol, enough, int(min(quota, 2**62)))

    def _fraction(self, integer: int, exponent: int) -> Fraction:
        value = fraction(integer, exponent)
        return value if self.frame.denominator == 1 else value / self.frame.denominator


def _sparse_product(directions: Dyadic, basis: Dyadic) -> Dyadic:
    if np.count_nonzero(directions.ints) > 2 * len(directions.ints):
        return directions @ basis
    rows = [row[row != 0] @ basis.ints[row != 0] for row in directions.ints]
    return Dyadic(np.array(rows, dtype=object), directions.exp + basis.exp)


def point_of(witness: tuple[Frame, Floats]) -> Point:
    return witness[0].point(witness[1])
