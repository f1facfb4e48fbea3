"""Degenerate models give the true answer, or a reason."""

from fractions import Fraction

import numpy as np
import pytest

import spsbox
from tests.support import fpu, linear_data, region_and_oracle

X, Y = linear_data(0, 60, 2)
ROWS = np.arange(60)


def bounded(result):
    return np.isfinite(result.outer).all(axis=1).tolist()


def said(result):
    return " ".join(result.notes)


@pytest.mark.parametrize("norm", ["whitened", "plain"])
def test_collinear_columns_are_named_and_the_others_bounded(norm):
    dummies = np.eye(3)[ROWS % 3]
    region = spsbox.confidence_region(np.c_[dummies, X], Y, intercept=True, names=list("abcuv"), norm=norm)
    box = region.box()
    assert box.status == "converged"
    assert bounded(box) == [False] * 4 + [True] * 2
    assert "intercept, a, b, c are collinear" in said(box)
    assert bounded(region.bounds([[0, 1, -1, 0, 0, 0], [0, 1, 1, 0, 0, 0]])) == [True, False]
    if norm == "whitened":
        reduced = spsbox.confidence_region(np.c_[dummies, X], Y).box()
        np.testing.assert_allclose(box.outer[4:], reduced.outer[3:], atol=1e-5)


def test_a_search_box_closes_a_collinear_model():
    box = spsbox.confidence_region(np.c_[np.eye(3)[ROWS % 3], X], Y, intercept=True, search=[-10, 10]).box()
    assert box.status == "converged"
    assert box.at_search.all(axis=1).tolist() == [True] * 4 + [False] * 2
    assert "search box's own" in said(box)


def test_a_zero_column():
    box = spsbox.confidence_region(np.c_[X, 0 * Y], Y).box()
    assert bounded(box) == [True, True, False]
    assert "x3 is zero in every row" in said(box)


@pytest.mark.parametrize("ones", [1, 2, 4])
@pytest.mark.parametrize("complement", [False, True])
def test_a_rare_dummy_is_proven_unbounded_and_the_others_bounded(ones, complement):
    columns = np.c_[np.ones(60), X, (ones > ROWS) != complement]
    region, oracle = region_and_oracle(columns, Y, m=100, q=5)
    box = region.box()
    assert box.status == "converged"
    assert bounded(box) == [not complement, True, True, False]
    assert box.attained[3].tolist() == [-np.inf, np.inf]
    assert "x4" in said(box)
    assert oracle.contains(
        [Fraction(p) + 10**30 * v for p, v in zip(region.estimate, [-complement, 0, 0, 1], strict=True)]
    )


