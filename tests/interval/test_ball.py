"""Balls hold the exact result for exact inputs drawn from their corners, where errors are largest."""

from fractions import Fraction

import numpy as np
import pytest

from spsbox.interval.ball import Ball, difference_of_squares, exact_forms, norm_ranges
from spsbox.interval.dyadic import Dyadic
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu

pytestmark = pytest.mark.parametrize("rounding", ROUNDINGS)
RADII = [0.0, 1e-3]


def ball_and_member(rng, radius, *shape):
    ball = Ball(rng.uniform(0.1, 1, shape), radius * rng.uniform(0.5, 1, shape), 0)
    return ball, rational(ball.mid) + int(rng.choice([-1, 1])) * rational(ball.rad)


def holds(ball, values):
    return np.all(abs(values / Fraction(2) ** ball.exp - rational(ball.mid)) <= rational(ball.rad))


@pytest.mark.parametrize("radius", RADII)
def test_products(rounding, radius):
    rng = np.random.default_rng(0)
    for _ in range(8):
        (a, x), (b, y) = ball_and_member(rng, radius, 3, 9), ball_and_member(rng, radius, 9, 2)
        with fpu(rounding):
            product = a @ b
        assert holds(product, x @ y)
        assert product.rad.max() < 20 * radius + 2e-14


def test_conversion_joining_and_widening_survive_underflow(rounding):
    values = Dyadic(np.array([[3**100, -1, 7**2000]], dtype=object), -50)
    true = np.array([values.fractions()], dtype=object)
    with fpu(rounding, flush=True):
        joined = Ball.of(values[:, [0, 1, 1]]).ending_in(Ball.of(values[:, 2:]))
        wide = Ball.of(values[:, :1]).widened(values[:, :1].shifted(-10))
    assert holds(joined, true)
    assert holds(wide, true[:, :1] * Fraction(1025, 1024))


@pytest.mark.parametrize(
    ("radius", "distortion"), [(0.0, 0.0), (1e-3, 0.0), (0.0, 1e-3), (0.3, 0.4), (2.0, 0.0)]
)
def test_difference_of_squares(rounding, radius, distortion):
    rng = np.random.default_rng(1)
    for _ in range(10):
        maps, _ = ball_and_member(rng, radius, 2, 5, 3)
        maps.mid[0] *= 1.5
        if radius > 1:
            maps.rad[1] = 0.0
        own, other = rational(maps.mid) + np.array([1, -1])[:, None, None] * rational(maps.rad)
        true = (1 + Fraction(distortion)) * own.T @ own - (1 - Fraction(distortion)) * other.T @ other
        with fpu(rounding):
            (form,), (rho,) = difference_of_squares(maps, distortion)
        plain = maps.mid[0].T @ maps.mid[0] - maps.mid[1].T @ maps.mid[1]
        scale = Fraction(2) ** round(np.log2(plain.sum() / form.sum()))
        assert abs((true / scale - rational(form)).sum()) <= 3 * Fraction(rho)


def test_exact_forms(rounding):
    true = Dyadic(np.array([[3**90, 5**61], [5**61, 3**89]], dtype=object))
    with fpu(rounding):
        (form,), (rho,) = exact_forms([true])
    error = np.reshape(true.shifted(-true.magnitude()).fractions(), (2, 2)) - rational(form)
    assert 0 < abs(error).sum(axis=1).max() <= Fraction(rho)


@pytest.mark.parametrize(
    ("radius", "distortion", "blur"), [(0, 0, 0), (1e-3, 0, 0), (0, 1e-3, 0), (0, 0, 1e-3), (0.3, 0.4, 0.1)]
)
def test_norm_ranges(rounding, radius, distortion, blur):
    rng = np.random.default_rng(2)
    for cancel in (False, True) * 5:
        maps, member = ball_and_member(rng, radius, 1, 1 if cancel else 4, 3)
        point = np.append(rng.uniform(0, 1, 2), 1.0)
        if cancel:
            point[0] = -(maps.mid[0, 0, 1:] @ point[1:]) / maps.mid[0, 0, 0]
        with fpu(rounding):
            lower, upper = norm_ranges(maps, distortion, point[None], blur)
        for way in (1, -1):
            square = ((member[0] @ (rational(point) + way * Fraction(blur))) ** 2).sum()
            square *= 1 + way * Fraction(distortion)
            assert max(Fraction(lower[0, 0]), 0) ** 2 <= square <= Fraction(upper[0, 0]) ** 2


def test_distance_from_identity(rounding):
    ball = Ball(np.array([[0.5, 0.125], [0.125, 0.5]]), np.full((2, 2), 0.0625), 1)
    with fpu(rounding):
        assert 0.5 <= ball.distance_from_identity() < 0.5001


def test_norm_ranges_of_tall_maps(rounding):
    maps = Ball(np.full((1, 300, 1), 1e-10), np.zeros((1, 300, 1)), 0)
    maps.mid[0, 0] = 1.0  # rounding upward, every small square then adds a whole unit
    with fpu(rounding):
        lower, upper = norm_ranges(maps, 0.0, np.ones((1, 1)), 0.0)
    squares = (rational(maps.mid) ** 2).sum(axis=(1, 2))
    assert np.all(rational(lower[0]) ** 2 <= squares) and np.all(squares <= rational(upper[0]) ** 2)
