"""Enclosed products of the sums with exact matrices: in doubles where that is accurate, otherwise exactly."""

from __future__ import annotations

import numpy as np

from spsbox.interval.ball import Ball
from spsbox.interval.dyadic import Dyadic, Ints, upper_triangle
from spsbox.sums.moments import Moments, packed_positions

_MOST_AT_ONCE = 12  # parameters, for an exact product of all sign rows in one step


def column_scales(moments: Moments) -> Ints:
    """For all columns but the response: dividing each by 2^scale leaves no signed sum above 2."""
    positions = packed_positions(moments.width - 1)[:-1, :-1]
    diagonal = moments.gram[0][positions.diagonal()]
    if moments.radius is not None:
        diagonal = abs(diagonal) + moments.radius[positions.diagonal()]
    scales: Ints = np.where(diagonal.ints != 0, (diagonal.magnitudes() + 1) // 2, 0)
    if moments.radius is not None:
        excess = moments.radius[positions].magnitudes() - scales - scales[:, None]
        scales += (max(int(excess.max()), 0) + 1) // 2
    return scales


class Products:
    """For one block B_j of each packed sum: the products of some columns of the data with others."""

    def __init__(self, gram: Dyadic, scales: Ints, rows: Ints, columns: Ints, accuracy: float) -> None:
        """`accuracy` is the relative radius above which a product is done again exactly."""
        self._gram, self.accuracy = gram, accuracy
        self.positions = packed_positions(len(scales))[rows[:, None], columns]
        self.row_scales, self.scales = scales[rows], scales[columns]
        is_used = np.zeros(gram.shape[1], dtype=np.bool_)
        is_used[self.positions] = True
        a, b = (index[is_used] for index in upper_triangle(len(scales) + 1))
        packed = Ball.of(gram[:, is_used], -scales[a] - scales[b], 0)
        self.scaled = packed[:, is_used.cumsum()[self.positions] - 1]
        self._last_left: tuple[Dyadic | None, Ball] = None, self.scaled

    def exact(self, js: int | slice) -> Dyadic:
        return self._gram[js][..., self.positions]

    def with_matrices(self, left: Dyadic, right: Dyadic, js: int | slice) -> Ball:
        """leftᵀ B_j right, for the sums' midpoints."""
        quick = self._scaled(left) @ self.scaled[js] @ Ball.of(right, self.scales[:, None])
        if quick.is_within(self.accuracy):
            return quick
        matrices = self.exact(js)
        if matrices.ints.ndim == 2 or len(self.scales) <= _MOST_AT_ONCE:
            return Ball.of(left.T @ matrices @ right)
        # One at a time, to keep few long integers alive.
        parts = [
            Ball.of(_times(_times(matrices[j].T, left).T, right))[..., None]
            for j in range(len(matrices.ints))
        ]
        whole = Ball.join(parts)
        return Ball(np.moveaxis(whole.mid, -1, 0), np.moveaxis(whole.rad, -1, 0), whole.exp)

    def with_vectors(self, left: Dyadic, vectors: Dyadic) -> Ball:
        """leftᵀ v as a column, for each row v."""
        quick = self._scaled(left) @ Ball.of(vectors, -self.row_scales)[..., None]
        return quick if quick.is_within(self.accuracy) else Ball.of(vectors @ left)[..., None]

    def _scaled(self, left: Dyadic) -> Ball:
        known, ball = self._last_left
        if left is not known:
            ball = Ball.of(left.T, self.row_scales)
            self._last_left = left, ball
        return ball


def _times(matrix: Dyadic, right: Dyadic) -> Dyadic:
    """A product that skips the zeros of a triangular or diagonal right factor."""
    zero = np.zeros(len(matrix.ints), dtype=object)
    columns = [matrix.ints[:, c != 0] @ c[c != 0] if c.any() else zero for c in right.ints.T]
    return Dyadic(np.array(columns, dtype=object).T, matrix.exp + right.exp)
