"""The numbers inside the sums: Σ c_i a_ji z_i z_iᵀ for each sign row j, with z = (φ, y)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from spsbox.interval.dyadic import Bools, Dyadic, Ints


@cache
def packed_positions(n: int) -> Ints:
    """For each entry of the symmetric (n + 1, n + 1) matrix, its place in the packed upper triangle."""
    positions = np.zeros((n + 1, n + 1), dtype=np.int64)
    upper = np.triu_indices(n + 1)
    positions[upper] = positions.T[upper] = np.arange(len(upper[0]))
    return positions


@dataclass(frozen=True, eq=False)
class Moments:
    """Exact, unless `radius` is set: only consensus, which must shorten its numbers, sets it."""

    gram: Dyadic  # (m, entries): the packed upper triangles
    radius: Dyadic | None = None  # (entries,): bounds the error of that entry in every sign row
    constant: Bools | None = None  # (m,): with a radius, the sign rows known to be all +1 or all −1

    @property
    def m(self) -> int:
        return self.gram.shape[0]

    @property
    def n(self) -> int:
        return (math.isqrt(8 * self.gram.shape[1] + 1) - 3) // 2

    def matrix(self, j: int | slice | Ints) -> Dyadic:
        """[[A_j, b_j], [b_jᵀ, Σ c a y²]], unpacked."""
        return self.gram[j][..., packed_positions(self.n)]

    @cached_property
    def constant_signs(self) -> Ints:
        """For each sign row: 1 or −1 where (A_j, b_j) is proven to be that multiple of (A_0, b_0), else 0."""
        entries = self.gram.ints[:, :-1]
        signs = np.zeros(self.m, dtype=np.int64)
        for j in np.flatnonzero(abs(entries[:, 0]) == entries[0, 0]):
            if self.radius is None or j == 0 or (self.constant is not None and self.constant[j]):
                signs[j] = (
                    1 if np.all(entries[j] == entries[0]) else -np.all(entries[j] == -entries[0]).item()
                )
        return signs

    def __add__(self, other: Moments) -> Moments:
        radii = [part.radius for part in (self, other) if part.radius is not None]
        if not radii:
            return Moments(self.gram + other.gram)
        constant = self.constant_signs * other.constant_signs > 0
        return Moments(self.gram + other.gram, sum(radii[1:], radii[0]), constant)
