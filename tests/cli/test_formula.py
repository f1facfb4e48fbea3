import io
import sys

import numpy as np
import pandas as pd
import pytest

import spsbox
from spsbox.tables import derived
from tests.formulas.conftest import frame  # noqa: F401

# ruff: noqa: F811
RICH = "np.log(y) ~ bs(x, df=4) + g*scale(z) + C(k) + `my col`"


def assert_same(sums, expected):
    assert sums.terms == expected.terms and sums.response == expected.response
    assert sums.moments.gram.fractions() == expected.moments.gram.fractions()


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.xlsx", "-"])
def test_any_table_in_any_chunks_gives_the_frames_sums(run, frame, name, monkeypatch):
    frame = frame.round(6)
    frame.to_csv("t.csv", index=False)
    frame.to_parquet("t.parquet")
    frame.to_excel("t.xlsx", index=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(frame.to_csv(index=False).encode())))
    monkeypatch.setattr(derived, "CELLS_AT_ONCE", 500)
    assert run(f"sums {name} -o s.npz --m 20 --weights x --groups k --formula", RICH).code == 0
    assert_same(spsbox.load("s.npz"), spsbox.from_formula(RICH, frame, m=20, weights="x", groups="k").sums)


def test_several_tables_learn_together_and_later_ones_reuse_that(run, frame):
    text = "y ~ g + center(x)"
    for name, part in (("a.csv", frame[:50]), ("b.csv", frame[50:]), ("c.csv", frame[::3])):
        part[frame.columns[:: -1 if name == "b.csv" else 1]].to_csv(name, index=False)
    assert run("sums a.csv b.csv -o ab.npz --formula", text).code == 0
    whole = spsbox.from_formula(text, frame)
    parts = (("a.csv", frame[:50]), ("b.csv", frame[50:]), ("c", frame[::3]))
    a, b, c = (spsbox.from_formula(text, part, like=whole, source=name).sums for name, part in parts)
    assert_same(spsbox.load("ab.npz"), a + b)
    assert run("sums ab.npz c.csv --source c -o abc.npz").code == 0
    assert_same(spsbox.load("abc.npz"), a + b + c)
    assert run("sums c.csv --source c -o c.npz --formula", text).code == 0
    run("sums ab.npz c.npz -o no.npz").refused("differ in the mean of center(x)")
    assert run("box ab.npz --formula", "y~1+g+center(x)").code == 0
    run("box ab.npz --formula", "y ~ g + x").refused("contradicts", text)


def test_a_dropped_row_is_as_if_deleted_for_every_pass(run, frame):
    frame.assign(k=frame.k.mask(frame.index == 5), g=frame.g.mask(frame.index == 9)).to_csv(
        "t.csv", index=False
    )
    text = "y ~ g + scale(x)"
    run("box t.csv --formula", text).refused("line 11", "--drop-missing")
    assert "dropped 2 of 120" in run("sums t.csv -o s.npz --drop-missing --weights k --formula", text).err
    assert_same(spsbox.load("s.npz"), spsbox.from_formula(text, frame.drop([5, 9]), weights="k").sums)
    row = np.argmax(frame.z < 0) + 1
    run("box t.csv --drop-missing --formula", "y ~ np.log(z)").refused(f"data row {row},", "np.log(z)", "NaN")


def test_predict_applies_the_saved_formula(run, frame):
    frame.to_csv("t.csv", index=False)
    new = pd.DataFrame({"K": [10.0, 1.0], "g": ["c", "a"], "x": [2.5, 3.0]})
    new.to_csv("new.csv", index=False)
    text = "np.log(y) ~ center(x) + g + C(k)"
    assert run("box t.csv -o box.npz --formula", text).code == 0
    expected = spsbox.from_formula(text, frame).predict(new.rename(columns={"K": "k"}))
    assert run("predict box.npz --at new.csv --json -o out.csv").json["outer"] == expected.outer.tolist()
    assert pd.read_csv("out.csv").g.tolist() == ["c", "a"]
    new.assign(g="d").to_csv("new.csv", index=False)
    run("predict box.npz --at new.csv").refused("the level 'd' is not in the model")


@pytest.mark.parametrize(
    "command",
    ["pave --gap 0.9", "contains --at 0,0", "plot --kind band -o b.png", "network --position x,z --range 9"],
)
def test_every_command_takes_a_formula(run, frame, command):
    frame[:20].to_csv("t.csv", index=False)
    outcome = run(f"{command} t.csv --m 20 --json --formula", "np.log(y) ~ center(x)")
    assert outcome.code in (0, 1) and '"center(x)"' in outcome.out, outcome


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--formula y~x --x x", "--formula does not go with --x"),
        ("--formula y~x --y y", "--formula does not go with --y"),
        ("--formula y~xx", "Did you mean x?"),
        ("--formula y~x+np.log(y)", "belongs to the response"),
        ("--formula np.log(y)~x --weights Y", "belongs to the response"),
        ("--formula y~x --endogenous k --instruments z", "'k' is not right of ~"),
        (
            "--formula y~x*k --endogenous x --instruments z",
            "too few instruments: 2 endogenous terms (x, x:k)",
        ),
    ],
)
def test_bad_input(run, frame, line, words):
    frame.to_csv("t.csv", index=False)
    run(f"box t.csv {line}").refused(words)


def test_a_dot_that_takes_in_the_row_numbers_gets_a_note(run, frame):
    frame[["x", "y"]].rename_axis("obs no").to_csv("t.csv")
    assert "end the formula with - `obs no`" in run("sums t.csv -o s.npz --formula", "y ~ .").err
    for text in ("y ~ . - `obs no`", "y ~ `obs no` + x"):
        assert "number the rows" not in run("sums t.csv -o s.npz --formula", text).err


def test_levels_that_are_one_number_get_a_note(run, frame):
    frame.assign(k=["1.1", "1.10", "1.2"] * 40).to_csv("t.csv", index=False)
    assert "'1.1' and '1.10' are the same number" in run("sums t.csv -o s.npz --formula y~C(k)").err


def test_a_day_is_one_level_in_every_file(run, frame):
    days = pd.Series(pd.date_range("2024-03-01", periods=3).repeat(40))
    frame.assign(day=days.dt.strftime("%Y-%m-%d %H:%M:%S")).to_csv("a.csv", index=False)
    frame.assign(day=days.dt.date).to_parquet("b.parquet")
    assert run("sums a.csv b.parquet -o s.npz --formula y~C(day)").code == 0
    region = spsbox.Region(spsbox.load("s.npz"))
    assert region.names == ("Intercept", "C(day)[T.2024-03-02]", "C(day)[T.2024-03-03]")
    for day in (days[40], days[40].to_pydatetime(), np.datetime64("2024-03-02T00:00", "ns")):
        assert region.predict({"day": [day]}).estimate == pytest.approx(region.estimate[:2].sum())


def test_endogenous_may_name_a_term(run, frame):
    frame.to_csv("t.csv", index=False)
    line = "sums t.csv -o s.npz --formula y~np.log(x)+g --instruments z --endogenous"
    assert "endogenous: np.log(x)" in run(line, "np.log(x)").out == run(line, "x").out
