from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import binom

import spsbox
from tests.dynamics.systems import InstrumentedOracle, simulate, unrolled
from tests.support import shared


def test_names_order_and_notes():
    y, u = simulate([0.8], [1, 0.5], 200)
    inputs = pd.DataFrame({"heat": u, "fan": u[::-1]})
    region = spsbox.arx(pd.Series(y + 3, name="temp"), inputs, 1, (2, 1), (1, 0), intercept=True)
    assert region.names == ("intercept", "temp[t-1]", "heat[t-1]", "heat[t-2]", "fan[t]")
    assert region.sums.endogenous == ("temp[t-1]",) and region.sums.response == "temp"
    assert np.allclose(region.estimate, [0.6, 0.8, 1, 0.5, 0], atol=0.1)
    text = " ".join(region.summary().split())
    for words in ("Sign convention", "Rows used: 167 of 200", "open loop: heat, fan must not react"):
        assert words in text


def test_membership_is_that_of_the_definition():
    y, u = simulate([1.5, -0.7], [1, 0.5], 80)
    rng = np.random.default_rng(1)
    signs = rng.choice([-1, 1], (80, 19))
    _, rows, kept = unrolled(y, u, 2, 2)
    oracle = InstrumentedOracle(rows[:, :4], rows[:, 4], rows[:, [2, 3, 5, 6]], signs[kept], 2)
    region = spsbox.arx(y, u, 2, 2, 1, signs=signs, q=2)
    points = region.estimate + 0.03 * rng.normal(size=(60, 4))
    inside = region.contains(points)
    assert 5 < inside.sum() < 55 and inside.tolist() == [oracle.contains(point) for point in points]


def test_an_fir_model_is_ordinary_sps_on_the_lags():
    y, u = simulate([], [1, 0.5], 50)
    weights = np.arange(1.0, 51)
    found = spsbox.arx(y, u, 0, 2, 1, weights=weights).sums
    expected = spsbox.Sums.from_data(np.column_stack([u[1:-1], u[:-2]]), y[2:], weights=weights[2:])
    assert found.names == ("u[t-1]", "u[t-2]") and not found.instruments
    assert found.moments.gram.fractions() == expected.moments.gram.fractions()


def test_nan_breaks_the_lags_and_is_told():
    y, u = simulate([0.5], [1], 15)
    y[7] = np.nan
    with pytest.warns(spsbox.InputWarning, match="NaN"):
        assert spsbox.arx(y, u, 1, 1, 1).sums.rows == 12


def test_rows_that_were_taken_out_of_a_frame_are_told():
    y, u = simulate([0.5], [1], 30)
    for index in (pd.RangeIndex(30), pd.date_range("2020", periods=30, freq="MS", tz="UTC")):
        frame = pd.DataFrame({"y": y, "u": u}, index)
        assert len(spsbox.arx(frame.y, frame.u, 1, 1).sums.notes) == 3
        frame = frame.drop(index[7])
        with pytest.warns(spsbox.InputWarning, match="even steps"):
            spsbox.arx(frame.y, frame.u, 1, 1)


def test_a_region_saves_and_loads_whole(tmp_path):
    region = spsbox.arx(*simulate([0.5], [1], 100), 1, 1, 1, m=20)
    region.save(tmp_path / "r.npz")
    loaded = spsbox.load(tmp_path / "r.npz")
    assert loaded.sums.terms == region.sums.terms and loaded.summary() == region.summary()
    assert np.array_equal(loaded.static_gain().outer, region.static_gain().outer)


def test_a_file_of_version_2_keeps_its_orders():
    region = spsbox.load(Path(__file__).parents[1] / "fixtures" / "v2-arx.npz")
    assert region.sums.terms.lags.nk == (1,) and region.static_gain().estimate == pytest.approx([2], abs=0.5)


def test_own_instruments_leave_the_inputs_free_to_react_where_they_suffice():
    y, u = simulate([0.5], [1], 100)
    reference = np.random.default_rng(5).normal(size=(100, 2))

    def endogenous(instruments, **options):
        return spsbox.arx(y, u, 1, 1, 1, instruments=instruments, m=20, **options).sums.endogenous

    assert endogenous(reference) == endogenous(reference, endogenous="u") == ("y[t-1]", "u[t-1]")
    assert endogenous(reference[:, 0]) == endogenous(reference, endogenous=[]) == ("y[t-1]",)
    assert endogenous(pd.DataFrame({k: pd.Series(u).shift(k) for k in (2, 3)})) == ("y[t-1]",)


Y, U = simulate([0.5], [1], 40)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((Y, U, 2, 1), {"instruments": U[::-1]}, "too few instruments"),
        ((Y, U, 1, 1), {"instruments": Y}, "is the output 'y' or a lag of it"),
        ((Y, U, 1, 1), {"instruments": np.roll(Y, 3)}, "or a lag of it"),
        ((Y, U, 1, 1), {"instruments": 2 * pd.Series(Y).shift(2) - 1}, "or a lag of it"),
        ((Y, U, 1, 1), {"endogenous": "u"}, "needs your own instruments"),
        ((Y, None, 1, 1), {}, "needs an input"),
        ((Y, U, 1, 0), {}, "nb must be at least 1"),
        ((Y, U, -1, 1), {}, "na must be at least 0"),
        ((Y, U, 1, 1, -1), {}, "nk must be at least 0"),
        ((Y, U, 1.5, 1), {}, "whole number"),
        ((Y, U, 1, (1, 1)), {}, "there are 1 inputs"),
        ((Y, U, 1, 1, 40), {}, "the orders leave no rows"),
        ((Y, U[1:], 1, 1), {}, "unequal lengths"),
        ((Y, U, 1, 1), {"weights": np.ones(39)}, "unequal lengths"),
        ((Y, U * np.inf, 1, 1), {}, "infinity"),
    ],
)
def test_bad_input(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        spsbox.arx(*arguments, **options)


@pytest.mark.parametrize("rows", [25, 50])  # with the fixed filter, and with a first model
def test_the_level_is_exact_on_slow_trending_records_where_ordinary_sps_loses_it(rows):
    runs, truth, rng = 200, [0.1, 0.97, 0.002], np.random.default_rng(rows)
    ours = ordinary = 0
    for seed in range(runs):
        u = np.arange(rows) + rng.normal(size=rows)
        y = lfilter([1], [1, -truth[1]], truth[0] + truth[2] * np.append(0, u[:-1]) + rng.laplace(size=rows))
        options = {"intercept": True, "m": 10, "q": 2, "seed": seed}
        ours += spsbox.arx(y, u, 1, 1, 1, **options).contains(truth)
        ordinary += spsbox.confidence_region(np.column_stack([y, u])[:-1], y[1:], **options).contains(truth)
    least, most = binom.interval(0.999, runs, 0.8)
    assert ordinary < least - 10 and least <= ours <= most


def test_the_dryer_has_a_bounded_box_and_is_proven_stable():
    u, y = np.loadtxt(shared("data/dryer.dat")).T
    region = spsbox.arx(y, u, 2, 2, 3, intercept=True)
    box = region.box()
    assert box.status == "converged" and np.isfinite(box.outer).all()
    assert region.stability().verdict == "proven"
