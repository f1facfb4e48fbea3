"""Doing what a message says leads to the clean result."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import spsbox

RNG = np.random.default_rng(0)
A, B = RNG.integers(10, 90, (2, 12)) / 10
Y = (1 + 2 * A - 3 * B + RNG.normal(size=12) / 5).round(2)
CLEAN = np.linalg.lstsq(np.column_stack([np.ones(12), A, B]), Y)[0]
NAMED = "--y y --x a,b"


def rows(form, part=slice(None)):
    cells = list(enumerate(zip(A, B, Y, strict=True), 1))[part]
    return "".join(form.format(a=a, b=b, y=y, n=n) + "\n" for n, (a, b, y) in cells)


PLAIN, LABELLED = rows("{a},{b},{y}"), rows("r{n},{a},{b},{y}")
TOP, BOTTOM = rows("r{n},{a},{b},{y}", slice(6)), rows("r{n},{a},{b},{y}", slice(6, None))


def fit(run, *options):
    return run("contains t.csv --intercept --at 0,0,0 --json", *options)


# Each pattern picks the advice out of the message that the step before gave.
@pytest.mark.parametrize(
    ("content", "options", "steps"),
    [
        (f"a,b,y\n{PLAIN}1,2,\n", NAMED, ["--drop-missing"]),
        (f"a,b,y\n1,2,oops\n{PLAIN}", NAMED, ["--drop-missing"]),
        (f"a,b,y\n1,2\n{PLAIN}", NAMED, ["--drop-missing"]),
        (f"id,a,b,y\n{TOP}id,a,b,y\n{BOTTOM}", NAMED, ["--drop-missing"]),
        (f"a,b,y\n1,2,-9999\n-99.9,2,3\n{PLAIN}", NAMED, [r"--missing \S+ --drop-missing"] * 2),
        (f"a,b,y\n1,2,<0.5\n{PLAIN}", NAMED, [r"--missing \S+", "--drop-missing"]),
        (f"id,a,b,y\n{LABELLED}\nMean,5,5,-4\nSD,2,2,7\n", NAMED, [r"--skip-footer \d+"]),
        (f"id,a,b,y\n{LABELLED}Mean,5,5,-4\nSource: us, 2024\n", NAMED, [r"--skip-footer \d+"]),
        (f"a,b,y\n{PLAIN}Means of three, four, or, more\n", NAMED, [r"--skip-footer \d+"]),
        (f"a b y\n{PLAIN.replace(',', ' ')}These are monthly means\n", NAMED, [r"--skip-footer \d+"]),
        (f"id,a,b,y\n{TOP}Subtotal,9,9,9\n{BOTTOM}Total,9,9,9\n", NAMED, [r"--skip-lines [\d,]+"]),
        (
            "t,a,b,y\nGain,10,10,1\nOffset,1,2,3\n" + rows("0.{n},{a},{b},{y}"),
            NAMED,
            [r"--skip-lines [\d-]+"],
        ),
        (f"id,a,b,y\nGain,9,9,1\nMode,DC,DC,DC\nUnit,V,V,V\n{LABELLED}", NAMED, [r"--skip-lines [\d-]+"]),
        ("Monthly mean values\na b y\n" + rows("{a} {b} {y}"), NAMED, [r"--skip \d+"]),
        ('"day","a","b","y"\n' + rows('"2024-03-{n:02}",{a},{b},{y},3'), NAMED, ["--no-row-names"]),
        ("id,a,b,y\n" + rows("{n},{a},{b},{y},3"), NAMED, ["--no-row-names"]),
        ("a,b,y\n" + rows("{a},{b},{y},3"), "", ["--no-row-names"]),
        (f"a,b,y\n10,10,1\nDC,DC,DC\nV,V,V\n{PLAIN}", NAMED, [r"--skip-lines [\d-]+"]),
        (f"a,b,y\n\nm,s,kg\n{PLAIN}", NAMED, [r"--skip-lines \d+"]),
        ("a,b,y,what\n" + rows("{a},{b},{y},") + "2,2,7,SD\n", NAMED, [r"--skip-footer \d+"]),
        ('"farm","a","b","y"\n' + rows('"F{n}",{a},{b},{y},3'), NAMED, ["--no-row-names"]),
        ("a,b,y\n" + LABELLED, "", ["--row-names"]),
        ("rownames,a,b,y\n" + rows("{n},{a},{b},{y}"), "--at 0,0,0,0", [r"--x [a-z]+,\S+"]),
        ("site,a,b,y\n" + rows("north,{a},{b},{y}"), "--at 0,0,0,0", [r"--x [a-z]+,\w+"]),
        ("a;b;y\n" + rows("{a:.3f};{b:.3f};{y:.3f}"), NAMED, ["--decimal point"]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_advice_leads_to_the_clean_result(run, content, options, steps):
    Path("t.csv").write_text(content)
    options = options.split()
    for pattern in steps:
        message = fit(run, *options).err
        assert ("--drop-missing" in message) == ("--drop-missing" in pattern), message
        options += [*shlex.split(re.search(pattern, message)[0]), "--at", "0,0,0"]
    outcome = fit(run, *options)
    assert outcome.json["rows"] == 12
    assert outcome.json["estimate"] == pytest.approx(CLEAN)


@pytest.mark.parametrize(
    "content",
    [
        "a,b,y\n" + rows("{a},{b},"),
        "a,b,y\n" + rows(",{b},{y}", slice(6)) + rows("{a},,{y}", slice(6, None)),
        "a,b,y\n" + rows("{a} kg,{b},{y}"),
        "a,b,y\n" + rows("{a},north,{y}"),
        f"a,b,y\n1,2,NA\n{PLAIN}1,2,3.5*\n{PLAIN}",
    ],
    ids=range(5),
)
def test_dropping_is_not_advised_where_it_loses_every_row_or_a_number(run, content):
    Path("t.csv").write_text(content)
    outcome = fit(run)
    outcome.refused("line ")
    assert "--drop-missing" not in outcome.err


def test_a_dropped_number_is_told(run):
    Path("t.csv").write_text(f"a,b,y\n1,2,<0.5\n{PLAIN}")
    assert "'<0.5'" in fit(run, "--drop-missing").err


def test_the_formula_for_a_text_column_works_as_typed(run):
    body = rows("{a},north,{y}", slice(6)) + rows("{a},south,{y}", slice(6, None))
    Path("t.csv").write_text(f"a,the site,y\n{body}")
    advice = re.search("--formula '.*'", fit(run).err)[0]
    estimate = run("contains t.csv --at 0,0,0 --json", *shlex.split(advice)).json["estimate"]
    assert estimate == pytest.approx(np.linalg.lstsq(np.c_[np.ones(12), A, np.arange(12) > 5], Y)[0])


def test_a_stored_index_is_used_only_by_name(run):
    pd = pytest.importorskip("pandas")
    pd.DataFrame({"a": A, "b": B, "flow": Y, "key": range(100, 112)[::-1]}).set_index("key").sample(
        frac=1, random_state=0
    ).to_parquet("t.csv")
    assert fit(run).json["estimate"] == pytest.approx(CLEAN)
    assert fit(run, "--x", "a,key").json["parameters"] == ["intercept", "a", "key"]
    for formula, names in (("flow ~ .", ["a", "b"]), ("flow ~ a + key", ["a", "key"])):
        assert run("contains t.csv --at 0,0,0 --json --formula", formula).json["parameters"][1:] == names


def test_a_doubt_is_told_once_and_stays_with_saved_sums(run):
    Path("t.csv").write_text(f"a,b,y\n1,2,-9999\n{PLAIN}")
    assert "-9999" in run("sums t.csv -o s.npz").err
    for line in ("box t.csv", "box t.csv --json", "box s.npz", "box s.npz --json", "contains s.npz --at 1,2"):
        outcome = run(line)
        assert (outcome.out + outcome.err).count("--missing -9999") == 1, line


@pytest.mark.parametrize("model", [("--formula", "y ~ a + b"), ("--arx", "0,1,0")])
def test_doubts_reach_the_user_through_a_formula_or_lags(run, model):
    Path("t.csv").write_text(f"a,b,y\n1,2,-9999\n{PLAIN}")
    assert "--missing -9999" in run("sums t.csv -o s.npz", *model).err
    assert any("--missing -9999" in note for note in spsbox.load("s.npz").notes)


def test_contains_says_when_the_residuals_are_only_rounding(run):
    Path("t.csv").write_text("x,y\n" + "".join(f"{i / 10},{(70 + 3 * i) / 100}\n" for i in range(1, 21)))
    assert "only rounding" in run("contains t.csv --intercept --at 0.7,0.3").err


def test_columns_that_only_rounding_tells_apart_are_not_called_a_perfect_fit(run):
    Path("t.csv").write_text("a,b,y\n" + "".join(f"{i},{i / 10},{i * i % 7}\n" for i in range(1, 41)))
    notes = " ".join(run("contains t.csv --at 0,0").err.split())
    assert "collinear except for their last digits" in notes and "only rounding" not in notes


def test_advice_on_the_new_points_says_where_it_applies(run):
    Path("t.csv").write_text(f"a,b,y\n{PLAIN}")
    Path("new.csv").write_text("a,b\n1,2\n3,\n")
    run("predict t.csv --at new.csv").refused("--drop-missing", "spsbox sums first")
    run("sums t.csv -o s.npz")
    assert len(run("predict s.npz --at new.csv --drop-missing --json").json["outer"]) == 1
