"""A lattice of doubles over a box, on which the paver's cuts are exact."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spsbox.interval.ball import TINY, UNIT
from spsbox.interval.dyadic import Dyadic, Floats, exact, round_down, round_up
from spsbox.solver.paver import Cells
from spsbox.sps.products import Frame

_BITS = 30
_BLOCK = 1 << 14


class Lattice:
    """The coordinates (centre + k) × 2^exponent for integers k. In `frame` they are k × `steps`."""

    def __init__(self, box: Floats) -> None:
        self._box = box
        axes = [_axis(exact(lo), exact(hi)) for lo, hi in box]
        self._exponents, self._centres, lows, highs = np.array(axes, dtype=np.int64).T
        self.start: Cells = np.column_stack([lows, highs]).astype(np.int32)
        self._bits = np.array([int(max(-lo, hi)).bit_length() for lo, hi in self.start])
        self.steps: Floats = np.ldexp(1.0, -self._bits)
        origin = Dyadic(self._centres.astype(object)).shifted(self._exponents)
        self.frame = Frame.along_axes(origin, Dyadic.of(highs > lows, self._exponents + self._bits))

    def in_frame(self, lengths: Floats) -> Floats:
        return np.ldexp(lengths, -(self._exponents + self._bits))

    def boxes(self, parts: list[Cells]) -> Floats:
        """The cells in doubles, cut back to the original box. Empties `parts`, to free each as it goes."""
        boxes = np.empty((sum(len(cells) for cells in parts), *self.start.shape))
        flat = boxes.reshape(len(boxes), self.start.size)
        centres, quanta = self._centres.repeat(2).astype(np.float64), np.ldexp(1.0, self._exponents).repeat(2)
        least, most = self._box[:, 0].repeat(2), self._box[:, 1].repeat(2)
        end = len(boxes)
        while parts:
            cells = parts.pop()
            block = flat[end - len(cells) : end]
            np.add(cells.reshape(block.shape), centres, out=block)
            with np.errstate(over="ignore"):
                block *= quanta
            np.minimum(np.maximum(block, least, out=block), most, out=block)
            end -= len(cells)
        return boxes

    def volume(self, boxes: Floats) -> tuple[Fraction, Fraction]:
        """Lower and upper bounds on the total volume of boxes that `boxes` gave."""
        exponents = np.maximum(self._exponents + self._bits, -1000)
        total = Fraction(0)
        for start in range(0, len(boxes), _BLOCK):
            block = boxes[start : start + _BLOCK]
            volumes = np.ones(len(block))
            for axis, exponent in enumerate(exponents):
                half = math.ldexp(
                    1.0, -int(exponent) // 2
                )  # in two steps, since 2^−exponent may be subnormal
                rest = math.ldexp(1.0, -int(exponent) - (-int(exponent) // 2))
                volumes *= block[:, axis, 1] * half * rest - block[:, axis, 0] * half * rest
            total += exact(volumes.sum())
        share = exact((2 * len(exponents) + min(len(boxes), _BLOCK)) * 2 * UNIT)
        has_volume = all(exact(lo) < exact(hi) for lo, hi in self._box)
        underflow = exact(TINY) * len(boxes) * has_volume
        unit = Fraction(2) ** int(exponents.sum())
        return max(total * (1 - share) - underflow, Fraction(0)) * unit, (
            total * (1 + share) + underflow
        ) * unit


def volume_range(
    inner: tuple[Fraction, Fraction], boundary: tuple[Fraction, Fraction], scale: Fraction
) -> tuple[tuple[float, float], float]:
    """The region's volume, rounded outward, and the gap between its two bounds."""
    lower, upper = inner[0] * scale, (inner[1] + boundary[1]) * scale
    return (round_down(lower), round_up(upper)), round_up(1 - lower / upper) if upper else 0.0


def _axis(lo: Fraction, hi: Fraction) -> tuple[int, int, int, int]:
    """(exponent, centre, lowest k, highest k), with every point of the lattice a normal double or zero."""
    exponent = max(_magnitude(hi - lo) - _BITS, _magnitude(max(-lo, hi)) - 53, -1022)
    quantum = Fraction(2) ** exponent
    first, last = math.floor(lo / quantum), math.ceil(hi / quantum)
    centre = (first + last) // 2
    return exponent, centre, first - centre, last - centre


def _magnitude(value: Fraction) -> int:
    """The least e with value < 2^e, for a binary fraction."""
    return value.numerator.bit_length() - value.denominator.bit_length() + 1 if value else -2000
