"""The checker's parts, each against a plain twin."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from spsbox import Sums, verify
from spsbox.sums.signs import RowSigns
from tests.oracle import generalised_inverse, rational

SQUARES = {v: verify.Form(np.outer(v, v).tolist(), Fraction(1), {}) for v in ((1, 0), (0, 1))}


def is_semidefinite(matrix):
    """By its principal minors, which are small whole numbers."""
    subsets = (s for k in range(len(matrix)) for s in itertools.combinations(range(len(matrix)), k + 1))
    return all(round(np.linalg.det(matrix[np.ix_(s, s)])) >= 0 for s in subsets)


def small_matrices(count):
    """Often singular, and on either side of semidefinite."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        root = rng.integers(-1, 2, (rng.integers(1, 5), 4))
        change = np.triu(rng.integers(-1, 2, (4, 4)) * (rng.random((4, 4)) < 0.1))
        yield root.T @ root, root.T @ root + change + change.T


def test_semidefinite_matrices_and_inverses():
    answers = []
    for gram, matrix in small_matrices(300):
        answers.append(verify.is_semidefinite(matrix.tolist()))
        assert answers[-1] == is_semidefinite(matrix)
        inverse, denominator = verify.inverse(gram.tolist())
        assert np.all(rational(inverse) / denominator == generalised_inverse(gram))
    assert 50 < sum(answers) < 250


def test_the_rounded_test_allows_for_its_input_and_its_own_rounding():
    assert verify.is_surely_definite([[1000], [0, 1000]], 400)
    assert not verify.is_surely_definite([[1000], [0, 1000]], 500)  # [[500, 500], [500, 500]] is singular
    assert not verify.is_surely_definite([[100], [19, 3]], 0)  # 19 / 10 rounds to 1


def form(matrix, unit=1):
    return verify.Form(matrix, Fraction(unit), SQUARES)


@pytest.mark.parametrize("bits", [30, 38, 44, 110, 120, 3000])
def test_no_rounding_hides_a_negative_value(bits):
    rng = np.random.default_rng(bits)
    for _ in range(20):
        v = [int(x) << bits | 1 for x in rng.integers(-99, 99, 2)]
        thirds = [Fraction(1, 3)] * 2
        for change, expected in ((-1, False), (0, True), (1, True)):
            square = form([[a * b for b in v] for a in v], "1/7")
            nudge = form([[0, 0], [0, change]], "1/7")
            assert verify.is_nonnegative(thirds, [square, nudge]) == expected


def test_a_direction_is_flat_only_if_every_form_is_constant_along_it():
    up, down = form([[1, 0], [0, 0]]), form([[0, 0], [0, -1]])
    assert verify.is_nonnegative([Fraction(1)], [up])
    assert not verify.is_nonnegative([Fraction(1), Fraction(1, 9)], [up, down])


def test_the_cover_search_agrees_with_enumeration():
    rng, answers = np.random.default_rng(0), []
    for _ in range(400):
        m, q = 9, int(rng.integers(1, 7))
        sizes = rng.choice(5, rng.integers(0, 25), p=[0.005, 0.095, 0.4, 0.4, 0.1])
        sets = [rng.integers(1, m, size).tolist() for size in sizes]
        subsets = itertools.combinations(range(1, m), q)
        answers.append(verify.is_cover(sets, m, q))
        assert answers[-1] == all(any(set(rows) <= set(subset) for rows in sets) for subset in subsets)
    assert 100 < sum(answers) < 300


@pytest.mark.parametrize(("m", "balanced"), [(2, False), (64, False), (130, False), (2, True), (256, True)])
def test_signs_and_ties_are_those_of_the_package(m, balanced):
    counters = [*range(70), 2**64 - 1, 3]
    signs = RowSigns(-5, "é", np.array(counters, dtype=np.uint64), m, balanced).ranked(0, len(counters))
    masks = verify.read_signs({"source": "é", "counters": counters}, -5, m, balanced)
    assert masks == [sum(1 << int(j) for j in np.flatnonzero(row < 0)) for row in signs]
    word = verify.generator(b"ties", 7, "")
    wins = Sums.from_data([1.0, 2.0, 4.0], [1.0, 3.0, 2.0], m=m, seed=7).wins_ties
    assert [word(j, 0) > word(0, 0) for j in range(1, m)] == wins.tolist()
