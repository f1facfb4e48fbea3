import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spsbox.interval.dyadic import Dyadic, exact, round_down, round_nearest, round_up
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu

doubles = st.floats(allow_nan=False, allow_infinity=False)
fractions = st.builds(
    lambda top, bottom, power: Fraction(top, bottom) * Fraction(2) ** power,
    st.integers(-(2**70), 2**70),
    st.integers(1, 2**70),
    st.integers(-1200, 1100),
)


@given(st.lists(doubles, min_size=4, max_size=4), st.lists(doubles, min_size=4, max_size=4))
def test_arithmetic_is_exact(a, b):
    a, b = np.reshape(a, (2, 2)), np.reshape(b, (2, 2))
    x, y = Dyadic.of(a), Dyadic.of(b)
    expected = (rational(a) + rational(b)) @ rational(a) - rational(b) * rational(a)
    assert ((x + y) @ x - y * x).fractions() == expected.ravel().tolist()


@given(fractions)
def test_directed_roundings_are_the_neighbouring_doubles(value):
    lo, hi = round_down(value), round_up(value)
    assert lo <= value <= hi
    assert hi == (lo if lo == value else math.nextafter(lo, math.inf))
    if abs(value) < 1e308:
        assert round_nearest(value) == float(value)


@given(fractions.filter(lambda value: 1e-300 < abs(value) < 1e300))
def test_directed_roundings_agree_with_mpmath(value):
    for ours, mode in ((round_down, "f"), (round_up, "c")):
        assert ours(value) == float(mpmath.fdiv(value.numerator, value.denominator, prec=53, rounding=mode))


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_no_fpu_mode_changes_a_conversion(rounding):
    tiny, third = np.array([5e-324, -3e-310]), Fraction(1, 3 * 2**1040)
    expected = rational(tiny).tolist(), Fraction(tiny[1]), round_up(third), round_down(third)
    with fpu(rounding, flush=True):
        found = Dyadic.of(tiny).fractions(), exact(tiny[1]), round_up(third), round_down(third)
    assert found == expected


@pytest.mark.parametrize("bits", [10, 200, 3000])
def test_to_float_errs_by_at_most_one_unit(bits):
    values = Dyadic(np.array([3**bits + 1, -(5**bits), 0, 7**bits], dtype=object), -17)
    shifts = np.where(values.ints != 0, -values.magnitudes(), 0)
    for found, true in zip(values.to_float(shifts), values.shifted(shifts).fractions(), strict=True):
        assert abs(Fraction(found) - true) <= abs(true) / 2**52
