import csv
import io

import numpy as np
import pytest

import spsbox


@pytest.fixture
def region(data):
    return spsbox.confidence_region(*data, names=["a", "b"])


def table(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_intervals_are_the_librarys(run, region):
    found, expected = run("intervals t.csv --json -o i.npz").json, region.intervals()
    assert set(run("box t.csv --json").json) - set(found) == {"inner"}
    assert (found["outer"], found["p_value"]) == (expected.outer.tolist(), expected.p_value.tolist())
    assert run("intervals i.npz --json").json == found
    assert spsbox.load("i.npz").p_value.tolist() == found["p_value"]
    assert "on its own" in run("intervals t.csv").out


def test_combinations_are_labelled_by_their_text(run, region):
    found = run("intervals t.csv --json --focus-weight 0.5 --of b --of", "a - b").json
    assert found["parameters"] == ["b", "a - b"]
    assert found["estimate"] == pytest.approx(np.array([[0, 1], [1, -1]]) @ region.estimate)
    assert found["outer"] == region.intervals("b, a - b", weight=0.5).outer.tolist()


def test_a_p_value(run, region):
    a, b = region.estimate.round(2)
    found = run(f"test t.csv --json --that a={a} --that b={b}").json
    assert found["p_value"] == region.test(f"a = {a}, b = {b}").p_value > 0.5
    assert run("test t.csv --json --that a=50").json["p_value"] == 0.01
    assert "is rejected" in run("test t.csv --that a=50").out


def test_constraints_are_saved_replaced_and_removed(run, region):
    tied = run("box t.csv --json -o b.npz --constrain a=b --constrain a>=-9").json
    assert tied["constraints"] == "a=b,a>=-9"
    assert tied["outer"][0] == pytest.approx(tied["outer"][1])
    assert run("box b.npz --json").json == tied
    assert run("box b.npz --json --constrain", "").json["outer"] == region.box().outer.tolist()
    at = ",".join(map(str, region.estimate))
    run("sums t.csv -o s.npz --constrain a>=50")
    assert not run(f"contains s.npz --json --at {at}").json["inside"]
    assert run(f"contains s.npz --json --at {at} --constrain a<=50").json["inside"]
    run("sums t.csv -o other.npz --source other --constrain a>=5")
    run("sums s.npz other.npz -o both.npz").refused("--constrain")


@pytest.mark.parametrize(
    "line", ["demo", "network --topology binary --nodes 31", "plot t.csv -o p.png --gap 0.5", "pave t.csv"]
)
def test_every_command_takes_constraints(run, data, line):
    rule = "a>=0.15" if "t.csv" in line else "p1>=0.15"
    assert run(f"{line} --json --constrain {rule}").json["constraints"] == rule


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("intervals t.csv --of c", "--of: there is no parameter 'c'"),
        ("intervals t.csv --of a=1", "combination"),
        ("intervals t.csv --focus-weight 0", "--focus-weight"),
        ("test t.csv --that a*b=0", "not linear"),
        ("test t.csv --that a=0,2*a=0", "'2*a=0'"),
        ("test t.csv --that a=0,a=1", "a=1"),
        ("box t.csv --constrain c>=0", "--constrain: there is no parameter 'c'"),
        ("box t.csv --constrain a>=1,a<=0", "satisfy"),
        ("sums t.csv -o s.npz --constrain a>=1,a<=0", "satisfy"),
        ("box t.csv --json --csv", "either --json or --csv"),
    ],
)
def test_bad_input(run, data, line, words):
    run(line).refused(words)


def test_csv_holds_the_exact_numbers_and_nothing_else(run, data):
    for line in ("box t.csv", "intervals t.csv", "demo", "network --topology binary --nodes 31"):
        sides = [[float(row["lower"]), float(row["upper"])] for row in table(run(f"{line} --csv"))]
        assert sides == run(f"{line} --json").json["outer"]
    assert [float(row["a"]) for row in table(run("predict t.csv --at t.csv --csv"))] == data[0][:, 0].tolist()
    assert table(run("test t.csv --that a=50 --csv"))[0]["p_value"] == "0.01"
    assert {row["kind"] for row in table(run("pave t.csv --gap 0.5 --csv"))} == {"inner", "boundary"}
    assert "tas" in [row["protocol"] for row in table(run("network --nodes 12 --compare --csv"))]
    assert "grid" in [row["method"] for row in table(run("bench t.csv --time-limit 0.02 --csv"))]


def test_a_name_in_csv_stays_text(run, write_table, data):
    write_table("t.csv", "=1+1,b,y", *data)
    assert table(run("box t.csv --csv"))[0]["name"] == "'=1+1"
