import dataclasses
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import spsbox
from spsbox.formulas.interpreter import Interpreter
from spsbox.sums.matching import new_rows
from tests.formulas.conftest import frame  # noqa: F401

# ruff: noqa: F811
RICH = "np.log(y) ~ bs(x, df=5) + g*scale(z) + cr(`my col`, df=3, constraints='center') + poly(center(k), 2)"


def same(first, second):
    return first.terms == second.terms and first.moments.gram.fractions() == second.moments.gram.fractions()


def test_a_formula_is_the_region_of_its_columns(frame):
    options = {"m": 20, "seed": 3}
    found = spsbox.from_formula("np.log(y) ~ x + g", frame, weights="k", groups="my col", **options)
    X = np.column_stack([frame.x, frame.g == "b", frame.g == "c"])
    options |= {"weights": frame.k, "groups": frame["my col"], "intercept": True}
    expected = spsbox.confidence_region(X, np.log(frame.y), **options)
    assert found.names == ("Intercept", "x", "g[T.b]", "g[T.c]") and found.sums.response == "np.log(y)"
    assert found.sums.moments.gram.fractions() == expected.sums.moments.gram.fractions()
    new = pd.DataFrame({"g": ["c", "b"], "other": 0, "x": [2.0, 7.0]})
    bounds = expected.predict([[2, 0, 1], [7, 1, 0]]).outer
    for points in (new, pl.from_pandas(new), new.to_dict("list"), [[2, "c"], [7, "b"]]):
        assert np.array_equal(found.predict(points).outer, bounds)
    assert np.array_equal(found.predict(new.iloc[1]).outer, bounds[1:])
    with pytest.raises(
        ValueError, match=r"new point 1 .*the level 'd' is not in the model, which has a, b, c"
    ):
        found.predict({"x": [1, 2], "g": ["a", "d"]})
    with pytest.raises(ValueError, match="no column named 'g'"):
        found.predict({"x": [1, 2]})


def test_every_kind_of_frame_and_partition_gives_the_same_bits(frame):
    import dask.dataframe as dd
    import pyarrow as pa

    expected = spsbox.from_formula(RICH, frame, m=20, weights="k").sums
    polars = pl.from_pandas(frame)
    for other in (
        polars,
        polars.lazy().with_columns(pl.col("g").cast(pl.Categorical)),
        polars.with_columns(pl.col("g").cast(pl.Enum(["a", "b", "c"]))),
        pa.Table.from_pandas(frame),
        frame.to_dict("list"),
        frame.to_records(index=False),
        frame.convert_dtypes(),
        dd.from_pandas(frame, npartitions=5),
    ):
        assert same(spsbox.from_formula(RICH, other, m=20, weights="k").sums, expected), type(other)


def test_new_points_get_the_constants_of_the_fit(frame):
    terms = spsbox.from_formula(RICH, frame, m=20).sums.terms
    assert np.array_equal(new_rows(frame[3:4], terms).rows, new_rows(frame, terms).rows[3:4])
    with pytest.raises(ValueError, match="9 is outside the spline's range"):
        new_rows(frame.assign(x=9), terms)


def test_shards_merge_only_if_they_agree(frame):
    def sums(text, rows, source, **options):
        return spsbox.from_formula(text, frame[rows], m=20, source=source, **options).sums

    even, odd = slice(0, None, 2), slice(1, None, 2)
    assert (sums("y ~ x*g", even, "a") + sums("y~x * g", odd, "b")).rows == 120
    first = sums("y ~ center(x)", even, "a")
    with pytest.raises(ValueError, match=r"differ in the mean of center\(x\)"):
        first + sums("y ~ center(x)", odd, "b")
    assert (first + sums("y ~ center(x)", odd, "b", like=first)).terms == first.terms
    with pytest.raises(ValueError, match="differ in the levels of g"):  # the names alone agree: g[T.c]
        sums("y ~ g", frame.g != "a", "a") + sums("y ~ g", frame.g != "b", "b")
    with pytest.raises(ValueError, match="differ in their formula"):
        first + sums("np.log(y) ~ center(x)", odd, "b")


