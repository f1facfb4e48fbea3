import pickle

import numpy as np

import spsbox
from spsbox import Sums
from spsbox.sums import row_copy
from tests.support import linear_data


def test_the_copy_follows_merges_and_pickles_and_ignores_later_changes():
    X, y = linear_data(0, 30, 2)
    weights, expected = np.arange(30.0), np.column_stack([X, y])
    total = sum(
        Sums.from_data(X[a:b], y[a:b], weights=weights[a:b], first_row=a) for a, b in [(0, 9), (9, 30)]
    )
    X[:], y[:], weights[:] = 0, 0, 0
    parts = pickle.loads(pickle.dumps(total)).row_copy.parts
    assert np.array_equal(np.vstack([part.columns for part in parts]), expected)
    assert np.concatenate([part.weights for part in parts]).tolist() == list(range(30))
    assert np.concatenate([part.counters for part in parts]).tolist() == list(range(30))


def test_long_tables_and_saved_files_have_no_copy(tmp_path, monkeypatch):
    X, y = linear_data(0, 30, 2)
    monkeypatch.setattr(row_copy, "MOST_NUMBERS", 300)
    one, other = Sums.from_data(X, y, source="a"), Sums.from_data(X, y, source="b")
    assert one.row_copy is not None and (one + other).row_copy is None
    assert Sums.from_data(*linear_data(0, 60, 2)).row_copy is None
    one.save(tmp_path / "sums.npz")
    loaded = spsbox.load(tmp_path / "sums.npz")
    assert loaded.row_copy is None and (loaded + Sums.from_data(X[:2], y[:2])).row_copy is None
