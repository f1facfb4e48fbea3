import csv
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox.demo import demo_data
from tests.queries.hull.enumeration import Enumeration
from tests.support import reference_case

ALWAYS = {"parameters", "estimate", "level", "m", "q", "norm", "seed", "rows", "status"}


def test_demo_is_the_papers_scenario(run):
    record = run("demo --json").json
    assert [record[key] for key in ("rows", "m", "q", "norm", "level")] == [100, 10, 1, "plain", 0.9]
    assert record["truth"] == [0.2, 0.3, 0.4]
    X, y, _ = demo_data()
    assert record["outer"] == spsbox.confidence_region(X, y, m=10, q=1, norm="plain").box().outer.tolist()
    assert np.isfinite(np.array(record["outer"], dtype=float)).all()
    assert "inside the region" in run("demo").out


def test_demo_takes_other_settings(run):
    record = run("demo --json --level 0.95 --norm whitened --seed 4").json
    assert [record[key] for key in ("m", "q", "norm", "seed")] == [100, 5, "whitened", 4]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--intercept --seed -3 --level 0.9", {"intercept": True, "seed": -3, "level": 0.9}),
        ("--m 20 --q 2 --norm plain --source lab", {"m": 20, "q": 2, "norm": "plain", "source": "lab"}),
        ("--degree 2 --threads 1 --memory-limit 200 --time-limit 30", {"degree": 2}),
        ("--search -1:0.2,:", {"search": [[-1, 0.2], [-np.inf, np.inf]]}),
    ],
)
def test_box_gives_what_the_library_gives(run, data, flags, options):
    record = run(f"box t.csv --json {flags}").json
    box = spsbox.confidence_region(*data, names=["a", "b"], **options).box()
    assert set(record) == ALWAYS | {"outer", "attained", "inner"}
    assert record["parameters"] == list(box.names)
    for key in ("estimate", "outer", "attained", "inner"):
        assert record[key] == getattr(box, key).tolist()


def test_box_holds_a_known_hull_with_its_own_signs(run, write_table):
    X, y, options = reference_case("paper2")
    write_table("t.csv", "a,b,y", X, y)
    write_table("signs.csv", "", options["signs"])
    record = run("box t.csv --json --q 1 --norm plain --signs signs.csv").json
    hull = np.array([Enumeration(X, y, **options).side(axis) for axis in range(2)])
    assert np.all(abs(record["outer"] - hull) <= 1e-5 * np.diff(hull))


def test_weights_and_groups_leave_the_regressors(run, data, write_table):
    X, y = data
    weights, groups = np.arange(40) % 3 / 2, [f"g{row // 2}" for row in range(40)]
    write_table("w.csv", "a,b,y,w,g", X.astype(object), y, weights, groups)
    record = run("box w.csv --weights w --groups G --json").json
    region = spsbox.confidence_region(X, y, weights=weights, groups=groups)
    assert (record["parameters"], record["rows"]) == (["a", "b"], 26)
    assert record["outer"] == region.box().outer.tolist()


def test_an_intercept_alone(run, data):
    assert run("box t.csv --intercept --json --x", "").json["parameters"] == ["intercept"]


def test_unbounded_sides_are_null(run, data, write_table):
    X, y = data
    write_table("twin.csv", "a,b,y", X[:, 0], X[:, 0], y)
    outcome = run("box twin.csv --json")
    assert outcome.json["outer"] == [[None, None]] * 2
    assert outcome.err


@pytest.mark.parametrize(
    ("flags", "options"),
    [("--gap 0.2", {"gap": 0.2}), ("--eps 0.1 --frame whitened", {"eps": 0.1, "frame": "whitened"})],
)
def test_pave_saves_what_the_library_gives(run, data, flags, options):
    record = run(f"pave t.csv --json -o p.npz {flags}").json
    paving, loaded = spsbox.confidence_region(*data).pave(**options), spsbox.load("p.npz")
    assert set(record) == ALWAYS | {"volume"}
    assert tuple(record["volume"]) == paving.volume == loaded.volume
    assert np.array_equal(loaded.inner, paving.inner)


def test_contains_takes_negative_values(run, data, write_table):
    write_table("minus.csv", "a,b,y", data[0], -data[1])
    a, b = run("box minus.csv --json").json["estimate"]
    assert a < 0
    record = run(f"contains minus.csv --at {a},{b} --json").json
    assert set(record) == ALWAYS | {"inside"}
    assert record["inside"] is True
    assert run("contains minus.csv --at -5,−1e1 --json").json["inside"] is False
    assert run("contains minus.csv --at=-5,2").out.startswith("outside")


