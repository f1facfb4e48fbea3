import tracemalloc

import numpy as np
import pytest

from spsbox import Sums
from spsbox.demo import demo_data
from spsbox.sums import shards
from spsbox.sums.shards import Recipe, sum_table
from spsbox.sums.terms import Terms
from spsbox.tables import ReadOptions, open_table
from spsbox.tables.columns import SignsFile, choose_roles, read_rows

ROWS = 9000  # enough for several chunks of text


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(("batch", "threads"), [(1 << 21, 1), (3001, 1), (3001, 2), (5000, 5)])
def test_batches_and_threads_change_no_bit(tmp_path, monkeypatch, batch, threads):
    monkeypatch.setattr(shards, "BATCH_NUMBERS", batch)
    X, y, _ = demo_data(ROWS, 2)
    weights = np.arange(ROWS) % 4 / 3
    table = open_table(write(tmp_path / "t.csv", "a,w,b,y", X[:, 0], weights, X[:, 1], y))
    recipe, seen = Recipe(Terms(("a", "b"), True, 2), "y", 10, 3), []
    sums = sum_table(
        table, choose_roles(table, weights="w"), recipe, "s", threads=threads, progress=seen.append
    )
    whole = Sums.from_data(X, y, m=10, seed=3, source="s", weights=weights, intercept=True, degree=2)
    assert sums.moments.gram.fractions() == whole.moments.gram.fractions()
    assert (sums.rows, sums.spans, seen[-1]) == (whole.rows, whole.spans, ROWS)


def test_given_signs_follow_their_rows_across_chunks_and_drops(tmp_path):
    X, y, _ = demo_data(ROWS, 2)
    y[::7] = np.nan
    signs = np.random.default_rng(0).choice([-1, 1], (ROWS, 19))
    table = open_table(write(tmp_path / "t.csv", "a,b,y", X, y), ReadOptions(drop_missing=True))
    rows = read_rows(table, choose_roles(table), SignsFile(str(write(tmp_path / "s.csv", "", signs))))
    assert np.array_equal(rows.signs, signs[~np.isnan(y)])
    assert np.array_equal(rows.X, X[~np.isnan(y)])


def test_memory_does_not_grow_with_the_rows(tmp_path):
    def peak(rows):
        np.save(tmp_path / "t.npy", np.random.default_rng(0).integers(-9, 9, (rows, 3)).astype(float))
        table = open_table(tmp_path / "t.npy")
        roles = choose_roles(table)
        tracemalloc.start()
        try:
            assert sum_table(table, roles, Recipe(Terms(roles.x), roles.y, 2, 0), threads=1).rows == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2_000_000) < 1.5 * peak(700_000)
