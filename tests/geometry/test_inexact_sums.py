"""Sums with a radius: the guarantee covers the true rows, wherever in the radius the midpoints lie."""

import dataclasses
import itertools

import numpy as np
import pytest

import spsbox
from spsbox.interval.dyadic import Dyadic
from spsbox.sums.moments import Moments
from tests.oracle import covered, rational
from tests.support import linear_data, region_and_oracle


def blurred(region, radius, rng):
    """The same region, from midpoints at a random corner of the radius."""
    moments = region.sums.moments
    noise = Dyadic.of(radius * rng.choice([-1.0, 1.0], moments.gram.shape))
    radii = Dyadic.of(np.full(moments.gram.shape[1], radius))
    sums = dataclasses.replace(
        region.sums, moments=Moments(moments.gram + noise, radii, moments.constant_signs != 0)
    )
    return spsbox.Region(sums, region.q, norm=region.norm, search=region.search)


@pytest.mark.parametrize(
    ("n", "norm", "seed"), list(itertools.product((1, 2), ("whitened", "plain"), range(4)))
)
def test_both_inclusions_hold_for_the_true_rows(n, norm, seed):
    rng = np.random.default_rng(seed)
    region, oracle = region_and_oracle(*linear_data(seed, 80, n), norm=norm)
    blurry = blurred(region, 2.0**-7, rng)
    true, box, paving = region.box(), blurry.box(0.1, time_limit=1), blurry.pave(eps=0.01)
    assert np.all((box.outer - true.attained) * [-1, 1] >= 0)
    assert np.all((true.outer - box.attained) * [-1, 1] >= 0)
    assert np.all(np.diff(box.outer) < 1.2 * np.diff(true.outer))
    for inner in [box.inner, *rng.permutation(paving.inner)[:10]]:
        assert all(oracle.contains(corner) for corner in itertools.product(*inner))
    for ray in rng.normal(size=(6, n)):
        edge = oracle.last_inside(region.estimate, region.estimate + 9 * ray / np.linalg.norm(ray), steps=25)
        assert covered(np.concatenate([paving.inner, paving.boundary]), edge)


@pytest.mark.parametrize("norm", ["whitened", "plain"])
def test_a_true_tie_is_a_tie_however_the_midpoints_fall(norm):
    y = np.array([0.0, 1, 1, 2, 3, 3, 4, 6])
    for seed in range(8):
        region, oracle = region_and_oracle(np.ones((8, 1)), y, m=8, q=3, seed=seed, norm=norm)
        points = np.arange(0, 6, 0.5)[:, None]
        answers = blurred(region, 2.0**-30, np.random.default_rng(seed)).contains(points)
        assert answers.tolist() == [oracle.contains(point) for point in points]


@pytest.mark.parametrize("norm", ["whitened", "plain"])
@pytest.mark.parametrize("n", [3, 6])
def test_noise_does_not_pass_for_rank(norm, n):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, y = linear_data(seed, 3, n)
        X[1] = X[0]
        region, oracle = region_and_oracle(X, y, m=10, q=5, seed=seed, norm=norm, search=[[-3, 3]] * n)
        blurry = blurred(region, 2.0**-90, rng)
        box, points = blurry.box(0.1, time_limit=0.3), rng.uniform(-3, 3, (30, n))
        inside = [oracle.contains(point) for point in points]
        assert box.status != "empty" or not any(inside)
        assert np.isnan(box.inner).all() or all(map(oracle.contains, itertools.product(*box.inner)))
        assert norm == "whitened" or blurry.contains(points).tolist() == inside


def test_the_whitening_is_judged_against_the_true_rows():
    X, y = linear_data(0, 80, 2)
    model = blurred(spsbox.confidence_region(X, y), 0.25, np.random.default_rng(0)).model
    whitened = rational(X) @ np.reshape(model.whitening.fractions(), (2, 2))
    assert 1e-3 < abs(whitened.T @ whitened - np.eye(2, dtype=int)).max() <= model.fit.metric.distortion


@pytest.mark.filterwarnings("error")
def test_a_radius_that_swamps_the_sums_leaves_everything_open():
    region = blurred(spsbox.confidence_region(*linear_data(0, 30, 2)), 2.0**1000, np.random.default_rng(0))
    assert np.isinf(region.box().outer).all()
