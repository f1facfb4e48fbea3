"""Exact linear programmes, against the best of all vertices."""

import itertools
import math

import numpy as np
import pytest

from spsbox.interval.simplex import Polyhedron
from tests.oracle import generalised_inverse, rational


def vertices(equalities, inequalities, reach):
    """Of the polyhedron within a cube."""
    n = equalities.shape[1] - 1
    cube = np.column_stack([np.vstack([np.eye(n), -np.eye(n)]), np.full(2 * n, reach)])
    sides = rational(np.vstack([inequalities, equalities, -equalities, cube]))
    for rows in map(np.array, itertools.combinations(sides, n)):
        if round(np.linalg.det(rows[:, :-1].astype(float))):
            matrix = rows[:, :-1]
            point = generalised_inverse(matrix.T @ matrix) @ matrix.T @ -rows[:, -1]
            if (sides @ np.append(point, 1) >= 0).all():
                yield point


@pytest.mark.parametrize("seed", range(40))
def test_maxima(seed):
    rng, n = np.random.default_rng(seed), 3 if seed % 8 == 0 else 2
    equalities, inequalities = (
        rng.integers(-2, 3, (count, n + 1)).astype(object) for count in (seed % 3 // 2, rng.integers(1, 5))
    )
    polyhedron = Polyhedron(equalities, inequalities)
    near, far = (list(vertices(equalities, inequalities, reach)) for reach in (1000, 2000))
    assert polyhedron.is_empty == (not near)
    for direction in rng.integers(-2, 3, (4 * bool(near), n)).astype(object):
        first, second = (max(direction @ point for point in points) for points in (near, far))
        assert polyhedron.maximum(direction) == (first if first == second else math.inf)
