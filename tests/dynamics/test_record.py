import numpy as np
import pytest

from spsbox.dynamics import record as records
from tests.dynamics.systems import simulate, unrolled


def test_rows_are_the_lags_and_a_gap_never_closes():
    y, u = np.arange(100.0, 130), np.arange(30.0)
    y[10], u[20] = np.nan, np.nan
    record, rows, kept = unrolled(y, u, 1, 2, 3)
    times = np.array([t for t in range(4, 30) if not {t, t - 1, t - 3, t - 4} & {10, 20}])
    assert record.columns == ("y[t-1]", "u1[t-3]", "u1[t-4]", "y", "simulated y[t-1]")
    assert np.array_equal(np.flatnonzero(kept), times)
    assert np.array_equal(rows[:, :4], np.column_stack([times + 99, times - 3, times - 4, times + 100]))
    assert "18 of 30. Left out: 4 at the start, for lack of a past; 8 for a missing" in record.notes()[1]


@pytest.mark.parametrize("plan", [{}, {"intercept": True}, {"grouped": True}])
@pytest.mark.parametrize("rows", [30, 300])
def test_instruments_know_nothing_of_the_outputs_that_are_ranked(rows, plan):
    y, u = simulate([1.5, -0.7], [1, 0.5], rows)
    record, table, kept = unrolled(y, u, 2, 2, **plan)
    assert bool(record.opening) == (rows == 300 and "grouped" not in plan)
    changed = y.copy()
    changed[np.argmax(kept) if record.opening else 0 :] *= -3
    _, other, same_rows = unrolled(changed, u, 2, 2, **plan)
    assert np.array_equal(kept, same_rows) and np.array_equal(table[:, 5:], other[:, 5:])


def test_the_first_model_follows_a_noise_free_system():
    y, u = simulate([1.5, -0.7], [1, 0.5], 200, noise=0)
    _, table, _ = unrolled(y + 5, u, 2, 2, intercept=True)
    assert np.allclose(table[:, 5:], table[:, :2], rtol=0, atol=1e-9)


@pytest.mark.parametrize("grouped", [False, True])
def test_chunks_change_no_bit(grouped, monkeypatch):
    monkeypatch.setattr(records, "HEAD", 150)
    y, u = simulate([1.2, -0.4], [1], 400)
    u = np.column_stack([u, np.roll(u, 50)])
    y[[0, 7, 8, 200]] = np.nan
    _, whole, kept = unrolled(y, u, 2, 2, grouped=grouped)
    for cuts in (range(1, 400), [0, 30, 30, 154, 201]):
        _, parts, same_rows = unrolled(y, u, 2, 2, cuts=list(cuts), grouped=grouped)
        assert np.array_equal(whole, parts) and np.array_equal(kept, same_rows)


@pytest.mark.parametrize("pole", [3.0, -2.0, 1.0])
def test_an_unstable_first_model_does_not_overflow(pole):
    y, u = simulate([0.5], [1], 3000)
    y[:90] = simulate([pole], [1], 90, noise=0)[0] / abs(pole) ** 90
    record, table, _ = unrolled(y, u, 1, 1)
    assert 0 < record.opening < 90 and np.abs(table[:, -1]).max() < 1e6


def test_a_step_test_keeps_its_opening_rows():
    record, _, kept = unrolled(simulate([0.5], [1], 200)[0], np.arange(200) > 10, 1, 1, intercept=True)
    assert record.opening == 0 and kept.sum() == 199
