"""A lattice of doubles over a box, on which the paver's cuts are exact."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spsbox.geometry.frame import Frame
from spsbox.interval.ball import TINY
from spsbox.interval.cells import approx_volume, to_doubles, volume_error
from spsbox.interval.dyadic import Dyadic, Floats, exact, has_flushed, round_down, round_up
from spsbox.runtime.budget import Budget
from spsbox.solver.boxes.paver import Cells

_BITS = 30
_BLOCK = 1 << 16
_BRIEF = 200_000  # boxes that are not worth a thread


class Lattice:
    """The coordinates (centre + k) × 2^exponent for integers k. In `frame` they are k × `steps`."""

    def __init__(self, box: Floats) -> None:
        if has_flushed(box):
            raise ValueError(
                "the region's bounds are subnormal, but another library has set this process to flush "
                "subnormals to zero; rescale the columns"
            )
        self._box = np.array(box, order="C")
        axes = [_axis(exact(lo), exact(hi)) for lo, hi in box]
        self._exponents, self._centres, lows, highs = np.array(axes, dtype=np.int64).T
        self.start: Cells = np.column_stack([lows, highs]).astype(np.int32)
        self._bits = np.array([int(max(-lo, hi)).bit_length() for lo, hi in self.start])
        self.steps: Floats = np.ldexp(1.0, -self._bits)
        origin = Dyadic(self._centres.astype(object)).shifted(self._exponents)
        self.frame = Frame.along_axes(origin, Dyadic.of(highs > lows, self._exponents + self._bits))

    def in_frame(self, lengths: Floats) -> Floats:
        return np.ldexp(lengths, -(self._exponents + self._bits))

    def boxes(self, parts: list[Cells], budget: Budget) -> Floats:
        """The cells in doubles, cut back to the original box. Empties `parts`, to free each as it goes."""
        ends = np.cumsum([0, *map(len, parts)])
        boxes = np.empty((ends[-1], *self.start.shape))
        centres, quanta = self._centres.astype(np.float64), np.ldexp(1.0, self._exponents)

        def convert(index: int) -> None:
            cells, parts[index] = np.ascontiguousarray(parts[index], np.int32), self.start
            to_doubles(cells, centres, quanta, self._box, boxes[ends[index] : ends[index + 1]])

        budget.map(convert, range(len(parts)), brief=len(boxes) < _BRIEF)
        parts.clear()
        return boxes

    def volume(self, boxes: Floats, budget: Budget) -> tuple[Fraction, Fraction]:
        """Lower and upper bounds on the total volume of boxes that `boxes` gave."""
        exponents = np.maximum(self._exponents + self._bits, -1000)
        halves = -exponents // 2  # two factors, since 2^−exponent may be subnormal
        scales = np.ldexp(1.0, np.column_stack([halves, -exponents - halves]))
        blocks = [
            np.ascontiguousarray(boxes[start : start + _BLOCK]) for start in range(0, len(boxes), _BLOCK)
        ]
        volumes = budget.map(lambda block: approx_volume(block, scales), blocks, brief=len(boxes) < _BRIEF)
        total = sum(map(exact, volumes), Fraction(0))
        share = exact(volume_error(min(len(boxes), _BLOCK), len(exponents)))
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
