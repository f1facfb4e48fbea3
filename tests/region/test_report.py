from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

import spsbox
from spsbox.region.report import format_interval
from tests.support import linear_data

doubles = st.floats(allow_nan=False, allow_infinity=False)


@given(doubles, doubles, st.sampled_from([None, 0, 1e-15, 1e-6]))
def test_printed_bounds_enclose_and_are_tight(a, b, share):
    lo, hi = sorted([a, b if share is None else a * (1 - share)])
    low, high = (Fraction(text) for text in format_interval(lo, hi))
    lo, hi = Fraction(lo), Fraction(hi)
    assert low <= lo and hi <= high
    assert high - low <= (hi - lo) * Fraction(1001, 1000) + max(abs(lo), abs(hi)) / 10**15


def test_the_summary_states_the_level_the_promise_and_the_assumption():
    text = " ".join(spsbox.confidence_region(*linear_data(0, 40, 2), level=0.9).summary().split())
    for words in ("90%", "x2", "rounding errors included", "independent and symmetric"):
        assert words in text


def test_names_stay_text():
    region = spsbox.confidence_region(*linear_data(0, 40, 2), names=["<script>", "a\x1b[31m"])
    assert "<script>" not in region._repr_html_() and "&lt;script&gt;" in region._repr_html_()
    assert "\x1b" not in region.summary()
