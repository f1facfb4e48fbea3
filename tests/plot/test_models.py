"""Pictures are true of every kind of region: focused, constrained, instrumented, balanced, and of panels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.datasets import grunfeld
from statsmodels.sandbox.regression.gmm import IV2SLS

import spsbox
from spsbox import plot
from spsbox.plot.classical import f_ellipsoid
from spsbox.plot.style import percent
from spsbox.plot.tilt import Shear
from tests.plot.reading import bars, claims, marked, words
from tests.support import linear_data


def instrumented(strength=1.0, spare=0, **options):
    random = np.random.RandomState(3)
    z, noise, other, *more = random.normal(size=(3 + spare, 200))
    x, Z = strength * z + noise + 0.3 * other, np.column_stack([z, *more])
    y = 1 + x + noise + 0.3 * z
    options |= {"intercept": True, "names": ["x"], "endogenous": "x", "instruments": Z}
    return spsbox.confidence_region(x, y, **options), x, y, Z


def ordinary(n=2, **options):
    return spsbox.confidence_region(*linear_data(2, 60, n), **{"m": 40} | options)


def cut(region, normal):
    """The region's half on one side of the estimate."""
    text = " + ".join(f"{weight}*{name}" for weight, name in zip(normal, region.names, strict=True))
    return spsbox.Region(region.sums, region.q, constraints=f"{text} >= {region.estimate @ normal}")


KINDS = {
    "focused on x1": lambda: ordinary().focus("x1", 0.3),
    "which the estimate ignores": lambda: cut(ordinary(), [1, 1]),
    "two-stage least-squares estimate": lambda: instrumented(m=40)[0],
    "unbounded in intercept, x": lambda: instrumented(0.08)[0],
    "95.312% SPS": lambda: ordinary(balanced=True, m=64),
}


@pytest.mark.parametrize("said", KINDS)
def test_the_colours_and_the_caption_are_true(said):
    region = KINDS[said]()
    ax = plot.projection(region, ellipse=True)
    assert said in words(ax.figure)
    inside, outside = claims(ax)
    assert len(inside) > 100 and region.contains(inside).all() and not region.contains(outside).any()


def test_a_thin_projection_keeps_its_constraints():
    X, y = linear_data(1, 30, 2)
    free = spsbox.confidence_region(np.column_stack([100 + X[:, 0], X[:, 1]]), y, intercept=True, m=20)
    for normal in ([0, 1, 1], [1, 100, 0]):
        region = cut(free, normal)
        ax = plot.projection(region, straighten=True)
        inside, _ = claims(ax, count=2000)
        bounds = region.bounds(f"x1, {ax.get_ylabel().replace('×', '*')}").outer
        assert len(inside) > 100 and ((bounds[:, 0] <= inside) & (inside <= bounds[:, 1])).all()


def test_a_shear_keeps_the_focus_and_the_instruments_or_is_refused():
    staged = instrumented(spare=1, m=40)[0]
    for region in (ordinary().focus("x1 + x2", 0.3), staged, staged.focus("intercept", 0.3)):
        points = np.round(np.random.default_rng(0).uniform(*region.box().outer.T, (300, 2)) * 2**20) / 2**20
        answers = region.contains(points)
        assert 20 < answers.sum() < 280
        assert (
            Shear(0, 1, -2.5, 0.0).applied(region).contains(points @ [[1, 0], [-2.5, 1]]) == answers
        ).all()
    assert Shear(1, 0, -2.5, 0.0).applied(staged) is None


def test_an_equality_gives_a_line_and_no_advice_on_time():
    region = ordinary(3)
    text = f"x1 + x2 = {region.estimate[:2].sum()}"
    region = spsbox.Region(region.sums, region.q, constraints=text)
    for ax in (plot.projection(region), plot.paving(region.project(0, 1))):
        assert "line" in words(ax.figure) and text in words(ax.figure) and "limit" not in words(ax.figure)


def test_an_empty_region_gives_its_own_reason():
    region = ordinary(constraints="x1 >= 50")
    for ax in (plot.projection(region), plot.paving(region.pave())):
        assert "No point that meets the constraints" in words(ax.figure)


def test_a_range_with_a_gap_is_not_shown_as_inside():
    region = instrumented(0.08)[0]
    ((lo, hi),) = region.bounds("x").excluded
    (ax,) = plot.corner(region, "x")
    assert bars(ax, "_outer") and all(end <= lo or hi <= start for start, end in bars(ax, "_inner"))


@pytest.mark.parametrize("spare", [0, 2])
def test_with_instruments_the_classical_result_has_two_stages(spare):
    region, x, y, Z = instrumented(spare=spare)
    fit = IV2SLS(y, np.column_stack([np.ones(200), x]), np.column_stack([np.ones(200), Z])).fit()
    axes = f_ellipsoid(region).axes
    assert axes @ axes.T == pytest.approx(2 * stats.f.ppf(0.95, 2, 198) * fit.cov_params())
    (ax,) = plot.intervals(region, "x", ellipse=True)
    assert marked(ax, "_ellipse")[0][:, 0] == pytest.approx(fit.conf_int()[1])


def test_every_picture_names_the_two_stages():
    region, x, y, _ = instrumented(m=20)
    arx = spsbox.arx(y, x, 1, 1, 1, m=20)
    for ax in (plot.band(region, x, y), plot.paving(region.pave()), plot.projection(arx, gap=0.3)):
        assert "two-stage least-squares" in words(ax.figure)
    with pytest.raises(ValueError, match="--kind corner"):
        plot.band(arx)


def test_instruments_that_explain_nothing_have_no_classical_result():
    x, z, y = np.tile([1.0, -1], 10), np.repeat([1.0, 2], 10), linear_data(0, 20, 1)[1]
    region = spsbox.confidence_region(x, y, endogenous=0, instruments=z, m=20)
    (ax,) = plot.intervals(region, ellipse=True)
    assert not marked(ax, "_ellipse") and "no classical region" in words(ax.figure)


def test_the_slopes_of_a_panel_converge():
    frame = grunfeld.load_pandas().data
    region = spsbox.from_formula("invest ~ value + capital + C(firm)", frame, groups="firm")
    ax = plot.projection(region, "value", "capital", gap=0.1, ellipse=True, time_limit=None)
    assert "limit" not in words(ax.figure) and "no account of the groups" in words(ax.figure)
    inside, _ = claims(ax, count=2000)
    assert (np.ptp(inside, axis=0) > 0.85 * np.ptp(region.bounds("value, capital").outer, axis=1)).all()


def test_a_long_level_is_rounded_down():
    assert [*map(percent, (0.95, 0.9, 0.875, 0.99999, 973 / 1024))] == [
        "95%",
        "90%",
        "87.5%",
        "99.999%",
        "95.019%",
    ]
