"""Questions about the Z_j that only exact arithmetic can answer: their values, ties, and flat directions."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from spsbox.geometry.frame import Point
from spsbox.geometry.norms import Norm
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Ints, identity
from spsbox.interval.elimination import null_space


class Algebra:
    """Works on the sums' midpoints. Any radius is the caller's concern."""

    def __init__(self, norm: Norm) -> None:
        self._norm, self._fit, self._equations = norm, norm.fit, norm.fit.equations

    def squares(self, js: list[int], point: Point) -> list[Fraction]:
        """Z_j at a point, for each j."""
        residuals = self._equations.residuals(point, np.array(js))
        weighted, factor = self._norm.weigh(residuals.ints.T)
        totals = Dyadic((residuals.ints.T * weighted).sum(axis=0), 2 * residuals.exp)
        return [total * factor / point.denominator**2 for total in totals.fractions()]

    def is_tie(self, j: int) -> bool:
        """Is Z_j ≡ Z_0?"""
        n = self._fit.n
        if not all(self._cancels(j, axis) for axis in identity(n)):
            return False
        own, other = self.squares([0, j], Point(Dyadic.zeros(n)))
        return own == other

    def unchanged_along(self, direction: BigInts, js: Ints) -> Bools:
        """The j whose Z_0 − Z_j is constant along a direction because the rows that see it share a sign."""
        if self._norm.whitens and not self.is_neutral(direction):
            return np.zeros(len(js), dtype=np.bool_)
        found = self._equations.share_signs(direction, js)
        if not self._norm.whitens:
            found[found] = [self._cancels(j, direction) for j in js[found]]
        return found

    def flat_directions(self, js: list[int]) -> list[BigInts]:
        """Directions, other than those of the null space, along which each Z_0 − Z_j is constant.

        Under the whitened norm these are all such directions: each splits into a part that only the
        rows with sign +1 see and a part that only the others see.
        """
        basis = self._fit.movable
        aims = self._norm.aims[:, np.searchsorted(self._equations.instruments, basis)]
        unsigned = self._equations.block(0, basis, basis).ints
        common = identity(len(basis))
        for j in js if len(basis) else ():
            signed = self._equations.block(j, basis, basis).ints
            own = np.hstack([null_space(np.vstack([unsigned + sign * signed, aims]))[0] for sign in (1, -1)])
            if own.shape[1] == 0:
                return []
            common = (
                own if j == js[0] else common @ null_space(np.hstack([common, own]))[0][: common.shape[1]]
            )
            if common.shape[1] == 0:
                return []
        directions = np.zeros((common.shape[1], self._fit.n), dtype=object)
        directions[:, basis] = common.T
        return [v for v in directions if self._norm.whitens or all(self._cancels(j, v) for j in js)]

    def normal_to(self, direction: BigInts) -> BigInts:
        """It is orthogonal to the direction's complement in the one inner product that all flats share."""
        used = np.flatnonzero(direction)
        normal: BigInts = self._equations.block(0, self._equations.regressors, used).ints @ direction[used]
        return normal

    def is_neutral(self, direction: BigInts) -> bool:
        """Is M A_0 v a multiple of v, written in the instruments? Then A_j v = ±A_0 v makes v a flat."""
        used = np.flatnonzero(direction)
        if not self._equations.exogenous[used].all():
            return False
        aims = self._norm.aims[:, np.searchsorted(self._equations.instruments, used)]
        return not len(aims) or bool(
            np.isin(used, self._fit.movable).all() and not (aims @ direction[used]).any()
        )

    def _cancels(self, j: int, direction: BigInts) -> bool:
        """Is Z_0 − Z_j constant along a direction?"""
        weighted, _ = self._norm.weigh(self._equations.images(direction, np.array([0, j])).T)
        own, other = (self._equations.matrix(row).ints for row in (0, j))
        return bool(np.all(weighted[:, 0] @ own == weighted[:, 1] @ other))
