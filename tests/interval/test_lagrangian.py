"""The certificates against the closed form of an ellipsoid's support, in rationals."""

from fractions import Fraction

import numpy as np
import pytest

from spsbox.interval.lagrangian import combine, each_holds_at, form_sizes, holds_at, support, value_below
from spsbox.runtime.compiled import kernel
from tests.oracle import generalised_inverse, rational
from tests.support import ROUNDINGS, fpu

pytestmark = [
    pytest.mark.parametrize("rounding", ROUNDINGS),
    pytest.mark.parametrize("radius", [0.0, 1e-9]),
    pytest.mark.usefixtures("both_tiers"),
]


@kernel
def call_combine(forms, radius, sizes, members, multipliers, factor):
    return combine(forms, radius, sizes, members, 0, multipliers, factor)


@kernel
def call_support(factor, depth, direction, solved):
    return support(factor, depth, direction, solved)[0]


@kernel
def call_holds_at(form, radius, size, point, direction, scratch):
    return holds_at(form, radius, size, point, scratch), value_below(direction, point)


def certified(forms, radius, sizes, multipliers, direction):
    factor = np.empty(forms.shape[1:])
    depth = call_combine(forms, radius, sizes, np.arange(len(forms)), multipliers, factor)
    return from_factor(factor, depth, direction)


def witnessed(form, radius, size, point, direction):
    return call_holds_at(form, radius, size, point, direction, np.empty(len(point)))


def ellipsoid(rng, n, condition):
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    lift = np.column_stack([turn, rng.normal(size=n)]) * np.geomspace(1, condition**-0.5, n)[:, None]
    form = lift.T @ lift
    form[n, n] -= 1
    return (form + form.T) / 2


@pytest.mark.parametrize("condition", [1.0, 1e7])
def test_the_bound_holds_and_is_tight(rounding, radius, condition):
    rng = np.random.default_rng(0)
    for n, count in ((1, 1), (2, 1), (3, 1), (3, 3), (6, 2)) * 3:
        forms = ellipsoid(rng, n, condition) * rng.uniform(0.5, 1, (count, 1, 1))
        radii, multipliers, direction = np.full(count, radius), rng.uniform(0.5, 1, count), rng.normal(size=n)
        with fpu(rounding):
            bound = certified(forms, radii, form_sizes(forms, radii), multipliers, direction)
        widest = rational(forms) - Fraction(radius) * rational(np.eye(n + 1))
        total = (rational(multipliers)[:, None, None] * widest).sum(axis=0)
        inverse, w, a = generalised_inverse(total[:n, :n]), rational(direction), total[:n, n]
        excess, square = (
            Fraction(bound) + w @ inverse @ a,
            (w @ inverse @ w) * (a @ inverse @ a - total[n, n]),
        )
        assert excess > 0 and square <= excess**2 <= square * (1 + 1e-10 * condition)


def test_an_empty_set_is_proven_only_when_it_is_empty(rounding, radius):
    direction, one, radii = np.ones(1), np.ones(1), np.array([radius])
    for corner, expected in ((1 + 1e-6, True), (1.0, False)):
        forms = np.array([[[1.0, -1.0], [-1.0, corner]]])
        with fpu(rounding):
            assert (certified(forms, radii, form_sizes(forms, radii), one, direction) == -np.inf) == expected


def test_a_witness_is_inside_and_reaches_its_value(rounding, radius):
    rng = np.random.default_rng(1)
    proven = 0
    for depth in np.repeat([0.0, 1e-16, 1e-10, 1e-6], 15):
        form, point, direction = ellipsoid(rng, 3, 10.0), np.append(rng.normal(size=3), 1), rng.normal(size=3)
        form[3, 3] -= point @ form @ point + depth
        with fpu(rounding):
            sizes = form_sizes(form[None], radius)
            holds, value = witnessed(form, radius, sizes[0], point, direction)
            (holds_in_stack,) = each_holds_at(form[None], np.array([radius]), sizes, point)
        z = rational(point)
        assert not (holds or holds_in_stack) or z @ rational(form) @ z + Fraction(radius) * (z @ z) < 0
        assert value <= rational(direction) @ z[:3]
        proven += holds
    assert proven >= 15


def from_factor(factor, depth, direction):
    return call_support(factor, depth, direction, np.empty(len(factor)))


def test_the_last_step_covers_its_own_roundings(rounding, radius):
    """With R = I the solve is exact, and no shift of the diagonal hides the rest."""
    rng = np.random.default_rng(2)
    for n, offset in ((1, 1e6), (400, 0.0)) * 10:
        factor, direction, depth = np.eye(n + 1), rng.uniform(0.5, 1, n), 1 + radius
        factor[:n, n] = offset * rng.normal(size=n)
        with fpu(rounding):
            bound = from_factor(factor, depth, direction)
        w = rational(direction)
        assert (Fraction(bound) + w @ rational(factor[:n, n])) ** 2 >= (w @ w) * Fraction(depth)


def test_an_overflow_that_a_directed_rounding_hides_proves_nothing(rounding, radius):
    form, point = np.diag([1.0, -1.0, -1.0, 0.0]), np.array([1e300, 1e200, 1e200, 1.0])
    with fpu(rounding):
        assert not witnessed(form, radius, 5.0, point, np.ones(3))[0]


def unshifted_depth(form):
    return call_combine(form, np.zeros(1), np.zeros(1), np.arange(1), np.ones(1), np.empty(form.shape[1:]))


def test_the_depth_covers_its_own_roundings(rounding, radius):
    form = np.diag([*np.ones(40), -radius])
    form[:40, 40] = form[40, :40] = np.random.default_rng(3).normal(size=40)
    with fpu(rounding):
        depth = unshifted_depth(form[None])
    assert depth >= (rational(form[40, :40]) ** 2).sum() + Fraction(radius)
