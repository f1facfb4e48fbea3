import itertools
from fractions import Fraction

import numpy as np
import pytest

from spsbox.interval.enclosure import box_tables, cube_bounds, describe, enclose
from spsbox.runtime.compiled import kernel
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu

pytestmark = pytest.mark.usefixtures("both_tiers")


@kernel
def compiled(table, convex, lo, hi, shape, slope):
    describe(len(lo), lo, hi, shape)
    return enclose(len(lo), table, convex, shape, slope)


def enclosure(form, radius, convex, lo, hi):
    n = len(lo)
    slope = np.empty(n)
    table = box_tables(form[None], np.array([radius]))[0]
    return *compiled(table, convex, lo, hi, np.empty(2 * n + n * n), slope), slope


def values(form, radius, point):
    """The least and the greatest value that the true quadric may have."""
    z = np.append(rational(point), 1)
    middle, spread = z @ rational(form) @ z, Fraction(radius) * (z @ z)
    return middle - spread, middle + spread


def random_case(rng, n, convex, width):
    root = rng.normal(size=(n + 1, n + 1))
    form = root.T @ root if convex else root + root.T
    form = (form + form.T) / 8
    lo = rng.uniform(-1, 1 - width, n)
    hi = lo + width * rng.random(n)
    z = np.append(rng.uniform(lo, hi), 1)
    form[n, n] -= z @ form @ z  # the surface passes through the box
    return form, lo, hi


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("radius", [0.0, 1e-6])
def test_ranges_and_cuts_hold_exactly(rounding, radius):
    rng = np.random.default_rng(0)
    cuts = 0
    for n, convex, width, _ in itertools.product((1, 2, 3), (False, True), (0.0, 1e-11, 1e-3, 0.5), range(3)):
        form, lo, hi = random_case(rng, n, convex, width)
        with fpu(rounding):
            lower, upper, centre, slope = enclosure(form, radius, convex, lo, hi)
            start, end = np.where(slope > 0, lo, hi), np.where(slope > 0, hi, lo)
            outer_cut, inner_cut = start - lower / slope, end - upper / slope
            middle = 0.5 * (lo + hi)
        assert values(form, radius, middle)[1] <= centre
        for point in [middle, *itertools.product(*zip(lo, hi, strict=True))]:
            least, most = values(form, radius, point)
            assert lower <= least and most <= upper
            for axis in range(n):
                moved = np.array(point)
                if lo[axis] <= outer_cut[axis] <= hi[axis]:
                    moved[axis], cuts = outer_cut[axis], cuts + 1
                    assert values(form, radius, moved)[0] > 0
                if lo[axis] <= inner_cut[axis] <= hi[axis]:
                    moved[axis], cuts = inner_cut[axis], cuts + 1
                    assert values(form, radius, moved)[1] < 0
    assert cuts > 50


def test_meets_pyinterval_and_is_tighter_on_small_boxes():
    interval = pytest.importorskip("interval", reason="pyinterval is not installed").interval
    rng = np.random.default_rng(1)
    for _ in range(30):
        form, lo, hi = random_case(rng, 3, False, 1e-3)
        lower, upper, _, _ = enclosure(form, 0.0, False, lo, hi)

        def natural(lo, hi, form=form):
            z = [interval([float(a), float(b)]) for a, b in zip(lo, hi, strict=True)] + [interval(1.0)]
            return sum(float(form[a, b]) * z[a] * z[b] for a in range(4) for b in range(4))[0]

        for corner in itertools.product(*zip(lo, hi, strict=True)):
            assert lower <= natural(corner, corner).inf and natural(corner, corner).sup <= upper
        assert upper - lower <= 1.01 * (natural(lo, hi).sup - natural(lo, hi).inf)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("radius", [0.0, 1e-6])
def test_cube_bounds_hold_at_the_worst_corner(rounding, radius):
    rng = np.random.default_rng(2)
    for size in (0.0, 1e-17, 0.3, 50.0) * 4:
        form = rng.random((3, 3))
        form = form + form.T - np.diag([0, 0, 3])
        with fpu(rounding):
            constant, linear, square = cube_bounds(form[None], np.array([radius]))
            bound = (constant + size * (linear + size * square))[0]
        assert values(form, radius, [size, size])[1] <= bound


def test_a_convex_quadric_may_be_stored_as_a_slightly_concave_one():
    radius = 1e-3
    form = -radius * np.diag([1.0, 1.0, -1.0])  # the true quadric may be zero everywhere
    lower, upper, _, _ = enclosure(form, radius, True, -np.ones(2), np.ones(2))
    assert lower <= values(form, radius, [1, 1])[0] and upper >= 0


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_centre_and_half_widths_cover_the_box(rounding):
    rng = np.random.default_rng(3)
    for _ in range(30):
        lo, hi, shape = -rng.random(1) * 1e-9, rng.random(1), np.empty(3)
        with fpu(rounding):
            compiled(np.zeros(7), True, lo, hi, shape, np.empty(1))
        centre, half = rational(shape[:2])
        assert centre - half <= lo[0] and hi[0] <= centre + half
