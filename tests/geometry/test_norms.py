"""The focused norm's enclosure, against its definition in rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from spsbox.interval.ball import focus_distortion
from tests.oracle import generalised_inverse, rational
from tests.support import ROUNDINGS, fpu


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
