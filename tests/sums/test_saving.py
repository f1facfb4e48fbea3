"""Pilot sums, and the format version that a file needs."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox import Sums
from spsbox.sums.signs import RowSigns
from tests.support import linear_data

FIXTURES = Path(__file__).parents[1] / "fixtures"
X, Y = linear_data(0, 40, 2)
SIGNS = np.random.default_rng(1).choice([-1, 1], (40, 5))


def pilots(sums):
    return sums.moments.pilots.fractions()


def test_pilots_are_sums_under_signs_of_their_own():
    signs = RowSigns(0, "", np.arange(40, dtype=np.uint64), 100)
    table = signs.pilots(0, 40).astype(int)
    assert pilots(Sums.from_data(X, Y)) == Sums.from_data(X, Y, signs=table).moments.gram[1:].fractions()
    assert np.abs(table.T @ signs.ranked(0, 40)).max() < 30


@pytest.mark.parametrize("options", [{"m": 7}, {"signs": SIGNS}, {"balanced": True, "m": 8}])
def test_pilots_do_not_depend_on_the_ranked_signs(options):
    assert pilots(Sums.from_data(X, Y, **options)) == pilots(Sums.from_data(X, Y))


def test_pilots_follow_groups_and_merge_and_save(tmp_path):
    groups = np.arange(40) % 9
    parts = [Sums.from_data(X[k::2], Y[k::2], groups=groups[k::2], source=str(k)) for k in (0, 1)]
    sum(parts).save(tmp_path / "s.npz")
    assert pilots(spsbox.load(tmp_path / "s.npz")) == pilots(Sums.from_data(X, Y, groups=groups))
    without = dataclasses.replace(parts[0], moments=dataclasses.replace(parts[0].moments, pilots=None))
    assert (without + parts[1]).moments.pilots is None is (parts[1] + without).moments.pilots


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({"groups": np.arange(40) / 2}, 1),
        ({"balanced": True, "m": 4}, 2),
        ({"endogenous": 0, "instruments": np.cos(X)}, 2),
    ],
)
def test_a_file_gets_version_2_only_if_the_first_release_would_misread_it(tmp_path, options, version):
    spsbox.Region(Sums.from_data(X, Y, **options), q=1).save(tmp_path / "r.npz")
    assert np.load(tmp_path / "r.npz")["spsbox_version"] == version


def test_sums_of_version_2_keep_their_meaning():
    rows = np.arange(1.0, 13)
    model = {"endogenous": 0, "instruments": np.column_stack([rows % 3, rows % 5]), "intercept": True}
    today = Sums.from_data(rows**2 % 7, rows**3 % 11 / 8, **model, balanced=True, m=4, seed=3)
    loaded = spsbox.load(FIXTURES / "v2-sums.npz")
    assert loaded.recipe == today.recipe and pilots(loaded) == pilots(today)
    assert loaded.moments.gram.fractions() == today.moments.gram.fractions()
