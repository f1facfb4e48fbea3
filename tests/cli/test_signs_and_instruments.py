import numpy as np
import pytest

import spsbox
from spsbox import Sums

RNG = np.random.default_rng(0)
B, U, V, NOISE = RNG.normal(size=(4, 60))
A = U + V + NOISE
Y = 1 + 2 * A - B + NOISE
IV = "--y y --intercept --endogenous a --instruments u,v"


@pytest.fixture(autouse=True)
def table(write_table):
    write_table("t.csv", "u,a,y,b,v", U, A, Y, B, V)


def library(rows=slice(None), **options):
    X, Z = {"a": A[rows], "b": B[rows]}, {"u": U[rows], "v": V[rows]}
    return Sums.from_data(X, Y[rows], intercept=True, endogenous="a", instruments=Z, **options)


def assert_saved(path, sums):
    loaded = spsbox.load(path)
    assert (loaded.endogenous, loaded.instruments, loaded.balanced) == (("a",), ("u", "v"), sums.balanced)
    assert loaded.moments.gram.fractions() == sums.moments.gram.fractions()


def test_box_with_instruments(run):
    record = run(f"box t.csv {IV} --json").json
    assert record["parameters"] == ["intercept", "a", "b"]
    assert record["estimate"] == spsbox.Region(library()).estimate.tolist()


def test_shards_with_instruments_and_balanced_signs(run, write_table, monkeypatch):
    monkeypatch.setattr("spsbox.sums.shards.BATCH_NUMBERS", 100)
    write_table("more.csv", "V,y,B,A,U", V[:9], Y[:9], B[:9], A[:9], U[:9])
    told = run(f"sums t.csv {IV} --balanced --m 32 -o s.npz").out
    assert "endogenous: a\ninstruments: u, v\nm = 32, seed = 0, balanced signs" in told
    assert run("sums s.npz more.csv --instruments v,u --source more -o all.npz").code == 2
    assert run("sums s.npz more.csv --instruments u,v --source more -o all.npz").code == 0
    options = {"balanced": True, "m": 32}
    assert_saved("all.npz", library(**options) + library(slice(9), source="more", **options))
    record = run("contains all.npz --at 1,2,-1 --level 0.9 --json").json
    assert (record["m"], record["q"], record["balanced"]) == (32, 3, True)


@pytest.mark.parametrize("protocol", ["mf", "tas"])
def test_a_network_with_instruments_and_balanced_signs(run, protocol):
    line = f"network t.csv {IV} --balanced --m 8 --q 1 --topology tree --protocol {protocol} -o n.npz --json"
    assert run(line).json["balanced"]
    assert_saved("n.npz", library(balanced=True, m=8))


@pytest.mark.parametrize(
    ("line", "m", "q"),
    [
        ("box t.csv --y y --x a", 1024, 51),
        ("sums t.csv -o s.npz", 1024, 51),
        ("sums t.csv --m 8 -o s.npz", 8, None),
        ("demo --m 32", 32, 3),
        ("network --nodes 9 --m 16 --protocol mf", 16, 1),
    ],
)
def test_balanced_levels(run, line, m, q):
    record = run(line + " --balanced --json").json
    assert (record["m"], record["q"], record["balanced"]) == (m, q, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--endogenous a", "without instruments"),
        ("--instruments u", "no regressor is named as endogenous"),
        ("--endogenous a,b --instruments u", "too few instruments"),
        ("--endogenous a --instruments y", "response"),
        ("--endogenous a --instruments u --x b", "'a' is not among the regressors"),
        ("--endogenous a --instruments u --x a,u", "'u'"),
        ("--balanced --m 100", "power of two"),
        ("--balanced --signs t.csv", "--signs"),
    ],
)
def test_bad_options(run, options, words):
    run(f"box t.csv --y y {options}").refused(words)


def test_sums_of_different_kinds_are_not_merged(run, write_table):
    write_table("signs.csv", "", RNG.choice([-1, 1], (60, 3)))
    for name, options in (("plain", ""), ("balanced", "--balanced"), ("iv", IV)):
        assert (
            run(f"sums t.csv --y y --x a,b --intercept --m 4 --source {name} {options} -o {name}.npz").code
            == 0
        )
    run("sums plain.npz balanced.npz -o s.npz").refused("balanced signs")
    run("sums plain.npz iv.npz -o s.npz").refused("endogenous")
    run("box plain.npz --balanced").refused("ordinary signs")
    run("sums balanced.npz t.csv --x a,b --signs signs.csv -o s.npz").refused("your own signs")


def test_a_streamed_table_is_examined(run, write_table):
    write_table("lag.csv", "before,a,y", Y[:-1], A[1:], Y[1:])
    assert (
        run("sums lag.csv -o s.npz").err.count("'before' is a copy of the response from 1 row earlier") == 1
    )
    assert "--arx" in run("box s.npz").out
    run("box lag.csv --endogenous a --instruments before").refused("'before' is a copy of the response")


@pytest.mark.parametrize("model", ["--y y --x a,b", "--formula y~np.abs(a)+b"])
@pytest.mark.parametrize("use", ["box --weights a", "box --groups A", "network --position b,a --range 9"])
def test_an_endogenous_column_plays_no_other_part(run, model, use):
    run(f"{use} t.csv {model} --endogenous a --instruments u").refused("'a' is endogenous", use.split()[1])


def test_a_table_added_to_saved_sums_takes_their_instruments(run):
    assert run(f"sums t.csv {IV} --source one -o one.npz").code == 0
    assert run("sums one.npz t.csv --source two -o both.npz").code == 0
    assert_saved("both.npz", library(source="one") + library(source="two"))
