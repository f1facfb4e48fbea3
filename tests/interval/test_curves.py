"""Each rounding argument of a projection, against fractions."""

import numpy as np
import pytest

from spsbox.interval.curves import Grid, _curves, eliminated, on_lifts, residual_bound
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu

POINTS = rational([[x, y] for x in (-1, -0.375, 0, 1) for y in (-1, 0.625, 1)])
modes = pytest.mark.parametrize("rounding", ROUNDINGS)


def symmetric(matrices):
    upper = np.triu(matrices)
    return upper + np.triu(upper, 1).swapaxes(-1, -2)


def value(curve, x, y):
    return rational(curve[:6]) @ [x * x, x * y, y * y, x, y, 1]


def is_semidefinite(matrix):
    for k in range(len(matrix)):
        if matrix[k, k] < 0 or (matrix[k, k] == 0 and matrix[k].any()):
            return False
        if matrix[k, k]:
            matrix = matrix - np.outer(matrix[k], matrix[k]) / matrix[k, k]
    return True


@modes
@pytest.mark.parametrize("radius", [0.0, 1e-9])
def test_a_lifted_curve_is_above_every_quadric_within_the_radius(rounding, radius):
    rng = np.random.default_rng(0)
    # Long lifts along the forms' null space: nearly everything cancels.
    lift = 1e5 * rng.normal(size=(7, 3))
    rows = rng.normal(size=(6, 2, 4)) @ np.linalg.svd(lift.T)[2][3:]
    forms = symmetric(rows.swapaxes(1, 2) @ rows)
    with fpu(rounding):
        curves = on_lifts(forms, np.full(6, radius), lift)
    for form, curve in zip(forms, curves, strict=True):
        for x, y in POINTS:
            z = rational(lift) @ [x, y, 1]
            excess = z @ rational(form) @ z + rational(radius) * (z @ z) - value(curve, x, y)
            assert excess <= curve[6] < 1e13 * radius + 0.1


@pytest.mark.parametrize("entry", [np.nan, np.inf, 1e200])
def test_a_wild_lift_proves_nothing(entry):
    lift = np.vstack([np.eye(3)[:2], [entry, 0, 0], [0, 0, 1]])
    curves = on_lifts(-np.eye(4)[None], np.zeros(1), lift)
    assert not Grid(-1.0, -1.0, 0.5, 4).negative(curves).any()


@modes
@pytest.mark.parametrize("radius", [0.0, 1e-7])
def test_an_eliminated_curve_is_below_the_quadric_for_every_hidden_point(rounding, radius):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(12, 6, 6)) * np.logspace(0, -2, 6)[:, None]
    forms = symmetric(rows.swapaxes(1, 2) @ rows)
    forms[:, -1, -1] -= 1
    with fpu(rounding):
        curves = eliminated(forms, np.full(12, radius))
    for form, curve in zip(forms, curves, strict=True):
        xx, xy, yy, x, y, one = rational(curve[:6])
        rest = rational(form) - rational(radius * np.eye(6))
        rest[np.ix_([0, 1, 5], [0, 1, 5])] += [[xx, xy / 2, x / 2], [xy / 2, yy, y / 2], [x / 2, y / 2, one]]
        assert is_semidefinite(rest)
        schur = 1 / np.linalg.inv(form[2:, 2:])[-1, -1]
        assert -curve[5] == pytest.approx(schur, abs=0.01)


@pytest.mark.parametrize(("hidden", "radius"), [(-0.5, 0.0), (0.0, 0.0), (0.0, 1e-9), (0.9e-9, 1e-9)])
def test_a_quadric_that_may_hold_far_away_rules_nothing_out(hidden, radius):
    form = np.diag([1.0, 1.0, hidden, 1.0])
    form[2, 3] = form[3, 2] = 0.0 if radius else 1e-3
    assert not Grid(-1.0, -1.0, 0.5, 4).negative(eliminated(form[None], np.array([radius]))).any()


@modes
def test_the_residual_bound_covers_what_rounding_hides(rounding):
    factor = np.random.default_rng(2).normal(size=(5, 3, 6))
    with fpu(rounding):
        forms = factor.swapaxes(1, 2) @ factor  # so the computed residual is zero
        bounds = residual_bound(forms, np.zeros(5), factor, np.zeros((5, 3, 3)))
    for form, rows, bound in zip(rational(forms), rational(factor), bounds, strict=True):
        assert 0 < abs(form - rows.T @ rows).sum(axis=1).max() <= bound < 1e-12


@modes
def test_a_pixel_with_a_corner_just_above_zero_is_not_negative(rounding):
    rng = np.random.default_rng(3)
    x, y, side = 0.7109375 + 2.0**-23, -0.8203125 + 2.0**-22, 2.0**-23
    forms = np.zeros((300, 3, 3))
    forms[:, [0, 0, 1, 0, 1], [0, 1, 1, 2, 2]] = rng.uniform(0.1, 1, (300, 5)) * [1, 1, 1, -9, 1]
    for form in forms:
        corners = rational([[x + a, y + b, 1] for a in (0, side) for b in (0, side)])
        highest = max(z @ rational(form) @ z for z in corners)
        form[2, 2] = float(-highest)
        if rational(form[2, 2]) < -highest:
            form[2, 2] = np.nextafter(form[2, 2], np.inf)
    lowered = forms - np.diag([0, 0, 1e-12])
    with fpu(rounding):
        grid = Grid(x, y, side, 1)
        assert not grid.negative(_curves(forms, np.zeros(300))).any()
        assert grid.negative(_curves(lowered, np.zeros(300))).all()


@pytest.mark.parametrize("axis", [0, 1])
def test_a_bulge_between_the_corners_is_seen(axis):
    form = np.zeros((3, 3))  # −(u − 1/4)²: zero in the middle of a row of pixels, negative at all corners
    form[axis, axis], form[axis, 2], form[2, axis], form[2, 2] = -1, 0.25, 0.25, -1 / 16
    negative = Grid(-1.0, -1.0, 0.5, 4).negative(on_lifts(form[None], np.zeros(1), np.eye(3)))[0]
    assert np.moveaxis(negative, axis, 0)[0].all()
    assert not np.moveaxis(negative, axis, 0)[2].any()
