"""A program written against a release keeps working. Never edit a release's record."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests import released

RECORDS = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("fixtures/release-*.json")]


def entries(part):
    found = [item for record in RECORDS for item in record[part].items()]
    assert found
    return found


def test_names_and_arguments():
    today = released.library()
    for name, before in entries("library"):
        assert name in today
        if before is not None:
            ordered = [parameter for parameter in before if parameter[1] == "POSITIONAL_OR_KEYWORD"]
            assert today[name][: len(ordered)] == ordered, name
            assert all(parameter in today[name] for parameter in before), name
            assert all(p in before or p[2] != "required" or "VAR" in p[1] for p in today[name]), name


def test_flags():
    today = released.flags()
    for command, flags in entries("flags"):
        assert set(flags) <= set(today[command])


@pytest.mark.parametrize(("line", "keys"), entries("json"))
def test_json_keys(line, keys):
    assert set(keys) <= set(released.json_keys(line))


@pytest.mark.parametrize(("name", "before"), entries("seeded"))
def test_seeded_results(name, before):
    today = released.seeded(released.OPTIONS[name])
    assert [today[key] for key in ("sums", "m", "q")] == [before[key] for key in ("sums", "m", "q")]
    assert np.all(np.abs(np.subtract(today["outer"], before["outer"])) <= 1e-6 * np.diff(before["outer"]))
