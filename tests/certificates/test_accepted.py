"""The checker accepts what the solver writes, so these outer bounds are tested by proof."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import spsbox
from benchmarks.cases import NAMES
from spsbox.sums import row_copy
from tests.certificates.awkward import certify, check
from tests.dynamics.systems import simulate
from tests.support import linear_data, reference_case, shared

SHARED_NAMES = (
    "paper2 paper3 field2 field3 gauss4 molene norris fir5 fir10 epoch pontius wampler4 filip longley"
)
SLOW = ("fir20", "short20")  # one face is checked here, and all in the benchmark
ALIKE = ("longley", "degree10", "fir10")  # likewise, since the shared cases have them


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def assert_proven(path, result):
    """Every finite number of the result is claimed in the file, and proven."""
    code, text = check(path)
    file, count = json.loads(path.read_text()), 0
    for key in ("outer", "attained"):
        values = getattr(result, key).tolist()
        assert file[key] == [[x if math.isfinite(x) else None for x in row] for row in values]
        count += np.isfinite(values).sum()
    assert count > 0 and (code, text.splitlines()[-1]) == (0, f"VALID: {count} proven."), text
    return text


@pytest.mark.parametrize("name", [name for name in NAMES if name != "fir50"])
def test_the_reference_cases(name, path):
    X, y, options = reference_case(name)
    box = spsbox.confidence_region(X, y, **options).box(certificate=path)
    if name not in SLOW + ALIKE:
        assert_proven(path, box)
        return
    file = json.loads(path.read_text())
    assert all(proof[side]["conflicts"] for proof in file["proofs"] for side in ("lower", "upper"))
    file["attained"] = [[None, None]] * X.shape[1]
    file["outer"] = [[None, box.outer[0, 1]], *file["attained"][1:]]
    assert check(path, file)[1].endswith("VALID: 1 proven.\n")


@pytest.mark.parametrize("name", SHARED_NAMES.split())
def test_the_cases_beside_the_repository(name, path):
    expected = json.loads(shared("cases/expected.json").read_text())[name]
    rows = np.loadtxt(shared(f"cases/{name}.csv"), delimiter=",", skiprows=1)
    signs = np.loadtxt(shared(f"cases/{name}.signs.csv"), delimiter=",")
    options = {"signs": signs, "q": expected["q"], "norm": expected["norm"]}
    assert_proven(path, spsbox.confidence_region(rows[:, :-1], rows[:, -1], **options).box(certificate=path))


def test_awkward_problems_are_proven_or_said_to_be_uncertified(path):
    codes = []
    for seed in range(126):
        notes = " ".join(certify(seed, path).notes)
        code, text = check(path)
        verdict = "INCOMPLETE" if "has no proof" in notes else "VALID"
        assert text.splitlines()[-1].startswith(verdict), (seed, text)
        assert code == ("UNCERTIFIED" in text) == (verdict != "VALID")
        codes.append(code)
    assert codes.count(0) >= 120


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "constraints", ["x1 >= 0, x2 <= 0", "x1 >= 0, x2 >= 0, x3 <= 0", "x1 + x2/3 <= 1, x3 >= -1"]
)
def test_cylinders_that_only_inequalities_bound(seed, constraints, path):
    X, y = linear_data(seed, 20, 4)
    X = np.round(2 * X)
    X[:, 0] = X[:, 1] - 2 * X[:, 2] if seed % 2 else np.arange(20) < 2
    region = spsbox.confidence_region(X, y, m=16, q=3, seed=seed, constraints=constraints)
    region.box(certificate=path)
    code, text = check(path)
    assert code == 0 and "in the whole region" in text, text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Data: 60 rows, with signs from the seed"),
        ({"norm": "plain"}, "norm = 'plain'"),
        ({"weights": np.arange(60) / 7}, "60 weighted rows"),
        ({"groups": np.arange(60) // 2}, "signs as the file's parts say"),
        ({"signs": np.random.default_rng(0).choice([-1, 1], (60, 31))}, "signs as the file's parts say"),
        ({"balanced": True, "seed": -3}, "m = 32, q = 3, seed = -3, norm = 'whitened', balanced = True"),
        ({"constraints": "x1 + 2*x2 = 1"}, "Within: 'x1' + 2 * 'x2' + -1 = 0"),
        ({"search": [(-9, 9), (0, 0), (-9, np.inf)]}, "Within: 'x3' + 9 >= 0"),
        ({"endogenous": [0], "instruments": linear_data(1, 60, 3)[0] ** 3}, "Instruments: 'x2', 'x3', "),
    ],
)
def test_each_option_with_each_question(options, words, path):
    region = spsbox.confidence_region(*linear_data(1, 60, 3), m=32, q=3, **options)
    box = region.box(certificate=path)
    assert words in assert_proven(path, box)
    assert np.array_equal(box.outer, spsbox.Region(region.sums, **region_options(options)).box().outer)
    assert_proven(path, region.predict([[1, 0.1, 3]], certificate=path))
    text = assert_proven(path, region.intervals("x1/3 - x3, x3", weight=0.5, certificate=path))
    assert text.count("Focus of the region below: {'weight': 0.5") == 2
    assert "Proven: 1/3 * 'x1' + -1 * 'x3' <= " in text


def region_options(options):
    return {"q": 3} | {key: options[key] for key in ("norm", "constraints", "search") if key in options}


def test_formulas_and_arx_models(path):
    X, y = linear_data(0, 60, 1)
    frame = pd.DataFrame({"x": X[:, 0], "kind": list("abc") * 20, "y": np.exp(y)})
    box = spsbox.from_formula("np.log(y) ~ x + C(kind)", frame, m=20, q=2).box(certificate=path)
    assert f"on {', '.join(map(repr, box.names))}" in assert_proven(path, box)
    box = spsbox.arx(*simulate([0.8], [1, 0.5], 200), 1, 2, 1, m=20, q=2).box(certificate=path)
    assert "Instruments: " in assert_proven(path, box)


def test_merged_sums_keep_their_rows(path):
    X, y = linear_data(0, 40, 2)
    one, other = (spsbox.Sums.from_data(X[k::2], y[k::2], m=20, source=f"lab {k}") for k in (0, 1))
    assert "Data: 40 rows" in assert_proven(path, spsbox.Region(one + other, q=2).box(certificate=path))


def test_saved_sums_and_long_tables_are_taken_on_trust(path, tmp_path, monkeypatch):
    spsbox.confidence_region(*linear_data(0, 40, 2), m=20, q=2).save(tmp_path / "saved.npz")
    monkeypatch.setattr(row_copy, "MOST_NUMBERS", 100)
    for region in (spsbox.load(tmp_path / "saved.npz"), spsbox.confidence_region(*linear_data(0, 40, 2))):
        box = region.box(certificate=path)
        assert "TAKEN ON TRUST" in assert_proven(path, box) and "on trust" in " ".join(box.notes)


def test_an_empty_region(path):
    region = spsbox.confidence_region(*linear_data(0, 40, 2), m=20, q=2, constraints="x1 >= 50")
    assert region.box(certificate=path).status == "empty"
    code, text = check(path)
    assert code == 0 and "the region is empty" in text and text.count("Proven") == 2


def test_a_path_that_cannot_be_written_is_refused(tmp_path):
    region = spsbox.confidence_region(*linear_data(0, 40, 2))
    for path, words in ((True, "path of a file"), (tmp_path / "absent" / "proof.json", "absent")):
        with pytest.raises((ValueError, OSError), match=words):
            region.box(certificate=path)
