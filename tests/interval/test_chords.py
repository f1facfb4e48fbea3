import numpy as np
import pytest

from spsbox.interval.chords import with_chords
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_radius_covers_every_rounding(k, rounding):
    rng = np.random.default_rng(k)
    forms = rng.uniform(-0.5, 0.5, (30, 6, 6))
    forms += forms.mT
    weights, box = 10.0 ** rng.uniform(-3, 6, 30), np.sort(rng.uniform(-1, 1, (2, k)), axis=0)
    with fpu(rounding):
        sums, radius = with_chords(forms, np.zeros(30), weights, box)
    chords = rational(np.zeros((6, 6)))
    for axis, (lo, hi) in enumerate(rational(box).T):
        chords[axis, axis], chords[-1, -1] = 1, chords[-1, -1] + lo * hi
        chords[axis, -1] = chords[-1, axis] = -(lo + hi) / 2
    for form, weight, found, most in zip(*map(rational, (forms, weights, sums, radius)), strict=True):
        scale = found[4, 5] / form[4, 5]  # a power of two: no chord touches this entry
        error = abs(scale * (form + weight * chords) - found).sum(axis=1).max()
        assert 0 < error <= most < 1e-12


def test_the_radius_that_came_in_is_kept():
    forms, box = np.full((1, 3, 3), 0.125), np.array([[-1.0], [0.5]])
    (form,), (radius,) = with_chords(forms, np.array([1e-3]), np.array([40.0]), box)
    assert rational(radius) >= rational(1e-3) * rational(form[1, 1]) * 8  # no chord touches that entry
