"""Exact points and coordinates. An equality such as 3a = 1 needs a denominator; otherwise that is 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats


class Point(NamedTuple):
    numerators: Dyadic
    denominator: int = 1

    @classmethod
    def of(cls, values: list[Fraction]) -> Point:
        denominator = math.lcm(*(value.denominator for value in values))
        twos = (denominator & -denominator).bit_length() - 1
        ints = np.array([int(value * denominator) for value in values], dtype=object)
        return cls(Dyadic(ints, -twos), denominator >> twos)

    def approx_dyadic(self) -> Dyadic:
        return approx_quotient(self.numerators, self.denominator)

    def fractions(self) -> list[Fraction]:
        values = self.numerators.fractions()
        return values if self.denominator == 1 else [value / self.denominator for value in values]


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates d for the parameters p = (origin + basis @ d) / denominator."""

    origin: Dyadic
    basis: Dyadic
    denominator: int = 1

    @classmethod
    def along_axes(cls, origin: Dyadic, lengths: Dyadic) -> Frame:
        return cls(origin, Dyadic(np.diag(lengths.ints), lengths.exp))

    @classmethod
    def over_box(cls, box: Floats) -> Frame:
        """Each coordinate runs from −1 to 1 over a finite (n, 2) box."""
        lo, hi = Dyadic.of(box[:, 0]), Dyadic.of(box[:, 1])
        return cls.along_axes((lo + hi).shifted(-1), (hi - lo).shifted(-1))

    @property
    def dimension(self) -> int:
        return self.basis.shape[1]

    @property
    def centre(self) -> Point:
        return Point(self.origin, self.denominator)

    @property
    def matrix(self) -> Dyadic:
        """From (d, 1) to (p, 1) times the denominator."""
        last = Dyadic.join([Dyadic.zeros(self.dimension), whole(self.denominator)], axis=0)
        return Dyadic.join([Dyadic.join([self.basis, self.origin[:, None]], axis=1), last[None]], axis=0)

    def point(self, coordinates: Floats) -> Point:
        return Point(self.origin + self.basis @ Dyadic.of(coordinates), self.denominator)

    def after(self, inner: Frame) -> Frame:
        """The frame whose coordinates `inner` maps to this one's."""
        origin = self.origin * whole(inner.denominator) + self.basis @ inner.origin
        return Frame(origin, self.basis @ inner.basis, self.denominator * inner.denominator)


def whole(number: int) -> Dyadic:
    return Dyadic(np.array([number], dtype=object))


def approx_quotient(values: Dyadic, denominator: int) -> Dyadic:
    """Each element to at least 200 bits."""
    if denominator == 1:
        return values
    extra = denominator.bit_length() + 200
    return Dyadic((values.ints << extra) // denominator, values.exp - extra)
