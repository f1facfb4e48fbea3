"""Questions about the sums that only exact arithmetic can answer: rank, ties, and flat directions."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import numpy as np

from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Ints, identity
from spsbox.interval.elimination import null_space, rank_at_least, solve
from spsbox.sums.moments import Moments, packed_positions


class Algebra:
    """Works on the sums' integers, whose exponent never matters. Any radius is the caller's concern."""

    def __init__(self, moments: Moments, whitened: bool, known_regular: bool) -> None:
        self._moments, self._whitened, self._known_regular = moments, whitened, known_regular
        self.n = moments.n

    @cached_property
    def null_space(self) -> tuple[BigInts, Ints]:
        """The directions that no row sees, as columns; and a largest set of independent parameters."""
        if self._known_regular:
            return np.zeros((self.n, 0), dtype=object), np.arange(self.n)
        vectors, dependent = null_space(self._rows(0)[:, :-1])
        return vectors, np.setdiff1d(np.arange(self.n), dependent)

    def has_rank_at_least(self, rank: int) -> bool:
        return rank <= self.n and (self._known_regular or rank_at_least(self._rows(0)[:, :-1]) >= rank)

    @cached_property
    def estimate(self) -> tuple[BigInts, int]:
        """A least-squares solution as integers over one denominator, with the dependent parameters at 0."""
        basis = self.null_space[1]
        rows = self._rows(0)[basis]
        solution, denominator = solve(rows[:, basis], rows[:, -1:])
        numerators = np.zeros(self.n, dtype=object)
        numerators[basis] = solution[:, 0]
        return numerators, denominator

    def estimate_fractions(self) -> list[Fraction]:
        numerators, denominator = self.estimate
        return [Fraction(numerator, denominator) for numerator in numerators]

    def value_at_estimate(self, direction: Dyadic) -> Fraction:
        numerators, denominator = self.estimate
        return (direction @ Dyadic(numerators)).fractions()[0] / denominator

    def vanishes_at_estimate(self, j: int) -> bool:
        """Is Z_j zero where Z_0 is?"""
        numerators, denominator = self.estimate
        return not (self._rows(j) @ np.append(-numerators, denominator)).any()

    def squares(self, js: list[int], point: Dyadic) -> list[Fraction]:
        """Z_j at a point, for each j."""
        residuals = residual_sums(self._moments, point, np.array(js))
        weighted, denominator = self._weigh(residuals.ints.T)
        exp = 2 * residuals.exp - self._whitened * self._moments.gram.exp
        totals = Dyadic((residuals.ints.T * weighted).sum(axis=0), exp)
        return [total / denominator for total in totals.fractions()]

    def is_tie(self, j: int) -> bool:
        """Is Z_j ≡ Z_0? For a j that vanishes at the estimate."""
        return all(self._cancels(j, axis) for axis in identity(self.n))

    def unchanged_along(self, direction: BigInts, js: Ints) -> Bools:
        """The j whose Z_0 − Z_j is constant along a direction because the rows that see it share a sign."""
        images = self._images(direction, np.append(0, js))
        found: Bools = (images[1:] == images[0]).all(axis=1) | (images[1:] == -images[0]).all(axis=1)
        if not self._whitened:
            found[found] = [self._cancels(j, direction) for j in js[found]]
        return found

    def flat_directions(self, js: list[int]) -> list[BigInts]:
        """Directions, other than those of the null space, along which each Z_0 − Z_j is constant.

        Under the whitened norm these are all such directions: each splits into a part that only the
        rows with sign +1 see and a part that only the others see.
        """
        basis = self.null_space[1]
        block = np.ix_(basis, basis)
        common = identity(len(basis))
        for j in js:
            own = np.hstack(
                [null_space((self._rows(0) + sign * self._rows(j))[block])[0] for sign in (1, -1)]
            )
            if own.shape[1] == 0:
                return []
            common = (
                own if j == js[0] else common @ null_space(np.hstack([common, own]))[0][: common.shape[1]]
            )
            if common.shape[1] == 0:
                return []
        directions = np.zeros((common.shape[1], self.n), dtype=object)
        directions[:, basis] = common.T
        return [v for v in directions if self._whitened or all(self._cancels(j, v) for j in js)]

    def normal_to(self, direction: BigInts) -> BigInts:
        """A_0 v: it is orthogonal to v's complement in the one inner product that all flats share."""
        image: BigInts = self._images(direction, np.zeros(1, dtype=np.int64))[0]
        return image

    def _rows(self, j: int) -> BigInts:
        """[A_j | b_j]."""
        return self._moments.matrix(j).ints[:-1]

    def _images(self, direction: BigInts, js: Ints) -> BigInts:
        used = np.flatnonzero(direction)
        positions = packed_positions(self.n)[:-1, used]
        images: BigInts = self._moments.gram.ints[js][:, positions] @ direction[used]
        return images

    def _cancels(self, j: int, direction: BigInts) -> bool:
        """Is Z_0 − Z_j constant along a direction?"""
        weighted, _ = self._weigh(self._images(direction, np.array([0, j])).T)
        return bool(np.all(weighted[:, 0] @ self._rows(0) == weighted[:, 1] @ self._rows(j)))

    def _weigh(self, columns: BigInts) -> tuple[BigInts, int]:
        """The norm's matrix times some of the s_j, over a denominator."""
        if not self._whitened:
            return columns, 1
        basis = self.null_space[1]
        inverse, denominator = self._inverse
        weighted = np.zeros_like(columns)
        weighted[basis] = inverse @ columns[basis]
        return weighted, denominator

    @cached_property
    def _inverse(self) -> tuple[BigInts, int]:
        """Every s_j lies in A_0's range, so the inverse of a largest regular block serves as A_0⁻¹."""
        basis = self.null_space[1]
        return solve(self._rows(0)[np.ix_(basis, basis)], identity(len(basis)))


def residual_sums(moments: Moments, point: Dyadic, js: int | slice | Ints) -> Dyadic:
    """s_j(p) = b_j − A_j p."""
    rows = moments.gram[js][..., packed_positions(moments.n)[:-1]]
    return rows @ Dyadic.join([-point, Dyadic(np.ones(1, dtype=object))], axis=0)
