"""What transforms learn from the rows. Tallies add up to the same, however the rows are cut or ordered."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats, Ints, fraction

MOST_VALUES = 1 << 17  # of a histogram


@dataclass(frozen=True)
class Totals:
    """Exact sums over the rows."""

    sums: tuple[Fraction, ...]

    @classmethod
    def of_powers(cls, values: Floats, order: int) -> Totals:
        """Σx⁰, Σx¹, ..., up to this order."""
        exact = Dyadic.of(values)
        sums, power = [Fraction(len(values))], exact.ints
        for k in range(1, order + 1):
            power = power * exact.ints if k > 1 else power
            sums.append(fraction(int(power.sum()), k * exact.exp))
        return cls(tuple(sums))

    @classmethod
    def of_columns(cls, matrix: Floats) -> Totals:
        """The count of rows, then each column's sum."""
        return cls((Fraction(len(matrix)), *(cls.of_powers(column, 1).sums[1] for column in matrix.T)))

    def __add__(self, other: Totals) -> Totals:
        return Totals(tuple(ours + theirs for ours, theirs in zip(self.sums, other.sums, strict=True)))


@dataclass(frozen=True, eq=False)
class Histogram:
    """The distinct values and their counts. Too many lose the fewest last bits that make them fit."""

    values: Floats
    counts: Ints
    cleared: int
    least: float
    most: float

    @classmethod
    def of(cls, values: Floats) -> Histogram:
        ends = float(values.min(initial=np.inf)) + 0.0, float(values.max(initial=-np.inf)) + 0.0
        return cls(*_binned(values, np.ones(len(values), dtype=np.int64), 0), *ends)

    def __add__(self, other: Histogram) -> Histogram:
        values, counts = np.append(self.values, other.values), np.append(self.counts, other.counts)
        ends = min(self.least, other.least), max(self.most, other.most)
        return Histogram(*_binned(values, counts, max(self.cleared, other.cleared)), *ends)

    def quantiles(self, count: int, *, distinct: bool) -> list[float]:
        """Evenly spaced inner quantiles, of the rows or of the distinct values, as numpy defines them."""
        reached = np.cumsum(np.ones_like(self.counts) if distinct and not self.cleared else self.counts)
        places = np.linspace(0, 1, count + 2)[1:-1] * (reached[-1] - 1)
        below, above = (
            self.values[np.searchsorted(reached, f(places), "right")] for f in (np.floor, np.ceil)
        )
        return np.clip(below + (above - below) * (places % 1), self.least, self.most).tolist()


def _binned(values: Floats, counts: Ints, cleared: int) -> tuple[Floats, Ints, int]:
    order = np.argsort(values, kind="stable")
    bits, counts = (values[order] + 0.0).view(np.int64), counts[order]
    while True:
        values = (bits >> cleared << cleared).view(np.float64) + 0.0
        starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
        if len(starts) <= MOST_VALUES:
            return values[starts], np.add.reduceat(counts, starts), cleared
        cleared += 1
