"""Enclosed products of the sums with exact matrices: in doubles where that is accurate, otherwise exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spsbox.interval.ball import Ball
from spsbox.interval.dyadic import Dyadic, Floats, Ints, upper_triangle
from spsbox.sums.moments import Moments, packed_positions

_MOST_AT_ONCE = 12  # parameters, for an exact product of all sign rows in one step


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates d for the parameters p = origin + basis @ d."""

    origin: Dyadic
    basis: Dyadic

    @classmethod
    def along_axes(cls, origin: Dyadic, lengths: Dyadic) -> Frame:
        return cls(origin, Dyadic(np.diag(lengths.ints), lengths.exp))

    @classmethod
    def over_box(cls, box: Floats) -> Frame:
        """Each coordinate runs from −1 to 1 over a finite (n, 2) box."""
        lo, hi = Dyadic.of(box[:, 0]), Dyadic.of(box[:, 1])
        return cls.along_axes((lo + hi).shifted(-1), (hi - lo).shifted(-1))


class Products:
    def __init__(self, moments: Moments, accuracy: float) -> None:
        """`accuracy` is the relative radius above which a product is done again exactly."""
        self._moments, self.accuracy = moments, accuracy
        n = moments.n
        self._positions = packed_positions(n)[:-1, :-1]
        sizes = moments.gram[0] if moments.radius is None else abs(moments.gram[0]) + moments.radius
        diagonal = sizes[self._positions.diagonal()]
        # Dividing A_j's rows and columns by 2^scales leaves no entry above 2.
        self.scales: Ints = np.where(diagonal.ints != 0, (diagonal.magnitudes() + 1) // 2, 0)
        if moments.radius is not None:
            excess = moments.radius[self._positions].magnitudes() - self.scales - self.scales[:, None]
            self.scales += (max(int(excess.max()), 0) + 1) // 2
        a, b = upper_triangle(n)
        packed = Ball.of(moments.gram[:, self._positions[a, b]], -self.scales[a] - self.scales[b], 0)
        self.scaled = packed[:, packed_positions(n - 1)]
        self._last_left: tuple[Dyadic | None, Ball] = None, self.scaled

    def with_matrices(self, left: Dyadic, right: Dyadic, js: int | slice) -> Ball:
        """leftᵀ A_j right, for the sums' midpoints."""
        quick = self._scaled(left) @ self.scaled[js] @ Ball.of(right, self.scales[:, None])
        if quick.is_within(self.accuracy):
            return quick
        matrices = self._moments.gram[js][..., self._positions]
        if matrices.ints.ndim == 2 or len(self.scales) <= _MOST_AT_ONCE:
            return Ball.of(left.T @ matrices @ right)
        # One at a time, to keep few long integers alive.
        parts = [
            Ball.of(_times((_times(matrices[j], left)).T, right))[..., None]
            for j in range(len(matrices.ints))
        ]
        whole = Ball.join(parts)
        return Ball(np.moveaxis(whole.mid, -1, 0), np.moveaxis(whole.rad, -1, 0), whole.exp)

    def with_vectors(self, left: Dyadic, vectors: Dyadic) -> Ball:
        """leftᵀ v as a column, for each row v."""
        quick = self._scaled(left) @ Ball.of(vectors, -self.scales)[..., None]
        return quick if quick.is_within(self.accuracy) else Ball.of(vectors @ left)[..., None]

    def _scaled(self, left: Dyadic) -> Ball:
        known, ball = self._last_left
        if left is not known:
            ball = Ball.of(left.T, self.scales)
            self._last_left = left, ball
        return ball


def _times(matrix: Dyadic, right: Dyadic) -> Dyadic:
    """A product that skips the zeros of a triangular or diagonal right factor."""
    columns = [matrix.ints[:, column != 0] @ column[column != 0] for column in right.ints.T]
    return Dyadic(np.array(columns, dtype=object).T, matrix.exp + right.exp)