def test_loading_evaluates_nothing_and_predict_runs_no_code(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    region = spsbox.from_formula(RICH, frame, m=20)
    region.save("r.npz")
    assert np.load("r.npz")["spsbox_version"] == 2
    with monkeypatch.context() as patch:
        patch.delattr(Interpreter, "value")
        loaded = spsbox.load("r.npz")
    assert same(loaded.sums, region.sums) and same(pickle.loads(pickle.dumps(region.sums)), region.sums)
    assert np.array_equal(new_rows(frame, loaded.sums.terms).rows, new_rows(frame, region.sums.terms).rows)

    terms = region.sums.terms
    for change in ({"terms": (("np.save('made.npy', x)",),)}, {"learned": ()}, {"terms": (("x",),)}):
        forged = dataclasses.replace(terms, formula=dataclasses.replace(terms.formula, **change))
        dataclasses.replace(region.sums, terms=forged).save("forged.npz")
        opened = spsbox.Region(spsbox.load("forged.npz"))
        with pytest.raises(ValueError, match="formula"):
            opened.predict(frame[:1])
    assert not (tmp_path / "made.npy").exists()


def test_a_file_of_version_2_keeps_predicting():
    region = spsbox.load(Path(__file__).parents[1] / "fixtures" / "v2-formula.npz")
    assert region.predict({"coast": "yes", "altitude": 80}).estimate == pytest.approx([10.07874545])


def test_a_lazy_frame_is_collected_once(frame):
    calls = []
    lazy = pl.from_pandas(frame).lazy().map_batches(lambda rows: calls.append(1) or rows)
    assert spsbox.from_formula("y ~ g + center(x)", lazy, m=20).sums.rows == 120 and len(calls) == 1


def test_every_term_with_an_endogenous_column_is_endogenous(frame):
    frame = frame.assign(z2=frame.z**2, z3=frame.z**3, z4=frame.z**4)
    text, instruments = "y ~ x*g + np.log(x) + k", ["z", "z2", "z3", "z4"]
    sums = spsbox.from_formula(text, frame, endogenous="x", instruments=instruments, m=20).sums
    assert sums.endogenous == ("x", "np.log(x)", "x:g[T.b]", "x:g[T.c]")
    assert sums.instruments == tuple(instruments)
    dotted = spsbox.from_formula(
        "y ~ .", frame[["y", "x", "z", "k"]], endogenous=["x"], instruments="z", groups="k"
    )
    assert dotted.names == ("Intercept", "x")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": "y"}, "'y' belongs to the response"),
        ({"endogenous": "x", "instruments": ["y"]}, "'y' belongs to the response"),
        ({"endogenous": "k", "instruments": "z"}, "'k' is not right of ~"),
        ({"endogenous": [0], "instruments": "z"}, "the names of columns"),
        ({"groups": "h"}, "no column named 'h'"),
        ({"intercept": True}, "does not go with a formula"),
        ({"like": 3}, "like must be"),
    ],
)
def test_bad_options(frame, options, cause):
    with pytest.raises(ValueError, match=cause):
        spsbox.from_formula("np.log(y) ~ x", frame, **options)


def test_a_text_column_in_x_points_to_formulas(frame):
    for X in (frame[["x", "g"]], frame.g, pl.from_pandas(frame[["g"]])):
        with pytest.raises(ValueError, match=r"'g'.*from_formula"):
            spsbox.confidence_region(X, frame.y)


def test_a_term_or_a_parameter_names_its_columns_as_endogenous(frame):
    fit = partial(spsbox.from_formula, "y ~ I(x/2) + g", frame, instruments=["z", "my col"])
    assert fit(endogenous="I(x/2)").sums.endogenous == ("I(x / 2)",)
    assert fit(endogenous="g[T.b]").sums.endogenous == ("g[T.b]", "g[T.c]")
    with pytest.raises(ValueError, match="'g' is endogenous, so groups cannot"):
        fit(endogenous="g[T.b]", groups="g")


def test_arrows_categories_and_pandas_periods_are_levels(frame):
    import pyarrow as pa

    table = pa.table(frame.astype({"k": "category"}))
    assert spsbox.from_formula("y ~ k", table).names == ("Intercept", "k[T.2]", "k[T.10]")
    months = frame.assign(k=pd.period_range("2024-01", periods=2, freq="M").repeat(60))
    assert spsbox.from_formula("y ~ C(k)", months).names == ("Intercept", "C(k)[T.2024-02]")