def test_many_rare_levels():
    levels = np.eye(15)[np.minimum(ROWS // 3, 14)][:, 1:]
    box = spsbox.confidence_region(np.c_[levels, X], Y, intercept=True).box()
    assert box.status == "converged"
    assert bounded(box)[-2:] == [True, True]


@pytest.mark.parametrize(("rows", "n"), [(1, 1), (2, 5), (4, 2), (7, 5), (12, 10), (20, 50)])
def test_too_few_rows_say_what_would_help(rows, n):
    box = spsbox.confidence_region(*linear_data(1, rows, n)).box()
    assert box.status == "converged"
    assert not any(bounded(box))
    assert "add rows" in said(box)


def test_an_unbounded_plain_region_names_the_remedies():
    region, oracle = region_and_oracle(np.c_[np.ones(60), X + 5], Y, norm="plain")
    box = region.box()
    assert box.status == "converged" and not any(bounded(box))
    assert "--search" in said(box) and "--norm whitened" in said(box)
    assert any(oracle.contains(1e30 * ray) for ray in np.random.default_rng(0).normal(size=(3000, 3)))
    with pytest.raises(ValueError, match="no finite outer box"):
        region.pave()


def test_a_bounded_region_of_indefinite_quadrics_needs_no_search_box():
    for seed in range(40):
        columns, y = linear_data(seed, 60, 3)
        box = spsbox.confidence_region(columns * [1, 2.4, 1], y, norm="plain").box(1e-4)
        assert box.status == "converged"


def test_a_perfect_fit_is_one_point():
    x = np.arange(21.0)
    region = spsbox.confidence_region(x, sum(x**k for k in range(6)), intercept=True, degree=5)
    box, paving = region.box(), region.pave()
    assert box.status == paving.status == "converged"
    assert box.outer.tolist() == box.inner.tolist() == paving.boundary[0].tolist() == [[1.0, 1.0]] * 6
    assert paving.volume == (0.0, 0.0)
    assert region.contains(np.ones(6)) and not region.contains(np.nextafter(np.ones(6), 2))


def test_a_perfect_fit_is_empty_when_the_ties_go_against_it():
    x = np.arange(1.0, 13)
    regions = [spsbox.confidence_region(x, 2 * x, m=4, q=2, seed=seed) for seed in range(12)]
    empty = [region.box().status == "empty" for region in regions]
    assert empty == [not region.contains([2.0]) for region in regions]
    assert len(set(empty)) == 2


def test_a_point_between_two_doubles():
    x = np.arange(1.0, 21)
    ((lo, hi),) = spsbox.confidence_region(3 * x, x).box().outer
    assert lo < Fraction(1, 3) < hi == np.nextafter(lo, 1)


def test_a_fit_that_only_rounding_spoils():
    x = np.arange(21.0)
    y = np.round(sum((x / 10) ** k for k in range(6)), 5)
    box = spsbox.confidence_region(x, y, intercept=True, degree=5).box()
    assert box.status == "converged"
    np.testing.assert_allclose(box.outer, np.outer(0.1 ** np.arange(6), [1, 1]), rtol=1e-10)


@pytest.mark.parametrize(("x_power", "y_power"), [(996, 996), (-996, -996), (996, 0), (-996, 0), (0, 1000)])
def test_powers_of_two_only_rescale_the_result(x_power, y_power):
    region = spsbox.confidence_region(np.ldexp(X, x_power), np.ldexp(Y, y_power))
    expected = spsbox.confidence_region(X, Y).box().outer
    np.testing.assert_allclose(np.ldexp(region.box().outer, x_power - y_power), expected, rtol=1e-6)
    assert region.pave(0.1).status == "converged"


def test_parameters_beyond_the_doubles():
    box = spsbox.confidence_region(X * 1e-300, X @ [1, 2] * 1e300).box()
    assert box.outer.tolist() == [[np.finfo(float).max, np.inf]] * 2
    assert "range of doubles" in said(box)


def test_subnormal_data_where_subnormals_are_flushed():
    tiny_x, tiny_y = X * 1e-310, Y * 1e-310
    expected = spsbox.confidence_region(tiny_x, tiny_y).box().outer
    with fpu(flush=True):
        found = spsbox.confidence_region(tiny_x, tiny_y).box().outer
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_search_box_that_misses_the_region():
    region = spsbox.confidence_region(X, Y, search=[50, 60])
    assert region.box().status == region.pave().status == "empty"
    assert np.isnan(region.box().outer).all()


def test_a_search_box_without_width_gives_a_slice():
    estimate = spsbox.confidence_region(X, Y).estimate
    region = spsbox.confidence_region(X, Y, search=[[estimate[0]] * 2, [-np.inf, np.inf]])
    box, paving = region.box(), region.pave()
    assert box.status == paving.status == "converged"
    assert box.attained[1, 0] < estimate[1] < box.attained[1, 1]
    assert paving.volume == (0.0, 0.0)


@pytest.mark.parametrize("side", [np.inf, 1.7e308])
def test_a_vast_search_box_changes_nothing(side):
    box = spsbox.confidence_region(X, Y, search=[-side, side]).box()
    np.testing.assert_allclose(box.outer, spsbox.confidence_region(X, Y).box().outer, rtol=1e-6)


def test_subnormal_bounds_are_not_paved_where_subnormals_are_flushed():
    region = spsbox.confidence_region(X[:, :1] * 1e300, Y * 1e-10)
    with fpu(flush=True), pytest.raises(ValueError, match="flush"):
        region.pave()


def test_subnormal_points_where_subnormals_are_flushed():
    region, oracle = region_and_oracle(X[:, :1] * 1e300, (X[:, 0] + Y) * 1e-10)
    points = np.linspace(-4, 4, 41)[:, None] * 1e-310
    expected = [oracle.contains(point) for point in points]
    with fpu(flush=True):
        assert region.contains(points).tolist() == expected
    assert len(set(expected)) == 2


def test_one_point_of_a_cone_that_lacks_its_apex():
    inside = 0
    columns = np.round(3 * X[:8]) + np.array([4, 0])
    for seed in range(30):
        region, oracle = region_and_oracle(
            columns, columns @ [1, 2], m=6, q=4, seed=seed, norm="plain", search=[[2, 2], [-3, -3]]
        )
        inside += oracle.contains([2, -3])
        assert (region.box().status != "empty") == oracle.contains([2, -3])
    assert inside


def test_a_zero_direction_stays_zero_in_an_unbounded_region():
    bounds = spsbox.confidence_region(X + 5, Y, norm="plain").predict([[0, 0], [1, 1]])
    assert bounds.outer.tolist() == [[0, 0], [-np.inf, np.inf]]
    assert not np.isinf(bounds.attained[0]).any()


def test_points_are_decided_where_no_frame_can_be_afforded(monkeypatch):
    monkeypatch.setattr("spsbox.interval.elimination._MOST_SECONDS", 0)
    columns, y = linear_data(0, 64, 70)
    region, oracle = region_and_oracle(columns, y, m=6, q=3, norm="plain")
    points = np.linalg.lstsq(columns, y)[0] + np.random.default_rng(0).normal(size=(12, 70)) @ np.linalg.pinv(
        columns.T @ columns
    )
    assert region.box().status == "budget"
    assert region.contains(points).tolist() == [oracle.contains(point) for point in points]
