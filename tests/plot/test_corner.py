import os
import signal
from fractions import Fraction

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import spsbox
from spsbox import plot
from spsbox.network import diffuse, paper_scenario
from spsbox.plot.style import INK
from spsbox.plot.subjects import Allowance
from spsbox.plot.tilt import Shear, approx_shear
from tests.plot.reading import assert_legible, claims, marked, words
from tests.support import linear_data, reference_case, region_and_oracle


def small_region(n=3, rows=30, **options):
    return spsbox.confidence_region(*linear_data(0, rows, n), m=20, q=1, **options)


def clock_data(extra=0):
    X, y = linear_data(1, 30, extra + 1)
    return np.column_stack([np.ones(30), 1.7e9 + np.arange(30), X[:, 1:]]), y


def assert_true_to(oracle, ax, to_point=lambda x, y: (x, y)):
    inside, outside = claims(ax)
    assert len(inside) > 100 and len(outside) > 100
    assert all(oracle.contains(to_point(*point)) for point in inside)
    assert not any(oracle.contains(to_point(*point)) for point in outside)


@pytest.mark.parametrize("norm", ["whitened", "plain"])
def test_the_colours_are_true(norm):
    region, oracle = region_and_oracle(*linear_data(2, 16, 2), norm=norm)
    assert_true_to(oracle, plot.projection(region))
    assert_true_to(oracle, plot.projection(region, "x2", "x1"), lambda x, y: (y, x))


def test_a_thin_region_gets_a_second_panel_whose_label_is_true():
    region, oracle = region_and_oracle(*clock_data())
    line, straight = plot.corner(region)
    assert_legible(line.figure)
    assert "drawn as a line" in words(line.figure)
    first, sign, factor, times, second = straight.get_ylabel().split()
    assert (first, sign, times, second, straight.get_xlabel()) == ("x1", "+", "×", "x2", "x2")
    assert_true_to(oracle, straight, lambda x, y: (Fraction(y) - Fraction(factor) * Fraction(x), x))


def test_a_thin_projection_with_hidden_parameters_is_resolved():
    region, _ = region_and_oracle(*clock_data(extra=1))
    ax = plot.projection(region, straighten=True)
    inside, _ = claims(ax, count=2000)
    bounds = region.bounds(approx_shear(region, 0, 1).view(3))
    assert (bounds.outer[:, 0] <= inside).all() and (inside <= bounds.outer[:, 1]).all()
    assert (np.ptp(inside, axis=0) > 0.85 * np.ptp(bounds.outer, axis=1)).all()


@pytest.mark.parametrize("first, second", [(0, 2), (1, 2)])
def test_a_shear_changes_no_answer(first, second):
    network, X, y, _ = paper_scenario(size=30)
    blurred = diffuse(network, X, y, protocol="metropolis", rounds=40, m=20).sums(0)
    for region in (small_region(), spsbox.Region(blurred, 1)):
        points = np.round(np.random.default_rng(0).uniform(*region.box().outer.T, (200, 3)) * 2**20) / 2**20
        moved = points.copy()
        moved[:, first] -= 2.5 * points[:, second]
        answers = region.contains(points)
        assert 20 < answers.sum() < 180
        assert (Shear(first, second, -2.5, 0.0).applied(region).contains(moved) == answers).all()


def test_an_unbounded_region_is_true_within_its_view_and_says_that_it_goes_on():
    X, y = linear_data(0, 40, 2)
    region, oracle = region_and_oracle(np.column_stack([X[:, 0], 2 * X[:, 0]]), y)
    ax = plot.projection(region, ellipse=True)
    assert marked(ax, "_open")
    for phrase in ("goes on beyond the view", "collinear", "no classical region"):
        assert phrase in words(ax.figure)
    assert_legible(ax.figure)
    assert_true_to(oracle, ax)


def test_an_empty_region_says_so():
    ax = plot.projection(small_region(2, search=(50, 60)))
    assert "No point of the search box" in words(ax.figure)
    assert not ax.patches


def test_a_perfect_fit_is_a_point():
    x = np.arange(20.0)
    (ax,) = plot.corner(spsbox.confidence_region(x, 2 * x + 1, intercept=True))
    assert "perfect" in words(ax.figure)
    assert_legible(ax.figure)


def test_one_parameter_is_a_bar():
    region, oracle = region_and_oracle(*linear_data(0, 30, 1))
    (ax,) = plot.corner(region, ellipse=True, truth=0.0)
    assert_legible(ax.figure)
    inside, _ = claims(ax, count=1000)
    assert all(oracle.contains([x]) for x in set(inside[:, 0]))
    assert np.ptp(inside[:, 0]) > 0.9 * np.ptp(region.box().outer)


def test_each_panel_shows_its_own_pair():
    region, truth = small_region(names=["a", "b", "c"]), np.array([9.0, 8.0, 7.0])
    axes, outer = plot.corner(region, truth=truth), region.box().outer
    assert [(ax.get_xlabel(), ax.get_ylabel()) for ax in axes] == [("", "b"), ("a", "c"), ("b", "")]
    for ax, pair in zip(axes, ([0, 1], [0, 2], [1, 2]), strict=True):
        assert (marked(ax, "_estimate")[0] == region.estimate[pair]).all()
        assert (marked(ax, "_truth")[0] == truth[pair]).all()
        assert (outer[pair] == marked(ax, "_box")[0][[0, 2]].T).all()
        assert ax.get_xlim()[1] > truth[pair[0]]
    assert "true value (not in the region)" in words(axes[0].figure)


