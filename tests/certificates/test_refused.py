"""Forged and damaged certificates. Every check in the checker is the one that stops at least one of them."""

import ast
import itertools
import json
import random
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox import verify
from spsbox.sums.signs import wins_ties
from tests.certificates.awkward import check

FIXTURE = (Path(__file__).parents[1] / "fixtures" / "v1-certificate.json").read_text()
GENUINE = json.loads(FIXTURE)  # m = 8 and q = 2, within a = b and c ≥ 1/4
SOURCE = Path(verify.__file__).read_text("utf-8")
NO_CLAIMS = [[None, None]] * 3
UPPER = "proofs.0.upper"
LONG = 10**3900


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def forged(changes):
    """The fixture, with the entries at some dotted paths replaced."""
    file = json.loads(FIXTURE)
    for place, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in place.split("."))
        entry = file
        for key in parents:
            entry = entry[key]
        entry[last] = json.loads(json.dumps(value))
    return file


def conflict(rows, sides, multipliers):
    return {"rows": rows, "sides": sides, "multipliers": multipliers}


def model(n, m, rows, **more):
    """Another model, with one direction and no claim."""
    side = {"conflicts": None, "witness": None}
    return {
        "columns": list(map(str, range(n + 1))),
        "n": n,
        "instruments": list(range(n)),
        "m": m,
        "equalities": [],
        "inequalities": [],
        "data": {"rows": rows, "parts": [{"source": "", "counters": list(range(len(rows)))}]},
        "directions": [[1] * n],
        "outer": [[None, None]],
        "attained": [[None, None]],
        "proofs": [{"focus": None, "lower": side, "upper": side}],
    } | more


def claiming(conflicts):
    return {"outer.0.1": 0, f"{UPPER}.conflicts": conflicts}


def witness_moved(step):
    point = [Fraction(x) + t for x, t in zip(GENUINE["proofs"][0]["upper"]["witness"], step, strict=True)]
    return {f"{UPPER}.witness": [f"{x.numerator}/{x.denominator}" for x in point], "attained.0.1": 2}


# Each makes a false claim, and has one fault only.
INVALID = {
    "is false": {"outer.0.1": GENUINE["attained"][0][1] - 1e-12},
    "holds no conflict": claiming([]),
    "multiplier that is not positive": claiming([conflict([], [[0, 0]], [-1])]),
    "no term that must be negative": claiming([conflict([], [[0, 3]], [1])])
    | {"inequalities": [*GENUINE["inequalities"], [0, 0, 0, 0]]},
    "falls short": {"attained.0.1": 2},
    "breaks an equality": witness_moved([1, -1, 0]),
    "breaks an inequality": {"inequalities": [*GENUINE["inequalities"], [-1, 0, 0, 1]]},
    "is not in the region": witness_moved([1, 1, 0]),
    "the bounds of an empty region meet": {"proofs.0.empty": GENUINE["outer"][0]},
}
TRIPLES = [conflict(list(rows), [], []) for rows in np.arange(1, 91).reshape(-1, 3).tolist()]
UNREADABLE = {
    "not an spsbox certificate": {"format": "other"},
    "its version, 2, needs a newer checker": {"version": 2},
    "is 8, but its limits are 1 and 7": {"q": 8},
    "its limits are 2 and 65536": {"m": 2**40},
    "its limits are 2 and 200": {"columns": ["a"] * 201},
    "a list does not hold the 3 numbers it should": {"directions.0": [1, 0, "1e999999999"]},
    "the norm is unknown": {"norm": "other"},
    "m is no power of two": {"m": 7, "balanced": True},
    "the focus is unfit": {"proofs.0.focus": {"weight": 0.5, "directions": [[1, 0, 0]]}},
    "two parameters have one name": {"columns.1": "a"},
    "the signs do not fit the rows": {"data.parts.0.counters": [0, 1]},
    "a row lacks m - 1 signs": {"data.parts": [{"signs": ["+-"] * 14}]},
    "a weight is negative": {"data.weights": [-1] * 14},
    "a number is past the limit of 4000 digits": {"outer.0.1": 10**4000},
    "a common denominator is past": model(
        1, 8, [[f"1/{LONG + k % 9}", 1] for k in range(9)] + [[0, 0]] * 20_000
    ),
    "summing is past": model(99, 2**16, [[0] * 100] * 9),
    "multiplying the rows is past": model(99, 3, [[LONG] + [0] * 99] * 30),
    "an inverse is past": model(40, 3, [[LONG] + [0] * 40]),
    "the norm is past": model(12, 2**11, [[LONG] + [0] * 12]),
    "testing the flats is past": model(40, 8, [[0] * 41], flats=[[LONG] + [0] * 40] * 200),
    "an exact test is past": model(32, 8, [[0] * 33], directions=[[LONG] * 32])
    | claiming([conflict([], [[0, 1]], [1])]),
    "a witness is past": model(40, 8, [[0] * 41])
    | {"attained.0.1": 0, f"{UPPER}.witness": [f"1/{LONG + k}" for k in range(20)] * 2},
    "a list of conflicts is past": model(1, 2**16, [[0, 0]]) | claiming([{"rows": [1]}] * 125_000),
    "it is past the limit on search effort": model(1, 91, [[0, 0]], q=61) | claiming(TRIPLES),
}
TEXTS = {
    "a key occurs twice": FIXTURE.replace('"outer"', '"outer":[[1,1]],"outer"'),
    f"it is past the limit of {2**22} bytes": FIXTURE + " " * 2**22,
    "cut short": FIXTURE[:-40],
    "damaged, or not an spsbox certificate (RecursionError": "[" * 10**5,
    "(KeyError: 'format')": "{}",
    "(UnicodeDecodeError": "PK\xff",
}


