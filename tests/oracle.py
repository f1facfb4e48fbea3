"""SPS by its definition, in rational arithmetic on the raw rows. It shares no code with the package."""

from fractions import Fraction
from math import lcm

import numpy as np


def rational(values):
    """An object array of the exact values."""
    array = np.asarray(values)
    return np.array([Fraction(value) for value in array.ravel().tolist()], dtype=object).reshape(array.shape)


def _integers(values):
    """(integers, denominator): whole numbers are much faster than fractions."""
    values = rational(values)
    denominator = lcm(*(value.denominator for value in values.flat))
    return np.array([int(v * denominator) for v in values.flat], dtype=object).reshape(
        values.shape
    ), denominator


def generalised_inverse(matrix):
    """Of a positive semidefinite matrix, by sweeping on each nonzero pivot."""
    n = len(matrix)
    work = np.hstack([rational(matrix), rational(np.eye(n))])
    swept = []
    for k in range(n):
        if work[k, k] != 0:
            row = work[k] / work[k, k]
            work = work - np.outer(work[:, k], row)
            work[k] = row
            swept.append(k)
    inverse = rational(np.zeros((n, n)))
    inverse[swept] = work[swept, n:]
    return inverse


class Oracle:
    """`wins` says, for each sign row, whether it ranks above row 0 in a tie; without it, ties raise.

    `instruments` are all of them, the exogenous regressors included. `focus` is (V, ε), and each of
    `constraints` is (weights, lo, hi).
    """

    def __init__(
        self,
        X,
        y,
        signs,
        q,
        norm="whitened",
        weights=None,
        search=None,
        wins=None,
        instruments=None,
        focus=None,
        constraints=(),
    ):
        self.q, self.search, self.wins, self.constraints = q, search, wins, constraints
        rows, _ = _integers(np.column_stack([X, y]))
        self.X, self.y = rows[:, :-1], rows[:, -1]
        instruments = self.X if instruments is None else _integers(instruments)[0]
        self.weighted = instruments * _integers(np.ones(len(y)) if weights is None else weights)[0][:, None]
        self.signs = np.column_stack([np.ones(len(y)), signs]).astype(int).astype(object)
        self.metric = None
        if norm != "plain":
            metric = generalised_inverse(self.weighted.T @ instruments)
            if focus is not None:
                aimed, weight = rational(focus[0]) @ metric, Fraction(focus[1])
                along = aimed.T @ generalised_inverse(aimed @ rational(focus[0]).T) @ aimed
                metric = weight * metric + (1 - weight) * along
            self.metric = _integers(metric)[0]

    def squares(self, point):
        """Every Z_j, times one positive constant."""
        point, denominator = _integers(point)
        sums = self.signs.T @ (self.weighted * (self.y * denominator - self.X @ point)[:, None])
        return (sums * (sums if self.metric is None else sums @ self.metric)).sum(axis=1)

    def contains(self, point):
        point = rational(point)
        if self.search is not None:
            sides = np.asarray(self.search, dtype=float).tolist()
            if not all(lo <= value <= hi for value, (lo, hi) in zip(point, sides, strict=True)):
                return False
        if not all(lo <= rational(weights) @ point <= hi for weights, lo, hi in self.constraints):
            return False
        own, *others = self.squares(point)
        above = sum(other > own for other in others)
        tied = [j for j, other in enumerate(others) if other == own]
        if above >= self.q or above + len(tied) < self.q:
            return above >= self.q
        assert self.wins is not None, "a tie decides this point"
        return above + sum(bool(self.wins[j]) for j in tied) >= self.q

    def count(self, point):
        """How many sign rows rank above row 0."""
        own, *others = self.squares(point)
        return sum(
            other > own or (other == own and wins) for other, wins in zip(others, self.wins, strict=True)
        )

    def last_inside(self, inside, outside, steps=60):
        """A rational point of the region near its boundary, on the segment between the two."""
        inside, outside = rational(inside), rational(outside)
        for _ in range(steps):
            middle = (inside + outside) / 2
            if self.contains(middle):
                inside = middle
            else:
                outside = middle
        return inside


def covered(boxes, point):
    """Is the point, which may be rational, in one of the (k, n, 2) boxes?"""
    point = rational(point)
    nearest = np.array([float(value) for value in point])
    near = (
        (boxes[..., 0] <= np.nextafter(nearest, np.inf)) & (np.nextafter(nearest, -np.inf) <= boxes[..., 1])
    ).all(1)
    return any(
        all(lo <= v <= hi for v, (lo, hi) in zip(point, box.tolist(), strict=True)) for box in boxes[near]
    )
