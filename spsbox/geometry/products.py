"""Enclosed products of the sums with exact matrices: in doubles where that is accurate, otherwise exactly."""

from __future__ import annotations

import numpy as np

from spsbox.interval.ball import Ball
from spsbox.interval.dyadic import Dyadic, Ints, upper_triangle
from spsbox.runtime.budget import pieces, spread
from spsbox.sums.moments import Moments, packed_positions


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
        used, places = np.flatnonzero(is_used), is_used.cumsum()[self.positions] - 1
        shifts = -scales[a] - scales[b]
        self.scaled = np.empty((gram.shape[0], *places.shape))  # each is rounded once

        def unpack(js: slice) -> None:
            gram[js][..., used].to_float(shifts).take(places, axis=1, out=self.scaled[js], mode="clip")

        spread(unpack, pieces(gram.shape[0], places.size))
        self._last_left: tuple[Dyadic, Ball] | None = None

    def exact(self, js: int | slice) -> Dyadic:
        return self._gram[js][..., self.positions]

    def with_matrices(self, left: Dyadic, right: Dyadic, js: int | slice) -> Ball:
        """leftᵀ B_j right, for the sums' midpoints."""
        before, middle, after = self._scaled(left), self.scaled[js], Ball.of(right, self.scales[:, None])
        if isinstance(js, int):
            quick = before @ Ball.rounded(middle) @ after
            return quick if quick.is_within(self.accuracy) else Ball.of(left.T @ self.exact(js) @ right)
        shape = len(middle), left.shape[1], right.shape[1]
        exp = before.exp + after.exp
        quick = Ball.stacked(lambda part: before @ Ball.rounded(middle[part]) @ after, shape, exp)
        if quick.is_within(self.accuracy):
            return quick
        gram = self._gram[js]
        parts = spread(
            lambda part: Ball.of(left.T @ gram[part][..., self.positions] @ right),
            pieces(len(middle), self.positions.size),
        )
        exp = max(part.exp for part in parts)
        parts = [part.at(exp) for part in parts]
        return Ball(np.concatenate([p.mid for p in parts]), np.concatenate([p.rad for p in parts]), exp)

    def with_vectors(self, left: Dyadic, vectors: Dyadic) -> Ball:
        """leftᵀ v as a column, for each row v."""
        quick = self._scaled(left) @ Ball.of(vectors, -self.row_scales)[..., None]
        return quick if quick.is_within(self.accuracy) else Ball.of(vectors @ left)[..., None]

    def _scaled(self, left: Dyadic) -> Ball:
        last = self._last_left
        if last is None or left is not last[0]:
            last = self._last_left = left, Ball.of(left.T, self.row_scales)
        return last[1]
