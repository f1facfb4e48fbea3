"""The focused norm's enclosure, against its definition in rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from spsbox.geometry import whitening as whitening_module
from spsbox.geometry.frame import Point
from spsbox.interval.ball import focus_distortion
from spsbox.interval.dyadic import Dyadic
from tests.oracle import Oracle, generalised_inverse, rational
from tests.support import ROUNDINGS, fpu, linear_data, region_and_oracle


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(
    ("whitening", "axes"), [(0, 0), (1 / 16, 0), (0, 1 / 16), (1 / 16, 1 / 16), (1e-9, 0)]
)
@pytest.mark.parametrize("weight", [0.9, 0.3, 0.007])
def test_the_focused_distortion(rounding, whitening, axes, weight):
    with fpu(rounding):
        bound, gain = focus_distortion(whitening, axes, weight), math.sqrt((1 - weight) / weight)
    errors, share = [], Fraction(weight)
    for change in ([[1, 0], [0, -1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]], [[-1, 0], [0, -1]]):
        inverse = generalised_inverse(rational(np.eye(2)) + Fraction(whitening) * np.array(change))
        axis = np.array([1 - Fraction(axes) / 2, 0])
        aimed = inverse @ axis
        for u in rational([[1, 0], [0, 1], [1, 1], [1, -1], [0.1, 1], [-0.1, 1]]):
            true = u @ inverse @ u + (1 / share - 1) * (aimed @ u) ** 2 / (aimed @ axis)
            errors.append(abs(true / (u @ u + (Fraction(gain) * (axis @ u)) ** 2) - 1))
    assert 0 < max(errors) <= Fraction(bound)


def test_a_poor_whitening_proves_nothing():
    assert focus_distortion(0.1, 0, 0.5) == focus_distortion(0, math.nan, 0.5) == math.inf


def test_a_rough_whitening_proves_no_row_that_fails(monkeypatch):
    """Rough enough that rounding's own margins cannot stand in for the distortion."""
    root, skew = whitening_module.approx_inverse_root, Dyadic.of([[1.001, 0.001], [0, 0.999]])
    monkeypatch.setattr(whitening_module, "_MOST_PASSES", 1)
    monkeypatch.setattr(
        whitening_module,
        "approx_inverse_root",
        lambda matrix: root(matrix) @ skew[: len(matrix), : len(matrix)],
    )
    X, y = linear_data(0, 60, 2)
    region, plain = region_and_oracle(X, y)
    oracle = Oracle(X, y, plain.signs[:, 1:], region.q, focus=([[1, 0]], 0.5))
    model = region.focus([[1, 0]], weight=0.5).model
    assert model.holding_at(Point(Dyadic.of(region.estimate))).sum() >= model.need
    for ray in np.random.default_rng(0).normal(size=(20, 2)):
        edge = oracle.last_inside(region.estimate, region.estimate + 99 * ray, steps=40).astype(float)
        point = edge + 1e-8 * ray
        own, *others = oracle.squares(point)
        assert all(others[j - 1] > own for j in model.live[model.holding_at(Point(Dyadic.of(point)))])
