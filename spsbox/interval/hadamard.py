"""Sums under the m = 2^k sign rows (−1)^(j·g), where g is a row's code and the dot product runs over bits.

Each row is added once, to the bin of its code. The Walsh-Hadamard transform of the bins then gives all m
sums, so the cost of a row does not grow with m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spsbox.interval.dyadic import Floats, Ints
from spsbox.interval.signed_sums import MOST_ROWS, aligned


@dataclass(frozen=True, eq=False)
class Coded:
    codes: Ints  # one for each row, below `size`
    size: int  # m

    def __getitem__(self, rows: slice) -> Coded:
        return Coded(self.codes[rows], self.size)


class Bins:
    """For each code, the sums of the limbs of the rows that have it."""

    def __init__(self, coded: Coded, lines: int) -> None:
        self._lines = lines
        self._shape = -(-lines // 8), coded.size, 8
        self.open: Floats = aligned((self._shape[0], 8 * coded.size))  # eight lines side by side, as vectors
        self.open[:] = 0.0
        self._closed = np.zeros(self.open.shape, dtype=np.int64)
        self._may_overflow = np.bincount(coded.codes).max(initial=0) > MOST_ROWS

    def add(self, limbs: Floats, codes: Ints) -> None:
        """What the kernel does to `open` as machine code, for (lines, rows) limbs."""
        line = np.arange(self._lines)[:, None]
        places = line // 8 * self.open.shape[1] + 8 * codes + line % 8
        np.add.at(self.open.reshape(-1), places.ravel(), limbs.ravel())

    def end_block(self) -> None:
        """After at most MOST_ROWS rows, since a double adds no more limbs than that exactly."""
        if self._may_overflow:
            self._closed += self.open.astype(np.int64)
            self.open[:] = 0.0

    def totals(self) -> Ints:
        """(codes, lines)."""
        bins = self._closed if self._may_overflow else self.open
        by_code = bins.reshape(self._shape).transpose(1, 0, 2).astype(np.int64, order="C")
        return by_code.reshape(len(by_code), -1)[:, : self._lines]


def transformed(bins: Ints) -> Ints:
    """Row j is Σ_g (−1)^(j·g) bins[g]. Each step only makes signed sums of bins, so none overflows."""
    source = np.array(bins, order="C")
    target, half = np.empty_like(source), len(bins) // 2
    for _ in range(half.bit_length()):  # each step takes the highest bit of g, and gives the lowest of j
        np.add(source[:half], source[half:], out=target[::2])
        np.subtract(source[:half], source[half:], out=target[1::2])
        source, target = target, source
    return source
