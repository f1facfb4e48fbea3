import numpy as np
import pytest
from scipy import stats

import spsbox
from spsbox import plot
from tests.plot.reading import assert_legible, marked, words
from tests.support import linear_data, region_and_oracle

X, Y = linear_data(3, 20, 1)


def edges(ax, at):
    (band,) = ax.collections
    x, y = band.get_paths()[0].vertices.T
    knots = np.unique(x)
    return [np.interp(at, knots, [pick(y[x == knot]) for knot in knots]) for pick in (min, max)]


def test_the_band_holds_the_regions_lines_between_its_points_too_and_is_tight():
    rows = np.column_stack([np.ones(20), X])
    signs = np.random.default_rng(0).choice([-1, 1], (20, 19))
    _, oracle = region_and_oracle(rows, Y, signs=signs)
    region = spsbox.confidence_region(X, Y, intercept=True, signs=signs, q=2)
    ax = plot.band(region, X, Y)
    assert_legible(ax.figure)
    assert (marked(ax, "_data")[0] == np.column_stack([X, Y])).all()
    at = np.linspace(*ax.get_xlim(), 1001)
    lower, upper = edges(ax, at)
    rays = [[np.cos(angle), np.sin(angle)] for angle in np.linspace(0, 2 * np.pi, 40)]
    rim = np.array([oracle.last_inside(region.estimate, region.estimate + ray, 20) for ray in rays], float)
    lines = rim[:, :1] + rim[:, 1:] * at
    assert (lower <= lines).all() and (lines <= upper).all()
    assert (np.ptp(lines, axis=0) > 0.9 * (upper - lower)).all()
    assert "proven at" not in words(ax.figure)


def test_a_curved_band_says_where_it_is_proven():
    region = spsbox.confidence_region(X, Y, intercept=True, degree=2, m=20, q=2)
    ax = plot.band(region, span=(-1, 1), truth=[1, 0, 1])
    assert "proven at 161" in words(ax.figure)
    at, curve = marked(ax, "_truth")[0].T
    assert curve == pytest.approx(1 + at**2)
    (lower, upper), attained = edges(ax, at[::20]), region.predict(at[::20]).attained
    assert (lower <= attained[:, 0]).all() and (attained[:, 1] <= upper).all()


def test_the_classical_band_is_working_and_hotellings():
    ax = plot.band(spsbox.confidence_region(X, Y, intercept=True), ellipse=True)
    (at, lower), (_, upper) = (curve.T for curve in marked(ax, "_ellipse"))
    fit = stats.linregress(X[:, 0], Y)
    error = fit.stderr * np.sqrt(X.var() + (at - X.mean()) ** 2)
    assert (upper - lower) / 2 == pytest.approx(np.sqrt(2 * stats.f.ppf(0.95, 2, 18)) * error)
    assert at[0] < X.mean() - 2 * X.std() < at[3]


def test_unbounded_and_empty_bands_say_so():
    ax = plot.band(spsbox.confidence_region(X[:4], Y[:4], intercept=True), X[:4], Y[:4])
    lower, upper = edges(ax, np.array(ax.get_xlim()))
    assert "no finite bound" in words(ax.figure)
    assert lower.max() < ax.get_ylim()[0] and upper.min() > ax.get_ylim()[1]
    ax = plot.band(spsbox.confidence_region(X, Y, search=(50, 60)), span=(-1, 1))
    assert "empty" in words(ax.figure) and not ax.collections


def test_bad_input():
    region = spsbox.confidence_region(X, Y)
    with pytest.raises(ValueError, match="one predictor"):
        plot.band(spsbox.confidence_region(*linear_data(0, 20, 2)))
    with pytest.raises(ValueError, match="both x and y"):
        plot.band(region, X)
    with pytest.raises(ValueError, match="one length"):
        plot.band(region, X, Y[1:])
    with pytest.raises(ValueError, match="span"):
        plot.band(region, span=(1, 1))
