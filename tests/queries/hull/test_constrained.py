"""Constraints under which the search must still converge. `test_awkward` has the exact tests."""

import numpy as np
import pytest

import spsbox
from tests.support import linear_data


@pytest.mark.parametrize("n", [5, 6, 7, 8])
def test_a_coefficient_that_the_search_box_fixes(n):
    X, y = linear_data(n, 40 * n, n)
    value = spsbox.confidence_region(X, y).estimate[0]
    box = spsbox.confidence_region(X, y, search={"x1": (value, value)}).box()
    assert box.status == "converged" and box.outer[0].tolist() == [value, value]
    assert np.isfinite(box.attained).all()


@pytest.mark.parametrize("seed", range(4))
def test_non_negative_slopes_beside_a_rare_dummy(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=(100, 3)), np.arange(100) < 3])
    y = X[:, 0] + rng.laplace(size=100)
    box = spsbox.confidence_region(X, y, intercept=True, constraints="x1 >= 0, x2 >= 0, x3 >= 0").box()
    assert box.status == "converged" and np.isfinite(box.outer[:4]).all()
    assert box.attained[4].tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("strength", [0.05, 0.1, 0.15])
@pytest.mark.parametrize("n", [3, 6])
def test_weak_instruments_within_inequalities(n, strength):
    rng = np.random.RandomState(2)
    X, noise, Z = rng.randn(400, n), rng.laplace(size=400), rng.randn(400, 1)
    X[:, 0] = strength * Z[:, 0] + 0.5 * noise + 0.7 * rng.randn(400)
    options = {"endogenous": [0], "instruments": Z, "constraints": "x1 >= 0, x2 >= 0"}
    region = spsbox.confidence_region(X, X.sum(axis=1) + noise, **options)
    box = region.box()
    assert box.status == "converged" and (box.outer[:2, 0] >= 0).all()
    if box.attained[0, 1] == np.inf:
        far = region.with_settings(constraints="x1 = 1e6, x2 >= 0").box(0.1)
        assert far.status == "converged" and not np.isnan(far.attained).any()


@pytest.mark.parametrize("seed", range(4))
def test_the_plain_norm_with_fewer_rows_than_parameters_in_a_search_box(seed):
    X, y = linear_data(seed, 3, 4)
    assert spsbox.confidence_region(X, y, norm="plain", search=(-2, 3), seed=seed).box().status != "budget"
