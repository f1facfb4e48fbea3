"""The focus and what rests on it: intervals, p-values, constraints and panels."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
import statsmodels.api as sm

import spsbox
from spsbox.interval.dyadic import Dyadic
from tests.support import linear_data, reference_case


@pytest.mark.parametrize("instrumented", [False, True])
def test_the_weight_is_blind_to_the_response_and_the_ranked_signs(instrumented):
    chosen = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, Z = rng.standard_t(3 + seed, size=(40 + 40 * seed, 5)), rng.normal(size=(40 + 40 * seed, 2))
        weights = set()
        for scale, m in ((1, 100), (1e-200, 20), (1e90, 7), (0, 50)):
            y, options = scale * rng.standard_cauchy(len(X)), {}
            if instrumented:  # an endogenous column carries the noise too
                X[:, -1] = y + rng.normal() * Z[:, 0] + rng.normal(size=len(X))
                options = {"endogenous": [4], "instruments": Z}
            for signs in (None, rng.choice([-1, 1], (len(X), m - 1)), np.ones((len(X), m - 1))):
                region = spsbox.confidence_region(X, y, m=m, q=1, signs=signs, **options)
                weights.add((region.focus("x2").focus_weight, region.focus("x1 - x5, x3").focus_weight))
        assert len(weights) == 1
        chosen += weights.pop()
    assert len(set(chosen)) > 3


def test_the_weight_reads_no_ranked_row():
    region = spsbox.confidence_region(*linear_data(0, 200, 5))
    gram = region.sums.moments.gram
    garbled = Dyadic(np.vstack([gram.ints[:1], gram.ints[:0:-1] // 3]), gram.exp)
    sums = dataclasses.replace(region.sums, moments=dataclasses.replace(region.sums.moments, gram=garbled))
    assert spsbox.Region(sums).focus("x1").focus_weight == region.focus("x1").focus_weight < 1


def test_intervals_are_the_focused_bounds_and_narrower_than_the_box():
    region = spsbox.confidence_region(*linear_data(1, 300, 6))
    table = region.intervals()
    for axis, name in enumerate(region.names):
        assert table.outer[axis].tolist() == region.focus(name).bounds(name).outer[0].tolist()
    assert np.all(np.diff(table.outer) < 0.85 * np.diff(region.box().outer))
    assert np.allclose(region.intervals(weight=1).outer, region.box().outer, rtol=1e-5)
    assert region.intervals("x1 - 2*x2").names == ("x1 - 2*x2",)
    assert table.to_frame().loc["x3", ["lower", "upper"]].tolist() == table.outer[2].tolist()


def test_chunks_give_the_same_weight():
    X, y = linear_data(2, 120, 4)
    merged = spsbox.Sums.from_data(X[:50], y[:50]) + spsbox.Sums.from_data(X[50:], y[50:], first_row=50)
    whole, parts = spsbox.confidence_region(X, y).intervals(), spsbox.Region(merged).intervals()
    assert whole.outer.tolist() == parts.outer.tolist() and np.all(whole.focus_weights < 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_p_value_is_small_exactly_when_the_region_misses_the_hypothesis(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(50, 3))
    region = spsbox.confidence_region(X, X @ [0.25, 0.2, 1] + rng.normal(size=50), m=40, seed=seed)
    for text in ("x1 = 0", "x1 = 0, x2 = 0", "x1 - x2 <= -0.3"):
        test = region.test(text)
        assert test.p_value == test.attained
        aimed = region.focus(", ".join(part.split("=")[0].strip("< ") for part in text.split(",")))
        assert aimed.focus_weight == test.focus_weight
        least = round(test.p_value * 40)
        for q in {max(least - 1, 1), min(least, 39)}:
            misses = aimed.with_settings(q=q, constraints=text).box(0.1).status == "empty"
            assert misses == (least <= q)
    table = region.intervals()
    assert table.p_value[0] == region.test("x1").p_value or table.p_attained[0] >= 0.2
    assert ((table.p_value <= 0.05) == (table.outer.prod(axis=1) > 0)).all()


def test_the_summary_says_what_the_table_promises():
    summary = " ".join(spsbox.confidence_region(*linear_data(0, 60, 3)).intervals().summary().split())
    assert "Each interval holds on its own" in summary and "cannot go below 1/m = 0.01" in summary
    assert "very few" not in summary


def test_an_interval_that_rests_on_few_sign_rows_says_so():
    X, y, _ = reference_case("longley")
    assert any("very few" in note for note in spsbox.confidence_region(X, y).intervals("x2").notes)


def test_the_estimate_says_when_it_breaks_the_constraints():
    X, y = linear_data(0, 60, 2)
    estimate = spsbox.confidence_region(X, y).estimate.tolist()
    kept, broken = f"x2 <= {estimate[1] + 0.01}", f"x1 >= {estimate[0] + 0.01}"
    box = spsbox.confidence_region(X, y, constraints=[kept, broken]).box()
    assert box.outer[0, 0] == estimate[0] + 0.01
    assert any(f"breaks {broken}." in note for note in box.notes)
    assert not any("breaks" in note for note in spsbox.confidence_region(X, y, constraints=kept).box().notes)


def test_a_panel_bounds_its_slopes():
    firms = sm.datasets.grunfeld.load_pandas().data
    region = spsbox.from_formula("invest ~ 0 + value + capital + C(firm)", firms, groups=firms["firm"])
    box, table = region.box(), region.intervals("value, capital")
    assert box.status == table.status == region.test("value = 0").status == "converged"
    assert np.isfinite(box.outer[:2]).all() and np.isfinite(table.outer).all()
    assert np.isinf(box.attained[2:]).all() and any("own effect" in note for note in box.notes)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_copies_work_after_any_method_and_stay_read_only(duplicate):
    region = spsbox.confidence_region(*linear_data(0, 40, 3), constraints="x1 <= 9").focus("x2", 0.5)
    results = [region.box(), region.intervals(), region.test("x1"), region.pave(0.9), region.project(0, 1)]
    assert region.contains(region.estimate) and region.summary()
    assert duplicate(region).box().outer.tolist() == results[0].outer.tolist()
    for result in map(duplicate, results):
        arrays = [value for value in vars(result).values() if isinstance(value, np.ndarray)]
        assert arrays and not any(array.flags.writeable for array in arrays)
