"""Seeded fuzzing of the options: a result or a message, never a traceback."""

import contextlib
import math
import random
from pathlib import Path

import pytest

from spsbox.cli.options import Confidence, parse_names, parse_numbers

ODD = [
    "",
    " ",
    "-",
    "-1",
    "0",
    "nan",
    "inf",
    "-inf",
    "1e999",
    "1e-320",
    "9" * 30,
    "9" * 5000,
    "1,2",
    ":",
    ",",
]
ODD += ["1:0", "a", "y", "a,,b", '"a', "a\nb", "\x1b[31m", "[/b]", "\udcff", "٣", "é", ".", "t.csv", "s.npz"]
GOOD = {
    "--y": "y", "--x": "a", "--degree": "2", "--weights": "b", "--groups": "a", "--source": "lab",
    "--level": "0.9", "--m": "20", "--q": "2", "--seed": "1", "--norm": "plain", "--search": "-1:1",
    "--signs": "t.csv", "--skip": "1", "--delimiter": ",", "--decimal": ".", "--encoding": "utf-8",
    "--sheet": "1", "--tol": "0.1", "--memory-limit": "100", "--threads": "2",
}  # fmt: skip
SWITCHES = ["--intercept", "--json", "--no-header", "--drop-missing"]
COMMANDS = [
    ("box", {}),
    ("pave --eps 0.2", {"--eps": "0.5", "--frame": "whitened"}),
    ("contains --at 0,0", {"--at": "1,2"}),
    ("predict --at new.csv", {"--at": "new.csv"}),
    ("sums -o out.npz", {}),
]


@pytest.mark.parametrize(("command", "own"), COMMANDS)
def test_any_options_give_a_result_or_a_message(run, data, command, own):
    draw, flags, codes = random.Random(command), GOOD | own, set()
    run("sums t.csv -o s.npz")
    Path("new.csv").write_text("a,b\n1,2\n")
    for _ in range(35):
        words = [draw.choice(["t.csv", "t.csv", "s.npz"]), *draw.sample(SWITCHES, draw.randrange(2))]
        for flag in draw.sample(sorted(flags), draw.randint(1, 2)):
            words += [flag, draw.choice(ODD) if draw.random() < 0.7 else flags[flag]]
        outcome = run(f"{command} --time-limit 0.2", *words)
        codes.add(outcome.code)
        assert (outcome.out if outcome.code == 0 else outcome.err).strip(), words
        assert "\x1b" not in outcome.out + outcome.err, words
        if outcome.code == 0 and "--json" in words:
            assert outcome.json["rows"] > 0
    assert codes == {0, 2}


def test_the_parsers_give_sound_values_or_a_value_error():
    draw, parsed = random.Random(0), 0
    pieces = [*'0159-+.,:,: e"\n\r\0_−', "inf", "nan", "1e400"]
    for _ in range(20_000):
        text = "".join(draw.choices(pieces, k=draw.randrange(7)))
        with contextlib.suppress(ValueError):
            assert all(isinstance(name, str) for name in parse_names(text, "--x"))
        with contextlib.suppress(ValueError):
            values = parse_numbers(text, "--at")
            assert len(values) == text.count(",") + 1
            assert all(map(math.isfinite, values))
        with contextlib.suppress(ValueError):
            box = Confidence(search=text).search_box()
            ranges = box if isinstance(box, list) else [box]
            assert len(ranges) == text.count(":")
            assert all(lo <= hi for lo, hi in ranges)
            parsed += 1
    assert parsed > 100


def test_a_name_with_a_comma_goes_in_quotes():
    assert parse_names('a, "b, c" ,d', "--x") == ["a", "b, c", "d"]


def test_a_repeated_list_adds_up(run, data):
    assert run("contains t.csv --x b --x a --at 1,2 --json").json["parameters"] == ["b", "a"]
    run("contains t.csv --x a,b --x a --at 1,2").refused("'a' twice")


def test_an_output_name_that_suggests_another_format_gets_a_note(run, data):
    assert "whatever its name suggests" in run("sums t.csv -o s.CSV").err
    assert "whatever its name suggests" in run("predict t.csv --at t.csv -o p.xlsx").err
    for line in ("sums t.csv -o s.npz", "sums t.csv -o north.2024", "predict t.csv --at t.csv -o p.csv"):
        assert "suggests" not in run(line).err
