"""Arrays in machine words behave as arrays of Python's integers do."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from spsbox.interval import dyadic, limbs
from spsbox.interval.dyadic import Dyadic
from tests.support import ROUNDINGS, fpu


@pytest.fixture(autouse=True)
def always_in_limbs(monkeypatch):
    monkeypatch.setattr(dyadic, "_LEAST_IN_LIMBS", 2)
    monkeypatch.setattr(dyadic, "_LONG_PRODUCT", 1)
    monkeypatch.setattr(limbs, "_AT_ONCE", 16)


def integers(seed, *shape, most=200):
    """Of all lengths, and often just beside a power of two or a tie in rounding."""
    draw = random.Random(seed)

    def one():
        bits = draw.randrange(most)
        size = draw.choice(
            [draw.getrandbits(bits), 1 << bits, (2 * draw.getrandbits(53) + 1) << bits // 2, 0]
        )
        return draw.choice([-1, 1]) * size + draw.choice([-1, 0, 0, 1])

    return np.array([one() for _ in range(np.prod(shape))], dtype=object).reshape(shape)


def held(ints, exp=0):
    return Dyadic.in_limbs(limbs.from_integers(ints), exp)


@pytest.mark.parametrize(
    "index",
    [
        2,
        (1, 2, 3),
        slice(1, 4),
        slice(0, 0),
        [3, 0],
        (..., np.array([[0, 1], [5, -1]])),
        (slice(None), np.array([True, False, True, False])),
        (np.array([0, 1]), slice(None), np.array([2, 3])),
        (1, slice(None), np.array([2, 3])),
        (None, ..., 0),
    ],
    ids=str,
)
def test_indexing(index):
    ints = integers(0, 5, 4, 6)
    assert np.array_equal(held(ints)[index].ints, ints[index])


@pytest.mark.parametrize("shift", [0, 1, 39, 40, 41, 200, 1000])
def test_sums_signs_and_pickles(shift):
    a, b = integers(1, 30, 5), integers(2, 30, 5)
    assert np.array_equal((held(a) + held(b, shift)).ints, a + (b << shift))
    assert np.array_equal((held(a, shift) + -abs(held(b))).T.ints, ((a << shift) - abs(b)).T)
    assert np.array_equal(pickle.loads(pickle.dumps(held(a))).ints, a)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_doubles_are_rounded_once(rounding):
    ints = integers(3, 3000, most=450)
    with fpu(rounding):
        floats = held(ints).to_float()
    assert all(abs(Fraction(x) - i) * 2**52 <= abs(i) for x, i in zip(floats, ints, strict=True))
    if rounding == "nearest":
        assert floats.tolist() == [float(i) for i in ints]


@pytest.mark.parametrize("most", [30, 200, 2500])
@pytest.mark.parametrize(
    ("left", "right"), [((70, 9), (9,)), ((3, 9, 5), (5, 8)), ((9, 4), (3, 4, 5)), ((6,), (6, 9))]
)
def test_products(left, right, most):
    a, b = integers(4, *left, most=most), integers(5, *right, most=most)
    for first in (held(a, 3), Dyadic(a, 3)):
        with fpu("upward"):
            found = first @ held(b, 4)
        assert found.exp == 7
        assert np.array_equal(found.ints, a @ b)


@pytest.mark.parametrize("terms", [limbs.MOST_TERMS, limbs.MOST_TERMS + 3])
def test_the_longest_sums_of_the_largest_digits(terms):
    top = 2**79 - 1
    found = held(np.full((8, terms), top, dtype=object)) @ Dyadic(np.full(terms, top, dtype=object))
    assert found.ints.tolist() == [terms * top * top] * 8