def checks():
    """Each statement of the checker that refuses something."""
    tree = ast.parse(SOURCE)
    helpers = ("require", "expect", "afford")
    nodes = (n for top in tree.body if getattr(top, "name", "") not in helpers for n in ast.walk(top))
    return [n for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "") in helpers]


def test_the_first_version_of_the_format_is_read(path):
    code, text = check(path, GENUINE)
    assert code == 0 and "Proven: 'c' >= 0.25 in the whole region" in text and "VALID: 12 proven" in text


@pytest.mark.parametrize("words", INVALID)
def test_a_false_claim_is_refused_and_passes_without_its_check(words, path, capsys):
    code, text = check(path, forged(INVALID[words]))
    assert code == 1 and text.startswith("INVALID") and words in text
    (call,) = (call for call in checks() if words in ast.unparse(call))
    lines = SOURCE.splitlines()
    lines[call.lineno - 1] = lines[call.lineno - 1].replace("require(", "slice(")
    mutant = {"__name__": "mutant"}
    exec("\n".join(lines), mutant)
    assert mutant["main"](str(path)) == 0


@pytest.mark.parametrize("words", [*UNREADABLE, *TEXTS])
def test_what_cannot_be_checked_gets_its_cause(words, path, monkeypatch):
    monkeypatch.setattr(verify, "MOST_BYTES", 2**22)
    monkeypatch.setattr(verify, "MOST_SEARCH", 10**5)
    path.write_text(TEXTS[words] if words in TEXTS else json.dumps(forged(UNREADABLE[words])), "latin-1")
    code, text = check(path)
    assert code == 2 and text.startswith("Cannot check") and words in text


def test_no_check_lacks_a_case_that_names_its_message():
    """So removing any one of them fails one of the two tests above."""
    messages = []
    for call in checks():
        text = ast.unparse(call.args[call.func.id != "afford"]).lstrip("f")[1:-1]
        pieces = re.split("{.*?}", text + " is past" * (call.func.id == "afford"))
        cases = INVALID if call.func.id == "require" else UNREADABLE | TEXTS
        pattern = ".*".join(map(re.escape, pieces))
        assert any(words in ".".join(pieces) or re.search(pattern, words) for words in cases), text
        messages.append(text)
    assert len(set(messages)) == len(messages) > 25


@pytest.mark.parametrize(("row", "end"), list(itertools.product(range(3), range(2))))
def test_each_bound_is_refused_once_it_cuts_the_region(row, end, path):
    inward = 1e-12 if end == 0 else -1e-12
    assert check(path, forged({f"outer.{row}.{end}": GENUINE["attained"][row][end] + inward}))[0] == 1
    assert check(path, forged({f"outer.{row}.{end}": GENUINE["outer"][row][end] - inward}))[0] == 0


def test_a_conflict_may_be_dropped_only_if_it_is_not_needed(path):
    conflicts, codes = GENUINE["proofs"][0]["lower"]["conflicts"], []
    for dropped in conflicts:
        rest = [each for each in conflicts if each is not dropped]
        pairs = map(set, itertools.combinations(range(1, 8), 2))
        codes.append(check(path, forged({"proofs.0.lower.conflicts": rest}))[0])
        assert codes[-1] == any(not any(set(each["rows"]) <= pair for each in rest) for pair in pairs)
    assert set(codes) == {0, 1}


