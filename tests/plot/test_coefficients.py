import matplotlib
import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib import pyplot

import spsbox
from spsbox import plot
from tests.plot.reading import assert_legible, bars, marked, words
from tests.plot.test_models import instrumented
from tests.support import linear_data

X, y = linear_data(0, 60, 3)


@pytest.fixture(scope="module")
def region():
    return spsbox.confidence_region(X, y, m=40)


def test_each_row_has_the_interval_the_side_and_the_t_interval(region):
    axes = plot.intervals(region, ellipse=True, truth=[1, 2, 3])
    table, box, classical = region.intervals(), region.box(), sm.OLS(y, X).fit().conf_int()
    assert [ax.get_ylabel() for ax in axes] == ["x1", "x2", "x3"]
    for row, ax in enumerate(axes):
        assert bars(ax, "_interval") == [table.outer[row].tolist()]
        assert bars(ax, "_side")[0] == pytest.approx(box.outer[row], abs=2e-3 * np.ptp(box.outer[row]))
        assert marked(ax, "_ellipse")[0][:, 0] == pytest.approx(classical[row])
        assert (marked(ax, "_estimate")[0][0, 0], marked(ax, "_truth")[0][0, 0]) == (
            table.estimate[row],
            row + 1,
        )
        _, _, lower, upper, p_value = table.summary().splitlines()[4 + row].split()
        assert ax.texts[0].get_text().replace("−", "-") == f"[{lower}, {upper}]\np = {p_value}"
    assert_legible(axes[0].figure)


def test_contrasts_at_two_levels(region):
    (ax,) = plot.intervals(region, "x1 - 2*x3", levels=[0.8, 0.95], weight=0.5, truth=[1, 2, 3])
    tables = [spsbox.Region(region.sums, level=v).intervals([1, 0, -2], weight=0.5) for v in (0.8, 0.95)]
    assert bars(ax, "_interval") == [table.outer[0].tolist() for table in tables]
    assert ax.get_ylabel() == "x1 - 2*x3" and marked(ax, "_truth")[0][0, 0] == -5


def test_two_rays_leave_their_gap_blank():
    weak = instrumented(strength=0.08)[0]
    ((lo, hi),) = weak.intervals("x").excluded
    (ax,) = plot.intervals(weak, "x")
    left, right = ax.get_xlim()
    assert bars(ax, "_interval") == [[left, lo], [hi, right]] and left < lo < hi < right
    assert sorted(mark[0, 0] for mark in marked(ax, "_open")) == [left, left, right, right]
    assert "∪" in words(ax.figure) and "two-stage least-squares estimate" in words(ax.figure)


def test_an_empty_interval_says_why():
    axes = plot.intervals(spsbox.confidence_region(X, y, m=40, constraints="x1 >= 50"))
    assert not bars(axes[0], "_interval") and "empty" in axes[0].texts[0].get_text()
    assert "No point that meets the constraints" in words(axes[0].figure)


def test_a_finished_table_is_drawn_alone_on_the_users_axes(region):
    table, (_, own) = region.intervals("x2, x3"), pyplot.subplots(2)
    assert list(plot.intervals(table, axes=own)) == list(own)
    assert bars(own[1], "_interval") == [table.outer[1].tolist()] and not bars(own[1], "_side")


def test_names_are_text_in_two_columns_and_any_style():
    names = [r"$\frac$", "_a\x1b[2J", "long " * 40, *"abcdefghijkl"]
    with matplotlib.style.context("dark_background"):
        axes = plot.intervals(spsbox.confidence_region(*linear_data(0, 200, 15), m=20, names=names))
        assert_legible(axes[0].figure)
    assert [ax.get_ylabel() for ax in axes[:2]] == [names[0], r"_a\x1b[2J"]
    assert axes[0].bbox.y0 == pytest.approx(axes[8].bbox.y0)


def test_bad_input(region):
    for arguments, options, message in (
        ((region, "x9"), {}, "no parameter 'x9'"),
        ((region, np.ones((67, 3))), {}, "too many"),
        ((region,), {"axes": pyplot.gca()}, "each of the 3"),
        ((region.intervals(),), {"ellipse": True}, "need the Region"),
    ):
        with pytest.raises(ValueError, match=message):
            plot.intervals(*arguments, **options)
