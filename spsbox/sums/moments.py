"""The numbers inside the sums: Σ c_i a_ji z_i z_iᵀ for each sign row j, with z = (φ, ψ, y).

φ are the regressors, and ψ the excluded instruments, if there are any.
"""

from __future__ import annotations

import dataclasses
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


def entries_in_use(width: int, instruments: Ints | None) -> Bools:
    """The packed entries that the s_j are made of: the products with an instrument as a factor."""
    used = np.zeros(width * (width + 1) // 2, dtype=np.bool_)
    used[packed_positions(width - 1)[slice(-1) if instruments is None else instruments]] = True
    return used


@dataclass(frozen=True, eq=False)
class Moments:
    """Exact, unless `radius` is set: only consensus, which must shorten its numbers, sets it."""

    gram: Dyadic  # (m, entries): the packed upper triangles
    radius: Dyadic | None = None  # (entries,): bounds the error of that entry in every sign row
    constant: Bools | None = None  # (m,): with a radius, the sign rows known to be all +1 or all −1
    pilots: Dyadic | None = None  # (PILOTS, entries): like `gram`, for sign rows that are never ranked
    endogenous: tuple[int, ...] = ()  # positions in φ
    excluded: int = 0  # the length of ψ
    twin: Dyadic | None = None  # (entries,): with a radius, the same rows' exact sums under other weights

    @property
    def m(self) -> int:
        return self.gram.shape[0]

    @property
    def width(self) -> int:
        """The length of z."""
        return (math.isqrt(8 * self.gram.shape[1] + 1) - 1) // 2

    @property
    def n(self) -> int:
        return self.width - 1 - self.excluded

    @property
    def instruments(self) -> Ints | None:
        """The positions in z of the exogenous regressors and then of ψ; None if nothing is endogenous."""
        return np.delete(np.arange(self.width - 1), self.endogenous) if self.endogenous else None

    @property
    def exact_twin(self) -> Dyadic | None:
        """Exact unsigned sums with the true ones' null space, which no choice of positive weights changes."""
        return self.gram[0] if self.radius is None else self.twin

    def matrix(self, j: int | slice | Ints) -> Dyadic:
        """Σ c a z zᵀ, unpacked. Without instruments, it is [[A_j, b_j], [b_jᵀ, Σ c a y²]]."""
        return self.gram[j][..., packed_positions(self.width - 1)]

    @cached_property
    def constant_signs(self) -> Ints:
        """For each sign row: 1 or −1 where s_j is proven to be that multiple of s_0, else 0."""
        used = np.flatnonzero(entries_in_use(self.width, self.instruments))
        alike = np.arange(self.m)
        for entries in (used[:2], used[-2:]):  # a few entries rule out nearly every row
            sizes = abs(self.gram[..., entries].ints)[alike]
            alike = alike[(sizes == sizes[0]).all(axis=1)]
        signs = np.zeros(self.m, dtype=np.int64)
        signs[0] = 1
        if len(alike) > 1:
            first, *others = self.gram[alike].ints[:, used]
            for j, entries in zip(alike[1:], others, strict=True):
                if self.radius is None or (self.constant is not None and self.constant[j]):
                    signs[j] = 1 if np.all(entries == first) else -np.all(entries == -first).item()
        return signs

    def __add__(self, other: Moments) -> Moments:
        pilots = None if self.pilots is None or other.pilots is None else self.pilots + other.pilots
        total = dataclasses.replace(self, gram=self.gram + other.gram, pilots=pilots)
        radii = [part.radius for part in (self, other) if part.radius is not None]
        if not radii:
            return total
        constant = self.constant_signs * other.constant_signs > 0
        first, second = self.exact_twin, other.exact_twin
        twin = None if first is None or second is None else first + second
        return dataclasses.replace(total, radius=sum(radii[1:], radii[0]), constant=constant, twin=twin)
