"""Exact linear algebra on matrices of Python integers."""

import math

import numpy as np

from spsbox.interval.dyadic import BigInts, Ints

_PRIME = 2_147_483_629
_MOST_WORK = 2e9  # products of 30-bit digits: a few seconds


class TooCostly(ArithmeticError):
    """The exact answer would take too long."""


def rank_at_least(matrix: BigInts) -> int:
    """The rank modulo a prime: never above the true rank, and nearly always equal to it."""
    return len(_modular_echelon(matrix)[1])


def null_space(matrix: BigInts) -> tuple[BigInts, list[int]]:
    """A basis of the null space as columns, and for each a coordinate in which it alone is nonzero."""
    width = matrix.shape[1]
    echelon, pivots, rows = _modular_echelon(matrix)
    free = np.setdiff1d(np.arange(width), pivots)
    if len(free) == 0:
        return np.zeros((width, 0), dtype=object), []
    # Most dependencies involve few columns, and the work grows with the fifth power of their number.
    involved = echelon[:, free].any(axis=1)
    support = np.union1d(free, pivots[involved])
    part, own = _null_space(matrix[np.ix_(rows[involved], support)], _MOST_WORK)
    basis = np.zeros((width, len(own)), dtype=object)
    basis[support] = part
    if len(own) == len(free) and not (matrix[:, support] @ part).any():
        return basis, support[own].tolist()
    return _null_space(matrix, _MOST_WORK)


def solve(matrix: BigInts, right: BigInts) -> tuple[BigInts, int]:
    """X and d > 0 with matrix @ X = d × right, for a regular matrix."""
    n = len(matrix)
    basis, _ = _null_space(np.hstack([matrix, -right]), math.inf)
    denominators = basis[n:].diagonal()
    common = math.lcm(*denominators)
    return basis[:n] * (common // denominators), common


def absolute_determinant(matrix: BigInts) -> int:
    _, pivots, last = _bareiss(matrix)
    return abs(last) if len(pivots) == len(matrix) else 0


def is_positive_definite(matrix: BigInts) -> bool:
    """For a symmetric matrix: are all leading minors positive?"""
    last = 1
    while len(matrix):
        pivot = matrix[0, 0]
        if pivot <= 0:
            return False
        matrix, last = (matrix[1:, 1:] * pivot - np.outer(matrix[1:, 0], matrix[0, 1:])) // last, pivot
    return True


def _null_space(matrix: BigInts, most_work: float) -> tuple[BigInts, list[int]]:
    height, width = matrix.shape
    matrix = matrix // _divisors(matrix)[:, None]
    scales = _divisors(matrix.T)
    matrix = matrix // scales
    steps = min(height, width)
    digits = 1 + steps * int(abs(matrix).max(initial=0)).bit_length() / 60
    if height * width * steps * digits**2 > most_work:
        raise TooCostly
    reduced, pivots, last = _bareiss(matrix)
    free = [column for column in range(width) if column not in pivots]
    basis = np.zeros((width, len(free)), dtype=object)
    basis[pivots] = -reduced[: len(pivots), free]
    basis[free, range(len(free))] = last
    basis = basis * (math.lcm(*scales) // scales)[:, None]
    return basis // _divisors(basis.T), free


def _divisors(matrix: BigInts) -> BigInts:
    return np.array([math.gcd(*row) or 1 for row in matrix], dtype=object)


def _bareiss(matrix: BigInts) -> tuple[BigInts, list[int], int]:
    """Fraction-free Gauss-Jordan: d × the reduced echelon form in the free columns, the pivots, and d."""
    work = matrix.copy()
    pivots: list[int] = []
    live = list(range(work.shape[1]))
    last = 1
    for column in range(work.shape[1]):
        row = len(pivots)
        found = np.flatnonzero(work[row:, column])
        if len(found) == 0:
            continue
        work[[row, row + found[0]]] = work[[row + found[0], row]]
        live.remove(column)
        pivot, line = work[row, column], work[row, live]
        work[:, live] = (work[:, live] * pivot - np.outer(work[:, column], line)) // last
        work[row, live] = line
        last = pivot
        pivots.append(column)
    return work, pivots, last


def _modular_echelon(matrix: BigInts) -> tuple[Ints, Ints, Ints]:
    """The reduced echelon form modulo the prime, its pivot columns, and the rows that gave them."""
    work = (matrix % _PRIME).astype(np.int64)
    unused = np.ones(len(work), dtype=bool)
    pivots, rows = [], []
    for column in range(work.shape[1]):
        found = np.flatnonzero(unused & (work[:, column] != 0))
        if len(found):
            row = found[0]
            line = work[row] * pow(int(work[row, column]), -1, _PRIME) % _PRIME
            work = (work - np.outer(work[:, column], line)) % _PRIME
            work[row], unused[row] = line, False
            pivots.append(column)
            rows.append(row)
    return work[rows], np.array(pivots, dtype=np.int64), np.array(rows, dtype=np.int64)
