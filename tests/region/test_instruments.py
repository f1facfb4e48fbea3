from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, norm

import spsbox
from spsbox.queries.hull import rays
from tests.support import linear_data, shared


def endogenous_data(rng, rows, strengths):
    """y = 1 + 2x + noise, where x shares most of the noise."""
    Z, noise = rng.normal(size=(rows, len(strengths))), rng.normal(size=rows)
    x = Z @ strengths + 0.99 * noise + 0.14 * rng.normal(size=rows)
    return x[:, None], 1 + 2 * x + noise, Z


def region_of(x, y, Z, **options):
    return spsbox.confidence_region(x, y, intercept=True, endogenous=[0], instruments=Z, **options)


def test_regressors_as_their_own_instruments_change_nothing():
    X, y = linear_data(0, 60, 3)
    ordinary = spsbox.confidence_region(X, y)
    own = spsbox.confidence_region(X, y, endogenous=[1, 2], instruments=X[:, 1:])
    assert own.estimate.tolist() == ordinary.estimate.tolist()
    assert np.allclose(own.box(1e-10).outer, ordinary.box(1e-10).outer, rtol=0, atol=1e-9)
    points = ordinary.estimate + 0.1 * np.random.default_rng(0).normal(size=(300, 3))
    assert 0 < ordinary.contains(points).sum() < 300
    assert own.contains(points).tolist() == ordinary.contains(points).tolist()


def test_irrelevant_instruments_keep_the_level_where_the_usual_interval_loses_it():
    ours, aimed, usual, trials = 0, 0, 0, 300
    for seed in range(trials):
        x, y, Z = endogenous_data(np.random.default_rng(seed), 60, np.zeros(3))
        region = region_of(x, y, Z, m=10, q=2, seed=seed)
        ours += region.contains([1, 2])
        aimed += region.focus("x1", 0.1).contains([1, 2])
        X, Z = (np.column_stack([np.ones(60), columns]) for columns in (x, Z))
        fitted = Z @ np.linalg.lstsq(Z, X)[0]
        estimate = np.linalg.lstsq(fitted, y)[0]
        assert np.allclose(region.estimate, estimate)
        error = np.sqrt(np.var(y - X @ estimate, ddof=2) * np.linalg.inv(fitted.T @ fitted)[1, 1])
        usual += abs(estimate[1] - 2) <= norm.ppf(0.9) * error
    assert min(binomtest(covered, trials, 0.8).pvalue for covered in (ours, aimed)) > 1e-3
    assert usual < 0.4 * trials


def test_weak_instruments_give_two_rays_and_say_why():
    region = region_of(*endogenous_data(np.random.default_rng(1), 100, [0.15]))
    table = region.intervals("x1")
    (lo, hi), aimed = table.excluded[0], region.focus("x1", table.focus_weights[0])
    assert table.status == "converged" and table.attained.tolist() == [[-np.inf, np.inf]]
    assert "two rays" in table.summary() and any("too weak" in note for note in table.notes)
    step = float(hi - lo) / 1000
    for value, is_out in ((lo - step, False), (lo + step, True), (hi - step, True), (hi + step, False)):
        assert (aimed.with_settings(constraints=f"x1 = {value}").box(0.1).status == "empty") == is_out


def test_the_gap_between_the_rays_is_rounded_inward(monkeypatch):
    tenth = Fraction(1, 10)  # the nearest double is above it
    monkeypatch.setattr(rays, "gap_between_rays", lambda *_: (-tenth, tenth))
    region = region_of(*endogenous_data(np.random.default_rng(1), 100, [0.15]))
    lo, hi = region.intervals("x1").excluded[0].tolist()
    assert -tenth < lo < 0 < hi < tenth


def test_instruments_that_disagree_empty_the_region():
    x, y, Z = endogenous_data(np.random.default_rng(0), 300, [1.0, 1.0])
    box = region_of(x, y + 2 * Z[:, 0], Z).box()
    assert box.status == "empty" and any("speaks against" in note for note in box.notes)
    assert "two-stage least squares" in " ".join(box.summary().split())


@pytest.mark.parametrize(
    ("name", "instruments", "estimate"),
    [("card", ["nearc4"], 0.131504), ("mroz", ["motheduc", "fatheduc"], 0.061397)],
)
def test_the_return_to_schooling(name, instruments, estimate):
    frame = pd.read_csv(shared(f"data/{name}.csv"))
    X, Z = frame.drop(columns=["lwage", *instruments]), frame[instruments]
    region = spsbox.confidence_region(X, frame["lwage"], intercept=True, endogenous=["educ"], instruments=Z)
    table = region.intervals("educ")
    assert round(table.estimate[0], 6) == estimate
    assert table.status == "converged" and -0.1 < table.outer[0, 0] < estimate < table.outer[0, 1] < 0.45
