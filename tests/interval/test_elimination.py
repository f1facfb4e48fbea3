import sys

import numpy as np
import pytest

from spsbox.interval import elimination
from spsbox.runtime.budget import Budget, Stopped


def integers(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.integers(-(2**40), 2**40, shape).astype(object) << rng.integers(0, 90, shape[-1])


@pytest.mark.parametrize(("height", "width", "rank"), [(5, 5, 5), (5, 5, 3), (3, 7, 3), (7, 4, 1)])
def test_null_space_is_complete(height, width, rank):
    matrix = integers(0, height, rank) @ integers(1, rank, width)
    basis, own = elimination.null_space(matrix)
    assert basis.shape == (width, width - rank)
    assert not (matrix @ basis).any()
    assert np.array_equal(basis[own] != 0, np.eye(width - rank, dtype=bool))


def test_a_matrix_that_is_singular_only_modulo_the_prime():
    matrix = np.array([[1, 1], [1, 1 + elimination._PRIME]], dtype=object)
    assert elimination.rank_at_least(matrix) == 1
    assert elimination.null_space(matrix)[0].shape == (2, 0)


def test_solve_and_determinant():
    matrix, right = integers(2, 4, 4), integers(3, 4, 2)
    solution, denominator = elimination.solve(matrix, right)
    assert denominator > 0
    assert np.array_equal(matrix @ solution, denominator * right)
    assert elimination.absolute_determinant(np.array([[0, 2, 1], [3, 1, 0], [1, 1, 5]], dtype=object)) == 28


def test_a_huge_dense_null_space_is_refused_at_once():
    factor = integers(4, 300, 450)
    with pytest.raises(elimination.TooCostly):
        elimination.null_space(factor)


def test_definiteness():
    factor = integers(5, 4, 4)
    assert elimination.is_positive_definite(factor.T @ factor)
    assert not elimination.is_positive_definite(factor[:3].T @ factor[:3])
    assert not elimination.is_positive_definite(np.array([[1, 2], [2, 1]], dtype=object))


def test_a_child_process_gives_the_same_answer(monkeypatch):
    matrix, right = integers(2, 4, 4), integers(3, 4, 2)
    here = elimination.solve(matrix, right)
    monkeypatch.setattr(elimination, "_MOST_SECONDS_HERE", 0)
    monkeypatch.setitem(sys.modules, "flint", None)  # so only the child can do it
    solution, denominator = elimination.solve(matrix, right)
    assert (solution.tolist(), denominator) == (here[0].tolist(), here[1])


def test_a_budget_ends_a_long_elimination():
    with Budget(0.01), pytest.raises(Stopped):
        elimination.solve(integers(6, 200, 200), integers(7, 200, 200))  # many minutes
