import numpy as np
import pytest

from spsbox.interval import gram
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu

pytestmark = pytest.mark.usefixtures("both_tiers")


def naive(columns, weights, signs):
    rows = rational(columns)
    a, b = np.triu_indices(columns.shape[1])
    products = rows[:, a] * rows[:, b] * rational(weights)[:, None]
    return (signs.astype(int).astype(object).T @ products).ravel().tolist()


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("decades", [0, 3, 307])
def test_sums_are_exact(rounding, decades):
    rng = np.random.default_rng(decades)
    for rows, width in ((1, 2), (7, 3), (30, 4)):
        columns = rng.normal(size=(rows, width)) * 10.0 ** rng.integers(-decades, decades + 1, (rows, width))
        columns[rng.random(columns.shape) < 0.2] = 0.0
        columns[0, 0] = -5e-324 if decades > 100 else 1.0
        weights, signs = rng.random(rows), rng.choice([-1.0, 1.0], (rows, 5))
        with fpu(rounding, flush=True):
            found = gram.signed_gram(columns, weights, lambda start, stop, s=signs: s[start:stop], 5)
        assert found.fractions() == naive(columns, weights, signs)


@pytest.mark.parametrize("bits", [19, 20, 21, 39, 40, 41, 53])
def test_full_limbs_over_many_blocks_passes_and_batches(bits, monkeypatch):
    monkeypatch.setattr(gram, "_ROWS_PER_PASS", 20_000)
    monkeypatch.setattr(gram, "_ROWS_PER_TASK", 9_000)
    monkeypatch.setattr(gram, "_BRIEF", 0)
    monkeypatch.setattr(gram, "_MOST_TOTALS", 8)
    rows, top = 30_001, 2**bits - 1
    columns = np.tile([float(top), -float(top)], (rows, 1))
    found = gram.signed_gram(columns, None, lambda start, stop: np.tile([1.0, -1.0], (stop - start, 1)), 2)
    assert found.fractions() == [sign * rows * top**2 for sign in (1, -1, 1, -1, 1, -1)]


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(("rows", "m", "decades"), [(256, 2, 0), (301, 17, 2), (2051, 9, 0), (263, 40, 90)])
def test_long_tables_are_exact_in_buckets_and_by_blas(rounding, rows, m, decades):
    rng = np.random.default_rng(m)
    columns = rng.normal(size=(rows, 2)) * 10.0 ** rng.integers(-decades, decades + 1, (rows, 2))
    weights, signs = rng.random(rows), rng.choice([-1, 1], (rows, m)).astype(np.int8)
    with fpu(rounding, flush=True):
        found = gram.signed_gram(columns, weights, lambda start, stop: signs[start:stop], m)
    assert found.fractions() == naive(columns, weights, signs)


def test_the_bucket_kernel_has_the_same_meaning_as_python(monkeypatch):
    monkeypatch.setattr(gram, "is_machine_code", lambda _: True)
    rng = np.random.default_rng(0)
    columns, signs = rng.normal(size=(259, 2)), rng.choice([-1, 1], (259, 19))
    found = gram.signed_gram(columns, None, lambda start, stop: signs[start:stop], 19)
    assert found.fractions() == naive(columns, np.ones(259), signs)