def test_a_column_named_y_that_is_a_regressor_by_default_gets_a_note(run, data, write_table):
    X, y = data
    write_table("first.csv", "y,x", y, X[:, 0])
    for command in ("box", "sums -o s.npz", "network --rounds 0"):
        assert run(f"{command} first.csv").err.count("the response is the last column, 'x'") == 1
    for line in ("first.csv --y y", "first.csv --y x", "first.csv --x y", "t.csv"):
        assert "last column" not in run(f"box {line}").err


def test_predict_finds_columns_by_name_and_builds_the_terms(run, data):
    Path("new.csv").write_text("note,B,a\nfirst,2,-1\nsecond,0.5,0\n")
    outcome = run("predict t.csv --at new.csv --intercept --degree 2 --json -o out.csv")
    bounds = spsbox.confidence_region(*data, intercept=True, degree=2).predict([[-1, 2], [0, 0.5]])
    assert set(outcome.json) == ALWAYS | {"outer", "attained"}
    assert outcome.json["outer"] == bounds.outer.tolist()
    assert "not a new observation" in outcome.err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [[float(row["outer_lo"]), float(row["outer_hi"])] for row in rows] == bounds.outer.tolist()
    assert "mean response" in run("predict t.csv --at new.csv").out


def test_predict_names_a_missing_column(run, data):
    Path("new.csv").write_text("a,c\n1,2\n")
    run("predict t.csv --at new.csv").refused("new.csv", "no column 'b'")


def test_predict_writes_no_formula(run, data, write_table):
    write_table("f.csv", "=cmd(),b,y", *data)
    assert run("predict f.csv --at f.csv -o out.csv").code == 0
    assert not Path("out.csv").read_text().startswith("=")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("box absent.csv", "absent.csv"),
        ("box .", "directory"),
        ("box t.csv --y z", "no column 'z'"),
        ("box t.csv --x a,a", "twice"),
        ("box t.csv --x a,y", "--y"),
        ("box t.csv --x a,y --y y", "response"),
        ("box t.csv --weights a", "negative"),
        ("box t.csv --level 95", "--level"),
        ("box t.csv --level nan", "--level"),
        ("box t.csv --level 0.9 --q 3", "not both"),
        ("box t.csv --m 10 --q 10", "less than m"),
        ("box t.csv --m 10", "give q"),
        ("box t.csv --m 0", "--m"),
        ("box t.csv --m 100000000", "limit"),
        ("box t.csv --degree 0", "--degree"),
        ("box t.csv --degree 200", "limit"),
        ("box t.csv --norm l1", "--norm"),
        ("box t.csv --search 1:0", "reversed"),
        ("box t.csv --search 0:1,0:1,0:1", "3 ranges"),
        ("box t.csv --search 0,1", "LO:HI"),
        ("box t.csv --tol 0", "--tol"),
        ("box t.csv --time-limit -1", "--time-limit"),
        ("box t.csv --threads 0", "--threads"),
        ("box t.csv --signs t.csv --q 1", "t.csv, line 1"),
        ("box t.csv -o nowhere/b.npz", "folder"),
        ("box t.csv -o ./t.csv", "overwrite"),
        ("pave t.csv --gap 0.1 --eps 0.1", "not both"),
        ("pave t.csv --gap 5", "--gap"),
        ("pave t.csv --frame polar", "--frame"),
        ("contains t.csv --at 1", "a, b"),
        ("contains t.csv --at 1,inf", "finite"),
        ("contains t.csv --at 1,x", "'x'"),
        ("predict t.csv --at t.csv -o t.csv", "overwrite"),
    ],
)
def test_bad_input_names_its_cause(run, data, line, words):
    before = Path("t.csv").read_bytes()
    run(line).refused(words)
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
    assert Path("t.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("box bad.csv -o nowhere/b.npz", "folder"),
        ("box bad.csv --search 0:1,0:1,0:1", "ranges"),
        ("contains bad.csv --at 1", "--at"),
        ("predict bad.csv --at absent.csv", "absent.csv"),
        ("sums bad.csv other.csv -o s.npz", "other.csv"),
    ],
)
def test_options_are_checked_before_the_rows_are_read(run, data, line, words):
    Path("bad.csv").write_text(Path("t.csv").read_text() + "1,,3\n")
    Path("other.csv").write_text("c,y\n1,2\n3,4\n")
    run("box bad.csv").refused("line 42")
    run(line).refused(words)
