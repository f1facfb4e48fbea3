import numpy as np
import pandas as pd
import pytest

import spsbox
from spsbox.tables import derived
from tests.dynamics.systems import simulate


@pytest.fixture
def record(run):
    y, u = simulate([1.5, -0.7], [1, 0.5], 150)
    frame = pd.DataFrame({"r": np.roll(u, -1) + np.cos(np.arange(150)), "u": u, "y": y})
    frame.to_csv("t.csv", index=False)
    return frame


def assert_same(sums, expected):
    assert (sums.terms, sums.endogenous, sums.notes) == (expected.terms, expected.endogenous, expected.notes)
    assert sums.moments.gram.fractions() == expected.moments.gram.fractions()


def test_box_prints_the_conventions_the_gain_and_the_stability(run, record):
    region = spsbox.arx(record.y, record.u, 2, 2, 1, intercept=True)
    line = "box t.csv --y 3 --x 2 --arx 2,2,1 --intercept"
    found = run(f"{line} --json -o box.npz").json
    assert found["parameters"] == ["intercept", "y[t-1]", "y[t-2]", "u[t-1]", "u[t-2]"]
    assert found["outer"] == region.box().outer.tolist()
    assert found["static_gain"]["outer"] == region.static_gain().outer.tolist()
    assert found["stability"] == {"verdict": "proven", "witness": None}
    text = run(line).out
    for words in ("Sign convention", "Rows used: 121 of 150", "open loop", "gain of u", "is stable"):
        assert " ".join(text.split()).count(words) == 1
    assert run("box box.npz --arx 2,2,1 --y y --x u").out == text
    run("box box.npz --arx 2,2,2").refused("contradicts", "2,2,1")


@pytest.mark.parametrize("lost", [["y"], ["u"], ["r", "u", "y"]])
def test_a_missing_row_keeps_its_place_in_time(run, record, lost, monkeypatch):
    monkeypatch.setattr(derived, "CELLS_AT_ONCE", 100)
    record.loc[[3, 70], lost] = np.nan
    record.to_csv("t.csv", index=False)
    run("sums t.csv --x u --arx 2,2,1 -o s.npz").refused("line 5")
    assert run("sums t.csv --x u --arx 2,2,1 -o s.npz --drop-missing").code == 0
    with pytest.warns(spsbox.InputWarning):
        expected = spsbox.arx(record.y, record.u, 2, 2, 1).sums
    assert_same(spsbox.load("s.npz"), expected)
    assert "6 for a missing" in expected.notes[1]


def test_lags_of_a_reference_are_instruments(run, record):
    assert run("sums t.csv --arx 1,1,1 -o s.npz --instruments r[t-1],r[t-2]").code == 0
    found, lags = spsbox.load("s.npz"), {f"r[t-{k}]": record.r.shift(k) for k in (1, 2)}
    expected = spsbox.arx(record.y, record.u, 1, 1, 1, instruments=lags).sums
    assert found.endogenous == ("y[t-1]", "u[t-1]") and found.instruments == expected.instruments
    assert found.moments.gram.fractions() == expected.moments.gram.fractions()


def test_columns_without_names_become_y_and_u(run, record):
    for name in ("a.dat", "b.dat"):
        record[:: 1 if name == "a.dat" else -1].to_csv(name, index=False, header=False, sep=" ")
    assert "parameters: y[t-1], u[t-3]\n" in run("sums a.dat b.dat --x 2 --arx 1,1,3 -o s.npz").out


def test_no_lag_reaches_from_one_record_into_another(run, record):
    parts = {"a.csv": record[:70], "b.csv": record[70:]}
    for name, part in parts.items():
        part.to_csv(name, index=False)
    assert run("sums a.csv b.csv --x u --arx 2,2,1 -o s.npz").code == 0
    expected = sum(spsbox.arx(part.y, part.u, 2, 2, 1, source=name).sums for name, part in parts.items())
    assert_same(spsbox.load("s.npz"), expected)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--arx 2,2", "three whole numbers"),
        ("--arx 2,-1,1", "no negative order"),
        ("--arx 1,0,1", "nb must be at least 1"),
        ("--arx 1,1,150", "the orders leave no rows"),
        ("--arx 1,1,1 --x=", "needs an input"),
        ("--arx 2,1,1 --instruments r", "too few instruments"),
        ("--arx 1,1,1 --instruments y", "is the output 'y' or a lag of it"),
        ("--arx 1,1,1 --instruments y[t-3]", "is the output 'y' or a lag of it"),
        ("--arx 1,1,1 --degree 2", "does not go with --degree"),
        ("--arx 1,1,1 --formula y~u", "does not go with --arx"),
    ],
)
def test_bad_input(run, record, line, words):
    run(f"box t.csv {line}").refused(words)


def test_signals_without_names_are_named_as_they_are_printed(run, record):
    record[["u", "y"]].to_csv("bare.csv", index=False, header=False)
    lines = (f"box bare.csv --arx 1,1,1 --instruments {name}[t-2] --json" for name in ("u", "x1"))
    expected = spsbox.arx(record.y, record.u, 1, 1, 1, instruments=record.u.shift(2)).box().outer.tolist()
    assert [run(line).json["outer"] for line in lines] == [expected] * 2
    run("box bare.csv --arx 1,1,1 --instruments y[t-2]").refused("is the output")
    run("box bare.csv --arx 1,1,1 --instruments x1[t-1]").refused("is a regressor already")


def test_a_network_has_a_node_for_each_row_that_is_used(run, record):
    expected = spsbox.arx(record.y, record.u, 2, 2, 1, m=20).sums
    found = run("network t.csv --x u --arx 2,2,1 --m 20 --topology tree -o node.npz --json").json
    assert found["nodes"] == expected.rows
    assert_same(spsbox.load("node.npz"), expected)
    run("network t.csv --x u --arx 2,2,1 --position r --range 1").refused("--topology")
