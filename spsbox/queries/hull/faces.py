"""What is proven about the range of wᵀp, held exactly, and its translation to and from a solver's frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from spsbox.geometry.model import Model
from spsbox.geometry.products import Frame
from spsbox.interval.ball import exact_forms
from spsbox.interval.dyadic import (
    BigInts,
    Dyadic,
    Floats,
    exact,
    fraction,
    parts,
    round_down,
    round_nearest,
    round_up,
    scaled,
)
from spsbox.solver.goal import Found, Goal
from spsbox.solver.quadrics import Quadrics

Value = Fraction | float  # a float is always ±inf


@dataclass(eq=False)
class Face:
    """The largest value of ±wᵀp over the region lies between `attained` and `outer`."""

    index: int  # of w
    sign: int
    opposite: Face = field(init=False, repr=False)
    outer: Value = math.inf
    attained: Value = -math.inf
    witness: tuple[Frame, Floats] | None = None
    limit: Value = math.inf  # the search box's own bound
    is_done: bool = False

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


def is_finite(value: Value) -> bool:
    return not isinstance(value, float)


def is_below(a: Value, b: Value) -> bool:
    """a < b, without the cost of comparing a fraction with a float."""
    if isinstance(a, float):
        return a < (b if isinstance(b, float) else 0.0)
    return b > 0 if isinstance(b, float) else a < b


def as_value(number: float) -> Value:
    return exact(number) if math.isfinite(number) else float(number)


def as_doubles(faces: list[Face]) -> tuple[Floats, Floats]:
    """(outer, attained) as (k, 2) arrays: the first rounded outward, the second inward and NaN if absent."""

    def rounded(value: Value, sign: int, upward: bool) -> float:
        if isinstance(value, float):
            return sign * value if value > 0 else math.nan
        return (round_up if upward == (sign > 0) else round_down)(sign * value)

    outer = [rounded(face.outer, face.sign, True) for face in faces]
    attained = [rounded(face.attained, face.sign, False) for face in faces]
    return np.reshape(outer, (-1, 2)), np.reshape(attained, (-1, 2))


class View:
    """Directions as a frame sees them: wᵀp = offset + 2^exponent × (frame direction)ᵀd."""

    def __init__(self, directions: Dyadic, frame: Frame) -> None:
        self.frame = frame
        significands, exps = _sparse_product(directions, frame.basis).approx_parts()
        self.is_constant = np.count_nonzero(significands, axis=1) == 0
        exponents = np.where(self.is_constant, 0, exps.max(axis=1))
        self._rows = scaled(significands, exps - exponents[:, None])
        self._exponents = exponents.tolist()
        self._offsets = directions @ frame.origin

    def direction(self, face: Face) -> Floats:
        return face.sign * self._rows[face.index]

    def offset(self, face: Face) -> Fraction:
        return fraction(face.sign * self._offsets.ints[face.index], self._offsets.exp)

    def unit(self, face: Face) -> Fraction:
        return fraction(1, self._exponents[face.index])

    def to_value(self, face: Face, number: float) -> Value:
        if not math.isfinite(number):
            return float(number)
        offset, offset_exp = face.sign * self._offsets.ints[face.index], self._offsets.exp
        change, change_exp = (0, 0) if self.is_constant[face.index] else parts(number)
        change_exp += self._exponents[face.index]
        exp = min(offset_exp, change_exp)
        return fraction((offset << (offset_exp - exp)) + (change << (change_exp - exp)), exp)

    def record(self, face: Face, found: Found) -> None:
        face.lower_outer(self.to_value(face, found.outer))
        face.raise_attained(self.to_value(face, found.attained), (self.frame, found.witness))

    def approx_in_frame(self, face: Face, value: Value) -> float:
        if isinstance(value, float):
            return value
        number = round_nearest((value - self.offset(face)) / self.unit(face))
        return min(max(number, -1e300), 1e300)

    def goal(self, face: Face, tol: float, quota: float, enough: float = -math.inf) -> Goal:
        opposite = self.approx_in_frame(face.opposite, face.opposite.attained)
        best = self.approx_in_frame(face, face.attained)
        return Goal(best, opposite if math.isfinite(opposite) else 0.0, tol, enough, int(min(quota, 2**62)))


def _sparse_product(directions: Dyadic, basis: Dyadic) -> Dyadic:
    if np.count_nonzero(directions.ints) > 2 * len(directions.ints):
        return directions @ basis
    rows = [row[row != 0] @ basis.ints[row != 0] for row in directions.ints]
    return Dyadic(np.array(rows, dtype=object), directions.exp + basis.exp)


def point_of(witness: tuple[Frame, Floats]) -> Dyadic:
    frame, coordinates = witness
    return frame.origin + frame.basis @ Dyadic.of(coordinates)


def search_test(search: Floats | None) -> Callable[[list[Fraction]], bool]:
    """A function that tells if an exact point is in the search box."""
    sides = [] if search is None else [(as_value(lo), as_value(hi)) for lo, hi in search]
    return lambda point: all(lo <= value <= hi for value, (lo, hi) in zip(point, sides, strict=False))


def whole_frame(model: Model, search: Floats | None) -> Frame:
    """The model's frame, with the null space added at the scale that the search box leaves it."""
    columns = [model.frame.basis]
    sides = [] if search is None else [[as_value(side) for side in pair] for pair in search]
    centre = model.centre.fractions()
    for vector in model.null.T:
        reaches = [
            max(abs(side - middle) for side in pair if isinstance(side, Fraction)) / abs(entry)
            for entry, middle, pair in zip(vector, centre, sides, strict=False)
            if entry and any(is_finite(side) for side in pair)
        ]
        reach = Fraction(min(reaches, default=0)) or Fraction(1, max(abs(vector)))
        columns.append(Dyadic(vector[:, None], reach.numerator.bit_length() - reach.denominator.bit_length()))
    return Frame(model.centre, Dyadic.join(columns, axis=1))


def walls(frame: Frame, sides: Floats) -> Quadrics | None:
    """Quadrics that hold strictly inside a box and fail strictly outside it."""
    forms = []
    last = Dyadic(np.append(np.zeros(frame.basis.shape[1], dtype=object), 1))
    for axis, (lo, hi) in enumerate(sides):
        if np.isfinite([lo, hi]).any():
            value = Dyadic.join([frame.basis[axis], frame.origin[axis : axis + 1]], axis=0)
            over_lo = value - Dyadic.of(lo) * last if np.isfinite(lo) else last
            under_hi = Dyadic.of(hi) * last - value if np.isfinite(hi) else last
            product = over_lo[:, None] * under_hi[None]
            forms.append(-(product + product.T))
    return Quadrics(*exact_forms(forms), len(forms), convex=True) if forms else None


def across_flat(model: Model, frame: Frame, direction: BigInts) -> Quadrics:
    """A form that is zero on a hyperplane across a flat."""
    normal = Dyadic(np.append(model.algebra.normal_to(direction) @ frame.basis.ints, 0))
    return Quadrics(*exact_forms([normal[:, None] * normal[None]]), 1, convex=True)
