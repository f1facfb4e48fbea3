"""The true parameter is covered at rate 1 − q/m: no less, and no more."""

import numpy as np
import pytest
from scipy.stats import binomtest

import spsbox

TRUTH = np.array([0.5, -1.25])
NOISES = {
    "gaussian": lambda rng, X: rng.normal(size=len(X)),
    "cauchy": lambda rng, X: rng.standard_cauchy(len(X)),
    "two-valued": lambda rng, X: rng.choice([-1.0, 1.0], len(X)),
    "unequal": lambda rng, X: rng.normal(size=len(X)) * 10.0 ** X[:, 1],
}


def assert_exact_level(covers, trials=500):
    covered = sum(covers(seed, np.random.default_rng(seed)) for seed in range(trials))
    assert binomtest(covered, trials, 0.7).pvalue > 1e-3


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(("rows", "norm"), [(3, "whitened"), (3, "plain"), (12, "whitened")])
def test_coverage(noise, rows, norm):
    def covers(seed, rng):
        X = np.column_stack([np.ones(rows), rng.integers(-2, 3, rows)])
        y = X @ TRUTH + NOISES[noise](rng, X)
        return spsbox.confidence_region(X, y, m=10, q=3, seed=seed, norm=norm).contains(TRUTH)

    assert_exact_level(covers)


def test_one_row_is_decided_by_ties_alone():
    def covers(seed, rng):
        box = spsbox.confidence_region([[1.0, 2.0]], [3.0], m=10, q=3, seed=seed, search=[-9, 9]).box()
        assert box.status == "empty" or box.outer.tolist() == box.inner.tolist() == [[-9, 9]] * 2
        return box.status != "empty"

    assert_exact_level(covers)


def test_groups_keep_the_level_under_correlated_noise():
    def covers(seed, rng):
        groups = np.arange(48) // 6
        X = np.column_stack([np.ones(48), groups])
        y = X @ TRUTH + rng.normal(size=8)[groups] + 0.1 * rng.normal(size=48)
        return spsbox.confidence_region(X, y, m=10, q=3, seed=seed, groups=groups).contains(TRUTH)

    assert_exact_level(covers)


@pytest.mark.parametrize("noise", ["cauchy", "unequal"])
def test_a_focus_keeps_the_level(noise):
    weights = set()

    def covers(seed, rng):
        X = np.column_stack([np.ones(40), rng.uniform(-1, 1, (40, 3))])
        truth = np.append(TRUTH, [0, 2])
        aimed = spsbox.confidence_region(X, X @ truth + NOISES[noise](rng, X), m=10, q=3, seed=seed).focus(
            "x2"
        )
        weights.add(aimed.focus_weight)
        return aimed.contains(truth)

    assert_exact_level(covers, trials=400)
    assert len(weights) > 2
