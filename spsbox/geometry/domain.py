"""Where the parameters may lie: the search box and the linear constraints, held exactly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsbox.geometry.frame import Frame, Point, whole
from spsbox.interval.ball import exact_forms
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats, exact, identity, round_nearest
from spsbox.interval.elimination import null_space, solve
from spsbox.interval.simplex import Polyhedron
from spsbox.solver.quadrics import Quadrics

Value = Fraction | float  # a float is always ±inf


def as_value(number: float) -> Value:
    return exact(number) if math.isfinite(number) else float(number)


def is_finite(value: Value) -> bool:
    return not isinstance(value, float)


class Slab(NamedTuple):
    """lo ≤ normal·p ≤ hi. The normal's integers have no common factor, and the first of them is positive."""

    normal: BigInts
    lo: Value
    hi: Value

    @classmethod
    def of(cls, weights: Sequence[Fraction], lo: Value, hi: Value) -> Slab:
        """For weights that are not all zero."""
        scale = Fraction(
            math.lcm(*(w.denominator for w in weights)), math.gcd(*(w.numerator for w in weights))
        )
        if next(w for w in weights if w) < 0:
            scale, lo, hi = -scale, hi, lo
        sides = (side * scale if is_finite(side) else side * (1 if scale > 0 else -1) for side in (lo, hi))
        return cls(np.array([int(w * scale) for w in weights], dtype=object), *sides)

    @property
    def is_equality(self) -> bool:
        return self.lo == self.hi

    def sides(self) -> list[BigInts]:
        """A row g with g·(p, 1) ≥ 0 for each finite side."""
        return [
            sign * np.append(self.normal * side.denominator, np.array([-side.numerator], dtype=object))
            for sign, side in ((1, self.lo), (-1, self.hi))
            if isinstance(side, Fraction)
        ]


class Domain:
    """A polyhedron. Unless it is empty, some point meets all `equalities`, and all `inequalities` strictly.

    `box` holds it, and is all of it unless there are `oblique` slabs.
    """

    def __init__(self, n: int, slabs: Iterable[Slab] = ()) -> None:
        self.n, self.slabs = n, _merged(slabs)
        self.box: Floats = np.tile([-np.inf, np.inf], (n, 1))
        self.oblique = [slab for slab in self.slabs if not self._put_in_box(slab)]
        self.is_empty = any(slab.lo > slab.hi for slab in self.slabs)
        if self.oblique and not self.is_empty:
            self.is_empty = self._polyhedron.is_empty
        tightened = [self._tightened(s) for s in self.slabs] if self.oblique and not self.is_empty else None
        self.inequalities = [slab for slab in tightened or self.slabs if not slab.is_equality]
        self.equalities = _independent([slab for slab in tightened or self.slabs if slab.is_equality])

    @classmethod
    def of(cls, n: int, box: Floats | None, constraints: Iterable[Slab] = ()) -> Domain:
        return cls(n, [*(() if box is None else box_slabs(box)), *constraints])

    def meet(self, slabs: Iterable[Slab]) -> Domain:
        return Domain(self.n, [*self.slabs, *slabs])

    @property
    def is_whole(self) -> bool:
        return not self.slabs

    @cached_property
    def without_inequalities(self) -> Domain:
        return Domain(self.n, self.equalities) if self.inequalities else self

    def is_oblique(self, slab: Slab) -> bool:
        return any(slab.normal is other.normal for other in self.oblique)

    def contains(self, point: Point) -> bool:
        if self.is_whole:
            return True
        values = Point(Dyadic(normals(self.slabs, self.n)) @ point.numerators, point.denominator).fractions()
        return all(slab.lo <= value <= slab.hi for slab, value in zip(self.slabs, values, strict=True))

    def contains_each(self, points: Floats) -> Bools:
        lo, hi, order = _order(self.box[:, 0]), _order(self.box[:, 1]), _order(points)
        inside: Bools = np.asarray(((lo <= order) & (order <= hi)).all(axis=1))
        if self.oblique and inside.any():
            lifted = Dyadic.of(np.column_stack([points, np.ones(len(points))])[inside]).ints
            sides = np.array([side for slab in self.oblique for side in slab.sides()])
            inside[inside] = (lifted @ sides.T >= 0).all(axis=1)
        return inside

    def holds_rays(self, direction: BigInts) -> bool:
        """Does every ray in this direction that starts in the domain stay in it?"""
        slopes = normals(self.slabs, self.n) @ direction
        return not any(s and is_finite(slab.hi if s > 0 else slab.lo) for slab, s in zip(self.slabs, slopes))  # noqa: B905

    def support(self, direction: Dyadic) -> Value:
        """The largest value of direction·p, in a domain that is not empty."""
        if self.oblique:
            value = self._polyhedron.maximum(direction.ints)
            return value if isinstance(value, float) else value * Fraction(2) ** direction.exp
        total = Fraction(0)
        for axis in np.flatnonzero(direction.ints):
            weight = direction[axis].fractions()[0]
            side = as_value(self.box[axis, int(weight > 0)])
            if isinstance(side, float):
                return math.inf
            total += weight * side
        return total

    def dependent(self, kept: Sequence[int] = ()) -> list[int]:
        """Parameters that the equalities work out from the others; one of `kept` only if need be."""
        if not self.equalities:
            return []
        order = np.array([*(axis for axis in range(self.n) if axis not in kept), *kept])
        return np.delete(order, null_space(normals(self.equalities, self.n)[:, order])[1]).tolist()

    def completed(self, frame: Frame, dependent: list[int]) -> Frame:
        """The frame with the dependent parameters worked out, so that the equalities hold exactly."""
        if not dependent:
            return frame
        rows = np.array([slab.sides()[0] for slab in self.equalities])
        matrix = frame.matrix
        ints = matrix.ints.copy()
        ints[dependent] = 0
        solved, denominator = solve(rows[:, dependent], -rows @ ints)
        ints *= denominator
        ints[dependent] = solved
        result = Dyadic(ints[:-1], matrix.exp)
        return Frame(result[:, -1], result[:, :-1], frame.denominator * denominator)

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        equalities = [slab.sides()[0] for slab in self.slabs if slab.is_equality]
        inequalities = [side for slab in self.slabs if not slab.is_equality for side in slab.sides()]
        return Polyhedron(*(_stacked(rows, self.n + 1) for rows in (equalities, inequalities)))

    def _put_in_box(self, slab: Slab) -> bool:
        """False unless the box can say the same."""
        axes = np.flatnonzero(slab.normal)
        sides = [side if isinstance(side, float) else round_nearest(side) for side in (slab.lo, slab.hi)]
        fits = len(axes) == 1 and [slab.lo, slab.hi] == [as_value(side) for side in sides]
        if fits:
            self.box[axes[0]] = sides
        return fits

    def _tightened(self, slab: Slab) -> Slab:
        """An equality, if the other slabs leave no room off one of its sides."""
        for sign, side in ((1, slab.lo), (-1, slab.hi)):
            if is_finite(side) and self._polyhedron.maximum(sign * slab.normal) == sign * side:
                return Slab(slab.normal, side, side)
        return slab


