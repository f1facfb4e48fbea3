"""The sums read as equations: s_j(p) = b_j − A_j p, one for each instrument.

Without instruments the regressors are their own, and the metric H is A_0.
"""

import numpy as np

from spsbox.geometry.frame import Point, whole
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Ints
from spsbox.runtime.budget import pieces, spread
from spsbox.sums.moments import Moments, packed_positions

Rows = int | slice | Ints


class Equations:
    def __init__(self, moments: Moments) -> None:
        self.moments, self.n = moments, moments.n
        self.is_instrumented = moments.instruments is not None
        self.regressors: Ints = np.arange(self.n)
        self.instruments: Ints = np.array(moments.instruments) if self.is_instrumented else self.regressors
        self.exogenous: Bools = np.zeros(self.n, dtype=np.bool_)
        self.exogenous[self.instruments[self.instruments < self.n]] = True
        self._packed = packed_positions(moments.width - 1)
        self._positions = self.positions(self.instruments, np.append(self.regressors, -1))

    def positions(self, rows: Ints, columns: Ints) -> Ints:
        """Where the products of some columns of the data with others are packed."""
        return self._packed[rows[:, None], columns]

    def block(self, j: Rows, rows: Ints, columns: Ints) -> Dyadic:
        return self.moments.gram[j][..., self.positions(rows, columns)]

    def matrix(self, j: Rows) -> Dyadic:
        """[A_j | b_j]."""
        return self.moments.gram[j][..., self._positions]

    def residuals(self, point: Point, js: Rows) -> Dyadic:
        """s_j(p), times the point's denominator."""
        gram, lifted = (
            self.moments.gram[js],
            Dyadic.join([-point.numerators, whole(point.denominator)], axis=0),
        )
        if len(gram.shape) == 1 or len(slices := pieces(gram.shape[0], self._positions.size)) < 2:
            return gram[..., self._positions] @ lifted
        return Dyadic.join(spread(lambda part: gram[part][..., self._positions] @ lifted, slices), axis=0)

    def images(self, direction: BigInts, js: Ints) -> BigInts:
        """A_j v for each j, leaving out the sums' exponent."""
        used = np.flatnonzero(direction)
        positions = self.positions(self.instruments, used)
        images: BigInts = self.moments.gram[js[:, None, None], positions].ints @ direction[used]
        return images

    def share_signs(self, direction: BigInts, js: Ints) -> Bools:
        """For each j: is A_j v = ±A_0 v?"""
        images = self.images(direction, np.append(0, js))
        found: Bools = (images[1:] == images[0]).all(axis=1) | (images[1:] == -images[0]).all(axis=1)
        return found

    @property
    def radius(self) -> Dyadic | None:
        """Of each [A_j | b_j]."""
        return None if self.moments.radius is None else self.moments.radius[self._positions]
