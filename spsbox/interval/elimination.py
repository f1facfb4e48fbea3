"""Exact linear algebra on matrices of Python integers, by FLINT.

FLINT cannot be interrupted, so a long computation goes to a child process, which a budget can end.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from spsbox.interval.dyadic import BigInts, Ints
from spsbox.runtime.budget import checkpoint

Rows = list[list[int]]
_PRIME = 2_147_483_629
_MOST_SECONDS_HERE, _MOST_SECONDS = 0.3, 60.0  # as `_approx_seconds` reckons them


class TooCostly(ArithmeticError):
    """The exact answer would take too long."""


def rank_at_least(matrix: BigInts) -> int:
    """The rank modulo a prime: never above the true rank, and nearly always equal to it."""
    return int(_modular(matrix).rank()) if matrix.size else 0


def null_space(matrix: BigInts) -> tuple[BigInts, list[int]]:
    """A basis of the null space as columns, and for each a coordinate in which it alone is nonzero."""
    width = matrix.shape[1]
    echelon = _modular_echelon(matrix)
    pivots = np.array([np.flatnonzero(row)[0] for row in echelon], dtype=np.int64)
    free = np.delete(np.arange(width), pivots)
    if len(free) == 0:
        return np.zeros((width, 0), dtype=object), []
    # Most dependencies involve few columns, and the work grows with the fourth power of their number.
    involved = pivots[echelon[:, free].any(axis=1)]
    support = np.sort(np.append(free, involved))
    part, own = _null_space(matrix[:, support], len(involved), _MOST_SECONDS)
    if len(own) < len(free):  # the prime has misled
        return _null_space(matrix, len(pivots), _MOST_SECONDS)
    basis = np.zeros((width, len(own)), dtype=object)
    basis[support] = part
    return basis, support[own].tolist()


def solve(matrix: BigInts, right: BigInts) -> tuple[BigInts, int]:
    """X and d > 0 with matrix @ X = d × right, for a regular matrix."""
    n = len(matrix)
    basis, _ = _null_space(np.hstack([matrix, -right]), n, math.inf)
    denominators = basis[n:].diagonal()
    common = math.lcm(*denominators)
    return basis[:n] * (common // denominators), common


def absolute_determinant(matrix: BigInts) -> int:
    return abs(int(_run(_determinant, matrix, _approx_seconds(matrix, len(matrix)))))


def is_positive_definite(matrix: BigInts) -> bool:
    """For a symmetric matrix. Its eigenvalues are real, so Descartes' rule of signs counts them exactly."""
    coefficients = _run(_characteristic, -matrix, _approx_seconds(matrix, len(matrix)))
    return all(coefficient > 0 for coefficient in coefficients)


def _null_space(matrix: BigInts, rank: int, most_seconds: float) -> tuple[BigInts, list[int]]:
    """`rank` only serves to judge the cost."""
    matrix = matrix // _divisors(matrix)[:, None]
    scales = _divisors(matrix.T)
    matrix = matrix // scales
    seconds = _approx_seconds(matrix, rank)
    if seconds > most_seconds:
        raise TooCostly
    request = np.vstack([matrix, math.lcm(*scales) // scales])
    vectors, free = _run(_scaled_null_vectors, request, seconds)
    return np.array(vectors, dtype=object).reshape(len(free), len(scales)).T, free


def _divisors(matrix: BigInts) -> BigInts:
    return np.array([math.gcd(*row) or 1 for row in matrix], dtype=object)


def _approx_seconds(matrix: BigInts, rank: int) -> float:
    """Elimination modulo many primes, and putting the long results together."""
    bits = rank * int(abs(matrix).max(initial=0)).bit_length()
    return rank * bits * (matrix.size / 2e10 + (matrix.shape[1] - rank) * bits / 1e11)


def _run(function: Callable[[Rows], Any], matrix: BigInts, seconds: float) -> Any:
    checkpoint()
    rows = [[int(entry) for entry in row] for row in matrix.tolist()]
    if seconds > _MOST_SECONDS_HERE:
        from spsbox.runtime.child import in_child

        result = in_child(function, (rows,), checkpoint)
        if result is not None:
            return result
    return function(rows)


def _scaled_null_vectors(rows: Rows) -> tuple[Rows, list[int]]:
    """Null vectors of all rows but the last, times the last, in lowest terms; and the free columns."""
    from flint import fmpz, fmpz_mat

    *rows, factors = rows
    reduced, denominator, rank = fmpz_mat(rows or [[0] * len(factors)]).rref()
    lines = reduced.tolist()[:rank]
    pivots = [next(column for column, entry in enumerate(line) if entry) for line in lines]
    free = sorted(set(range(len(factors))) - set(pivots))
    vectors = []
    for column in free:
        entries = {pivot: -line[column] * factors[pivot] for pivot, line in zip(pivots, lines, strict=True)}
        entries[column] = denominator * factors[column]
        divisor = reduce(fmpz.gcd, entries.values(), fmpz(0)) * (1 if denominator > 0 else -1)
        vectors.append([int(entries[k] // divisor) if k in entries else 0 for k in range(len(factors))])
    return vectors, free


def _determinant(rows: Rows) -> int:
    from flint import fmpz_mat

    return int(fmpz_mat(rows).det())


def _characteristic(rows: Rows) -> list[int]:
    from flint import fmpz_mat

    return [int(coefficient) for coefficient in fmpz_mat(rows).charpoly().coeffs()]


def _modular(matrix: BigInts) -> Any:
    from flint import nmod_mat

    checkpoint()
    return nmod_mat((matrix % _PRIME).tolist(), _PRIME)


def _modular_echelon(matrix: BigInts) -> Ints:
    """The nonzero rows of the reduced echelon form modulo the prime."""
    if matrix.size == 0:
        return np.zeros((0, matrix.shape[1]), dtype=np.int64)
    reduced, rank = _modular(matrix).rref()
    return np.fromiter(map(int, reduced.entries()), dtype=np.int64).reshape(matrix.shape)[:rank]