def box_slabs(box: Floats) -> list[Slab]:
    axes = identity(len(box))
    return [Slab(axes[a], *map(as_value, box[a])) for a in np.flatnonzero(np.isfinite(box).any(axis=1))]


def normals(slabs: Sequence[Slab], n: int) -> BigInts:
    return _stacked([slab.normal for slab in slabs], n)


def walls(frame: Frame, slabs: Sequence[Slab]) -> Quadrics | None:
    """Quadrics that hold strictly inside the slabs and fail strictly outside them."""
    matrix, forms = frame.matrix if slabs else whole(0), []
    sides = [Dyadic(side[side != 0]) @ matrix[side != 0] for slab in slabs for side in slab.sides()]
    for first, second in wall_factors(slabs):
        product = sides[first][:, None] * (matrix[-1] if second is None else sides[second])[None]
        forms.append(-(product + product.T))
    return Quadrics(*exact_forms(forms), len(forms), convex=True) if forms else None


def wall_factors(slabs: Sequence[Slab]) -> list[tuple[int, int | None]]:
    """Each wall as one of the slabs' sides, counted through, times another or alone.

    Two sides make one convex wall, which lends curvature; an equality makes two linear ones.
    """
    factors: list[tuple[int, int | None]] = []
    start = 0
    for slab in slabs:
        count = is_finite(slab.lo) + is_finite(slab.hi)
        is_pair = count == 2 and not slab.is_equality
        factors += [(start, start + 1)] if is_pair else [(start + side, None) for side in range(count)]
        start += count
    return factors


def _stacked(rows: list[BigInts], width: int) -> BigInts:
    return np.array(rows, dtype=object).reshape(len(rows), width)


def _merged(slabs: Iterable[Slab]) -> list[Slab]:
    """One slab for each normal."""
    known: dict[tuple[int, ...], Slab] = {}
    for slab in slabs:
        twin = known.setdefault(key := tuple(slab.normal), slab)
        known[key] = Slab(slab.normal, max(slab.lo, twin.lo), min(slab.hi, twin.hi))
    return list(known.values())


def _independent(slabs: list[Slab]) -> list[Slab]:
    if len(slabs) < 2 or all(np.count_nonzero(slab.normal) == 1 for slab in slabs):
        return slabs
    dependent = null_space(np.array([slab.normal for slab in slabs]).T)[1]
    return [slab for index, slab in enumerate(slabs) if index not in dependent]


def _order(values: Floats) -> np.ndarray:
    """Doubles in order by their bits, so that a subnormal counts even where the FPU takes it for zero."""
    bits = np.ascontiguousarray(values).view(np.int64)
    return np.where(bits < 0, -(bits & (2**63 - 1)), bits)