def test_the_ellipse_is_the_projection_of_the_f_region():
    X, y = linear_data(0, 30, 3)
    (rim,) = marked(plot.projection(small_region(), 2, 0, ellipse=True), "_ellipse")
    estimate, (squares,), *_ = np.linalg.lstsq(X, y)
    spread = np.linalg.inv(X.T @ X)[np.ix_([2, 0], [2, 0])] * squares / 27
    offsets = rim - estimate[[2, 0]]
    distances = (offsets @ np.linalg.inv(spread) * offsets).sum(axis=1)
    assert distances == pytest.approx(3 * stats.f.ppf(0.95, 3, 27))


def test_overlays_differ_in_their_dashes_and_are_named():
    ax = plot.projection({"_a$x$": small_region(2), "b": small_region(2, 60)}, levels=[0.5, 0.9])
    (legend,) = ax.figure.legends
    assert [text.get_text() for text in legend.texts[:4]] == ["_a$x$, 50%", "_a$x$, 90%", "b, 50%", "b, 90%"]
    assert len({str(patch.get_linestyle()) for patch in ax.patches if patch.get_label() == "_outer"}) == 4
    assert_legible(ax.figure)


@pytest.mark.filterwarnings("error")
def test_names_are_text():
    names = [r"$\nosuch{a$", "b_1^2\x1b[0m\U000f0001", "a very long name " * 12]
    axes = plot.corner(small_region(names=names))
    assert axes[1].get_xlabel() == names[0]
    assert axes[0].get_ylabel().startswith(r"b_1^2\x1b[0m")
    assert_legible(axes[0].figure)


@pytest.mark.parametrize("scale, offset", [(1e-150, 0), (1e100, 0), (1e-3, 1e7)])
def test_ticks_show_whole_values(scale, offset):
    X, y = linear_data(0, 30, 3)
    region = spsbox.confidence_region(X, scale * y + offset * X.sum(axis=1), m=20, q=1)
    assert_legible(plot.corner(region, gap=0.2)[0].figure)


@pytest.mark.parametrize("name, panels", [("stackloss", 6), ("degree2", 3), ("epoch", 2)])
def test_reference_cases_are_legible(name, panels):
    X, y, options = reference_case(name)
    axes = plot.corner(spsbox.confidence_region(X, y, **options), gap=0.2, ellipse=True)
    assert len(axes) == panels
    assert_legible(axes[0].figure)


def test_the_users_axes_are_used_and_no_setting_changes():
    before = dict(matplotlib.rcParams)
    figure, grid = pyplot.subplots(2, 2)
    axes = plot.corner(small_region(), axes=grid)
    assert list(axes) == [grid[0, 0], grid[1, 0], grid[1, 1]]
    assert not grid[0, 1].axison
    assert pyplot.get_fignums() == [figure.number]
    assert dict(matplotlib.rcParams) == before


def test_an_interrupt_leaves_the_other_panels_undecided():
    sent = []

    def interrupt(share):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    axes = plot.corner(small_region(), progress=interrupt)
    assert "Interrupted" in words(axes[0].figure)
    assert [patch.get_label() for patch in axes[-1].patches] == ["_outer"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"pairs": [("x1", "zz")]}, "no parameter 'zz'"),
        ({"pairs": [(0, 3)]}, "no parameter 3"),
        ({"pairs": [(1, "x2")]}, "'x2' cannot be paired with itself"),
        ({"pairs": [(0, 1), 2]}, "2 is no pair"),
        ({"pairs": []}, "no pair"),
        ({"truth": [1, 2]}, "each of the 3 parameters"),
        ({"levels": [0.99]}, "level 0.99"),
        ({"levels": np.arange(1, 8) / 10}, "1 to 6 regions"),
        ({"gap": 2}, "gap"),
        ({"axes": [None]}, "each of the 3 panel"),
        ({"regions": [small_region(), small_region(2)]}, "same parameters"),
        ({"regions": "t.csv"}, "not str"),
        ({"regions": small_region(13, 60)}, "78 panels.*--pairs"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, message, monkeypatch):
    monkeypatch.delattr(spsbox.Region, "box")
    with pytest.raises(ValueError, match=message):
        plot.corner(**{"regions": small_region()} | options)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("hidden", [0, 1])
def test_nothing_is_drawn_outside_the_outer_box(hidden):
    X, y = linear_data(0, 30, 1 + hidden)
    region = spsbox.confidence_region(X + 12 * np.eye(1 + hidden)[0], y, intercept=True, m=20, q=1)
    ax, outer = plot.projection(region, gap=0.3), region.box().outer[:2]
    (drawn,) = (patch.get_path().vertices for patch in ax.patches if patch.get_label() == "_outer")
    assert np.column_stack([drawn.min(axis=0), drawn.max(axis=0)]) == pytest.approx(outer, rel=1e-12)


@pytest.mark.parametrize("style", ["dark_background", "ggplot"])
def test_the_legend_matches_the_panel_in_any_style(style):
    region = small_region(2)
    with pyplot.style.context(style):
        for ax in plot.projection(region, gap=0.3), plot.paving(region.pave(0.3)):
            (legend,) = ax.figure.legends
            keys = {
                text.get_text(): key for text, key in zip(legend.texts, legend.legend_handles, strict=True)
            }
            assert keys["proven outside"].get_facecolor() == ax.get_facecolor()
            assert legend.get_frame().get_facecolor() == ax.get_facecolor()
            assert legend.texts[0].get_color() == INK


def test_no_note_quotes_a_share_of_the_time_limit():
    allowance, region = Allowance(time_limit=0.1), small_region(5, rows=200)
    paving = allowance.spend(0.3, region.pave, 1e-3)
    assert paving.status == "budget" and "time limit" not in " ".join(paving.notes)
    assert "--time-limit" in allowance.notes()[0]
