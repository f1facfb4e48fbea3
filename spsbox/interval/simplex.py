"""Linear programmes over a polyhedron, by the simplex method in integers."""

import math
from fractions import Fraction

import numpy as np

from spsbox.interval.dyadic import BigInts, identity


class Polyhedron:
    """The p with e·(p, 1) = 0 for each row e of `equalities`, and g·(p, 1) ≥ 0 for each of `inequalities`.

    The tableau writes each parameter and each slack, times `_scale`, in the coordinates of one vertex:
    first the free ones, which no inequality sees, then slacks that are zero there. Bland's rule chooses the
    pivots, so no walk cycles.
    """

    def __init__(self, equalities: BigInts, inequalities: BigInts) -> None:
        self._n = n = equalities.shape[1] - 1
        self._tableau, self._scale = np.vstack([identity(n + 1)[:n], inequalities, equalities]), 1
        self._slacks = np.full(n, -1)  # for each column, the row whose slack it is
        self.is_empty = not all(self._impose_last_row() for _ in equalities) or not self._find_vertex()

    def maximum(self, direction: BigInts) -> Fraction | float:
        """The largest value of direction·p; inf if there is none."""
        used = np.flatnonzero(direction)
        while len(used):
            gains = direction[used] @ self._tableau[used]
            if gains[:-1][self._slacks < 0].any():
                return math.inf
            column = self._first(gains[:-1] > 0)
            if column is None:
                return Fraction(gains[-1], self._scale)
            slacks = self._tableau[self._n :]
            limits = [(Fraction(s[-1], -s[column]), row) for row, s in enumerate(slacks) if s[column] < 0]
            if not limits:
                return math.inf
            self._pivot(self._n + min(limits)[1], column)
        return Fraction(0)

    def prices(self, direction: BigInts) -> dict[int, Fraction]:
        """For a finite maximum, the μ > 0 by inequality with direction·p + Σ μ g·(p, 1) equal to it."""
        self.maximum(direction)
        gains = zip(self._slacks.tolist(), direction @ self._tableau[: self._n, :-1], strict=True)
        return {row - self._n: Fraction(-gain, self._scale) for row, gain in gains if gain}

    def best_point(self, direction: BigInts) -> list[Fraction]:
        """Where direction·p is largest; some point of the polyhedron if it has no maximum."""
        self.maximum(direction)
        return [Fraction(value, self._scale) for value in self._tableau[: self._n, -1]]

    def _impose_last_row(self) -> bool:
        columns, constant = np.flatnonzero(self._tableau[-1, :-1]), self._tableau[-1, -1]
        if len(columns):
            self._pivot(-1, columns[0])
            self._tableau = np.delete(self._tableau, columns[0], axis=1)
            self._slacks = self._slacks[1:]
            self._slacks[:] = -1
        self._tableau = self._tableau[:-1]
        return len(columns) > 0 or constant == 0

    def _find_vertex(self) -> bool:
        for row in range(self._n, len(self._tableau)):
            for column in np.flatnonzero((self._tableau[row, :-1] != 0) & (self._slacks < 0))[:1]:
                self._pivot(row, column)
        while len(broken := np.flatnonzero(self._tableau[self._n :, -1] < 0)):
            entering = self._first(self._tableau[self._n + broken[0], :-1] > 0)
            if entering is None:
                return False
            self._pivot(self._n + broken[0], entering)
        return True

    def _first(self, wanted: np.ndarray) -> int | None:
        return min(np.flatnonzero(wanted).tolist(), key=self._slacks.__getitem__, default=None)

    def _pivot(self, row: int, column: int) -> None:
        old = self._tableau
        pivot = old[row, column]
        new = (old * pivot - np.outer(old[:, column], old[row])) // self._scale
        new[:, column] = old[:, column]
        self._tableau, self._scale = new if pivot > 0 else -new, abs(pivot)
        self._slacks[column] = row
