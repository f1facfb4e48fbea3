from pathlib import Path

import numpy as np
import pytest

from spsbox.bench import comparison
from tests.support import linear_data


@pytest.fixture(autouse=True)
def short_ladders(monkeypatch):
    monkeypatch.setattr(comparison, "_RUNGS", 1)


@pytest.fixture
def line(tmp_path):
    rows = np.column_stack(linear_data(0, 40, 1))
    np.savetxt(tmp_path / "line.csv", rows, delimiter=",", header="$x_1$,y", comments="")
    return "line.csv --intercept --m 20"


def test_without_input_it_compares_on_the_demo(run):
    record, demo = run("bench --time-limit 20 --seed 3 --json").json, run("demo --seed 3 --json").json
    for key in ("parameters", "estimate", "level", "m", "q", "norm", "seed", "rows", "status"):
        assert record[key] == demo[key]
    assert record["hull"] == demo["attained"] and record["reference_volume"] > 0
    box, *_, grid = record["runs"]
    assert (box["method"], box["volume_errors"], grid["method"]) == ("box", [None, None], "grid")
    assert np.shape(grid["face_errors"]) == (3, 2) and grid["cut_off"] > 0


def test_a_table_gets_text_and_a_picture(run, line):
    outcome = run(f"bench {line} --time-limit 20 -o bench.png")
    assert outcome.code == 0, outcome.err
    for words in ("paving without contraction", "an axis", "cut off", "MB", "$x_1$"):
        assert words in outcome.out
    assert Path("bench.png").read_bytes().startswith(b"\x89PNG")


def test_an_empty_region_is_a_result(run, line):
    record = run(f"bench {line} --search 50:60 --json").json
    assert (record["status"], record["runs"], record["reference_volume"]) == ("empty", [], None)


def test_bad_input_is_refused(run, line):
    run("bench --intercept").refused("--intercept", "no INPUT")
    run("bench --time-limit 0").refused("--time-limit")
    run("bench -o bench.gif").refused(".gif")
    run("bench absent.csv").refused("absent.csv")
    run(f"bench {line} -o line.csv").refused("overwrite")
