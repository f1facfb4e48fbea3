import os
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox import Sums


def same(path, sums):
    return spsbox.load(path).moments.gram.fractions() == sums.moments.gram.fractions()


@pytest.fixture
def halves(data, write_table):
    """The sums of first.csv and second.csv, which has its columns in another order and case."""
    X, y = data
    write_table("first.csv", "a,b,y", X[:25], y[:25])
    write_table("more/second.csv", "Y,B,a", y[25:], X[25:, ::-1])
    first = Sums.from_data(X[:25], y[:25], source="first.csv")
    return first + Sums.from_data(X[25:], y[25:], source="second.csv")


def test_a_lone_table_has_the_empty_source_whatever_its_name(run, data):
    os.rename("t.csv", "renamed.csv")
    assert "40 rows" in run("sums renamed.csv -o s.npz").out
    assert same("s.npz", Sums.from_data(*data))


def test_several_tables_take_their_files_names(run, halves):
    assert run("sums first.csv more/second.csv -o s.npz --json").json["rows"] == 40
    assert same("s.npz", halves)
    assert spsbox.load("s.npz").sources == ("first.csv", "second.csv")


def test_saved_files_merge(run, halves):
    second = Path("more/second.csv")
    second.write_text(second.read_text().lower())
    run("sums first.csv --source first.csv -o 1.npz")
    run("sums more/second.csv --source second.csv --y y --x a,b -o 2.npz")
    assert run("sums 2.npz 1.npz -o s.npz").code == 0
    assert same("s.npz", halves)


def test_a_table_joins_saved_sums_in_place_and_takes_their_model(run, halves):
    model = "--seed 3 --m 20 --intercept --degree 2"
    run(f"sums first.csv --source first.csv {model} -o s.npz")
    assert run("sums s.npz more/second.csv --source second.csv -o s.npz").code == 0
    run(f"sums first.csv more/second.csv {model} -o direct.npz")
    assert same("s.npz", spsbox.load("direct.npz"))


def test_a_copy_under_another_name_is_pointed_out(run, halves):
    Path("copy.csv").write_text(Path("first.csv").read_text())
    assert not run("sums first.csv more/second.csv -o s.npz").err.count("same rows")
    assert "first.csv and copy.csv seem to hold the same rows" in run("sums first.csv copy.csv -o s.npz").err


def test_a_level_chooses_m_and_is_kept(run, data):
    run("sums t.csv --level 0.995 -o s.npz")
    record = run("contains s.npz --at 0,0 --json").json
    assert (record["m"], record["q"]) == (200, 1)
    assert run("sums t.csv --m 10 -o s.npz --json").json["level"] is None


def test_files_with_different_levels_need_a_choice(run, data):
    run("sums t.csv --level 0.9 --source a -o a.npz")
    run("sums t.csv --level 0.8 --source b -o b.npz")
    run("sums a.npz b.npz -o s.npz").refused("--level")
    assert run("sums a.npz b.npz -o s.npz --level 0.5 --json").json["q"] == 50


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("", "source"),
        ("--source b --m 20", "in m"),
        ("--source b --seed 1", "seed"),
        ("--source b --x a", "columns"),
        ("--source b --intercept", "columns"),
    ],
)
def test_sums_that_do_not_fit_are_refused(run, data, flags, reason):
    run("sums t.csv -o a.npz")
    run(f"sums t.csv {flags} -o b.npz")
    before = Path("a.npz").read_bytes()
    run("sums a.npz b.npz -o a.npz").refused("b.npz", reason)
    assert Path("a.npz").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("t.csv ./t.csv", "same file"),
        ("t.csv link.csv", "same file"),
        ("t.csv hard.csv", "same file"),
        ("t.csv more/t.csv", "same name"),
        ("t.npz t.csv", "--source"),
        ("t.csv narrow.csv", "columns"),
        ("t.csv renamed.csv", "response"),
        ("t.csv narrow.csv --source a", "one table"),
        ("t.npz t.csv --source a --groups a", "without --groups"),
        ("t.npz --scheduler=", "needs tables"),
    ],
)
def test_inputs_that_do_not_fit_are_refused(run, data, write_table, arguments, reason):
    X, y = data
    os.symlink("t.csv", "link.csv")
    os.link("t.csv", "hard.csv")
    write_table("more/t.csv", "a,b,y", X + 1, y)
    write_table("narrow.csv", "a,y", X[:, 0], y)
    write_table("renamed.csv", "a,b,z", X, y)
    run("sums t.csv -o t.npz")
    run(f"sums {arguments} -o out.npz").refused(reason)
    assert not Path("out.npz").exists()


def test_the_output_may_not_be_an_input_table_under_another_name(run, data):
    os.symlink("t.csv", "link.npz")
    run("sums t.csv -o link.npz").refused("overwrite")


def test_dropping_a_row_is_deleting_it(run, data):
    lines = Path("t.csv").read_text().splitlines(keepends=True)
    Path("holes.csv").write_text("".join([*lines[:5], "1,,2\n", *lines[5:]]))
    assert "dropped 1" in run("sums holes.csv --drop-missing -o s.npz").err
    assert same("s.npz", Sums.from_data(*data))


def test_own_signs(run, data, write_table):
    signs = np.random.default_rng(0).choice([-1, 1], (41, 9))
    write_table("signs.csv", "", signs[:40])
    assert run("sums t.csv --signs signs.csv -o s.npz").code == 0
    assert same("s.npz", Sums.from_data(*data, signs=signs[:40]))
    run("sums t.csv --signs signs.csv --m 20 -o s.npz").refused("m = 10")
    for table, reason in ((signs, "41 rows"), (signs[:39], "39 rows"), (signs[:40] * 2, "+1 or -1")):
        write_table("signs.csv", "", table)
        run("sums t.csv --signs signs.csv -o s.npz").refused("signs.csv", reason)