def is_cut(file):
    """Does the solver find a point of the file's region outside its `outer`?"""
    rows, options = np.array(file["data"]["rows"]), {key: file[key] for key in ("m", "q", "seed", "norm")}
    region = spsbox.confidence_region(rows[:, :3], rows[:, 3], constraints="x1 = x2, x3 >= 0.25", **options)
    return ((region.box().attained - file["outer"]) * [-1, 1] > 0).any()


@pytest.mark.parametrize(
    "change", [{"q": 1}, {"seed": 1}, {"data.rows.6.3": -7.0}, {"norm": "plain"}, {"m": 12}]
)
def test_a_changed_problem_that_makes_a_bound_false(change, path):
    file = forged(change | {"attained": NO_CLAIMS})
    assert is_cut(file) and not is_cut(GENUINE)
    assert check(path, file)[1].startswith("INVALID")


def test_where_everything_ties_the_order_of_ties_decides(path):
    wins = wins_ties(0, 8)
    winners, losers = int(wins.sum()), [conflict([j], [], [1]) for j in range(1, 8) if not wins[j - 1]]
    assert 0 < winners < 7
    reached = {"attained.0.1": 5, f"{UPPER}.witness": [5]}
    for q, is_empty in ((winners, False), (winners + 1, True)):
        tied = model(1, 8, [[1, 1]], q=q)
        assert check(path, forged(tied | reached))[0] == is_empty
        assert check(path, forged(tied | claiming(losers)))[0] == (not is_empty)
        assert check(path, forged(tied | claiming(losers) | {"balanced": True}))[0] == 1


def test_a_bound_without_a_proof_is_never_passed(path):
    code, text = check(path, forged(claiming(None)))
    assert code == 1 and "UNCERTIFIED: 'a' <= 0\n" in text and "Proven: 'a' <= 0 " not in text
    assert text.endswith("INCOMPLETE: 1 uncertified, 11 proven.\n")


def test_what_is_printed_tells_the_data_and_cannot_be_steered(path):
    text = check(path, forged({"columns.0": "a\x1b[2J\nProven: \u202e\ud800"}))[1]
    assert text.replace("\n", "").isprintable() and text.endswith("VALID: 12 proven.\n")
    unclaimed = {"outer": NO_CLAIMS, "attained": NO_CLAIMS}
    changes = [{}, {"data.rows.0.0": 2.25}, {"data.weights": [1] * 14}, {"data.parts.0.counters.0": 99}]
    texts = [check(path, forged(unclaimed | change))[1] for change in changes]
    assert len(set(texts)) == 4 and ["signs from the seed" in text for text in texts] == [1, 1, 1, 0]


def places(entry, prefix=""):
    for key, value in entry.items() if isinstance(entry, dict) else enumerate(entry):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from itertools.islice(places(value, f"{prefix}{key}."), 40)


def test_fuzzed_files_get_a_verdict_and_no_false_bound_passes(path):
    rng, everywhere, codes = random.Random(0), list(places(GENUINE)), []
    odd = [
        None,
        True,
        -1,
        0,
        1,
        2,
        0.9,
        10**30,
        1e308,
        5e-324,
        np.nan,
        np.inf,
        "",
        "1/0",
        "-1/3",
        "\x1b",
        [],
        {},
    ]
    for trial in range(600):
        place, value = rng.choice(everywhere), rng.choice([*odd, [rng.choice(odd)], [rng.choice(odd)] * 3])
        file = forged({place: value})
        data = bytearray(json.dumps(file if trial % 4 else GENUINE).encode())
        if trial % 4 == 0:
            start = rng.randrange(len(data))
            data[start : start + rng.choice([0, 1, 9, 10**6])] = rng.choice(
                [rng.randbytes(1), b"-", b"9", b""]
            )
        path.write_bytes(data)
        code, text = check(path)
        codes.append(code)
        assert text.replace("\n", "").isprintable()
        assert text.splitlines()[-1].startswith([("VALID",), ("INVALID", "INCOMPLETE"), ("Cannot",)][code])
        if code == 0 and trial % 4 and place.startswith("outer"):
            for claims, reached in zip(file["outer"], GENUINE["attained"], strict=True):
                low, high = (r if x is None else Fraction(x) for x, r in zip(claims, reached, strict=True))
                assert low <= reached[0] and reached[1] <= high
    assert min(map(codes.count, (0, 1, 2))) > 20
