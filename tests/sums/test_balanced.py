"""Coverage for one seed, by enumerating every sign pattern of the noise."""

import itertools

import numpy as np
import pytest

import spsbox
from spsbox import Sums
from spsbox.network import PROTOCOLS, Network, diffuse
from spsbox.sums.moments import packed_positions
from spsbox.sums.signs import balanced_codes
from tests.oracle import rational
from tests.support import linear_data

RNG = np.random.default_rng(0)
X, SIZES = RNG.integers(-999, 999, (10, 2)), RNG.integers(1, 9999, 10)


def patterns(count):
    return np.array(list(itertools.product((1, -1), repeat=count)))


def factors(sums):
    """Each row's weight times its signs, (m, rows), from sums whose X is the identity."""
    return sums.moments.gram.ints[:, packed_positions(len(sums.names)).diagonal()[:-1]]


def signs_of(rows=10, **options):
    return factors(Sums.from_data(np.eye(rows), np.zeros(rows), balanced=True, **options)).astype(np.int64)


def rows_above(signs, X, noises):
    """For each noise, how many sign rows rank above row 0 at the true parameters; a tie does."""
    squares = sum(((noises * column) @ signs.T) ** 2 for column in X.T)
    return (squares[:, 1:] >= squares[:, :1]).sum(axis=1)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("m", [2, 16, 128, 512])
def test_every_level_is_exact_for_every_seed(seed, m):
    above = rows_above(signs_of(m=m, seed=seed, first_row=seed), X, patterns(10) * SIZES)
    assert np.bincount(above).tolist() == [1024 // m] * m


@pytest.mark.parametrize("seed", range(3))
def test_with_as_many_sign_rows_as_patterns_only_opposite_ones_tie(seed):
    above = rows_above(signs_of(seed=seed), X, patterns(10) * SIZES)
    assert [np.sum(above >= q) for q in range(1, 1024)] == [1024 - q // 2 * 2 for q in range(1, 1024)]


@pytest.mark.parametrize("seed", range(3))
def test_ties_and_groups_keep_at_least_the_level(seed):
    groups = np.array(list("aabcddefgg"))
    shared = patterns(7)[:, np.unique(groups, return_inverse=True)[1]]
    for above in (
        rows_above(signs_of(m=64, seed=seed), np.ones((10, 1), int), patterns(10) * (np.arange(10) % 3)),
        rows_above(signs_of(m=64, seed=seed, groups=groups), X, shared * SIZES),
    ):
        assert all(np.mean(above >= q) >= 1 - q / 64 for q in range(1, 64))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_truncated_diffusion_keeps_at_least_the_level(protocol):
    ring = Network.from_edges([(k, (k + 1) % 8) for k in range(8)], 8)
    options = {"protocol": protocol, "rounds": 3, "loss": 0.2, "m": 16, "seed": 1}
    sums = diffuse(ring, np.eye(8), np.zeros(8), balanced=True, **options).sums(0)
    weighted = factors(sums)
    assert sums.balanced and sums.wins_ties.all() and sums.rows < 8
    assert np.array_equal(weighted, weighted[0] * signs_of(8, m=16, seed=1))
    above = rows_above(weighted, X[:8].astype(object), (patterns(8) * SIZES[:8]).astype(object))
    assert all(np.mean(above >= q) >= 1 - q / 16 for q in range(1, 16))


@pytest.mark.parametrize(("sizes", "covered"), [(SIZES[:5], 26), ([0, 0, 0, 1, 1], 32)])
def test_regions_cover_as_enumerated(sizes, covered):
    regions = [
        spsbox.confidence_region(X[:5], noise, balanced=True, m=16, q=3) for noise in patterns(5) * sizes
    ]
    assert sum(region.contains([0, 0]) for region in regions) == covered


def test_the_codes_of_a_seed_never_change():
    counters = np.array([0, 1, 2, 10, 63, 64, 2**64 - 1], dtype=np.uint64)
    assert balanced_codes(7, "é", counters, 1024).tolist() == [766, 712, 843, 618, 727, 934, 99]


@pytest.mark.parametrize(("rows", "m"), [(3, 64), (700, 2), (700, 32), (5000, 8)])
def test_the_transform_gives_the_exact_sums(rows, m, both_tiers):
    x, y = linear_data(rows, rows, 1)
    x[::7], weights = x[::7] * 1e-30, np.arange(rows) % 3 / 10
    sums = Sums.from_data(x, y, weights=weights, balanced=True, m=m, first_row=50)
    codes = balanced_codes(0, "", np.arange(50, 50 + rows, dtype=np.uint64), m).tolist()
    signs = [[(-1) ** (j & code).bit_count() for j in range(1, m)] for code in codes]
    given = Sums.from_data(x, y, weights=weights, signs=signs, first_row=50)
    assert sums.moments.gram.fractions() == given.moments.gram.fractions()
    assert sums.moments.pilots.fractions() == given.moments.pilots.fractions()


def test_one_bucket_may_get_every_row():
    value, rows = np.nextafter(2.0, 0), 40_000
    sums = Sums.from_data(np.full(rows, value), np.ones(rows), groups=np.full(rows, 99), balanced=True, m=4)
    assert abs(sums.moments.gram[:, 1]).fractions() == [rows * rational([value])[0]] * 4


def test_chunks_merge_and_save(tmp_path):
    x, y = linear_data(0, 90, 2)
    parts = [
        Sums.from_data(x[a:b], y[a:b], balanced=True, m=32, first_row=a)
        for a, b in ((70, 90), (0, 5), (5, 70))
    ]
    sum(parts).save(tmp_path / "s.npz")
    loaded, whole = spsbox.load(tmp_path / "s.npz"), Sums.from_data(x, y, balanced=True, m=32)
    assert loaded.balanced and loaded.moments.gram.fractions() == whole.moments.gram.fractions()
    with pytest.raises(ValueError, match="balanced signs"):
        loaded + Sums.from_data(x, y, m=32, source="other")


@pytest.mark.parametrize(
    ("options", "m", "q"),
    [({}, 1024, 51), ({"level": 0.9}, 1024, 102), ({"level": 0.75, "m": 8}, 8, 2), ({"q": 3}, 1024, 3)],
)
def test_a_level_is_rounded_up(options, m, q):
    region = spsbox.confidence_region(X, SIZES, balanced=True, **options)
    assert (region.m, region.q) == (m, q)
    assert spsbox.Region(region.sums, level=0.7).q == int(0.3 * m)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"m": 100}, "power of two, such as 64 or 128"),
        ({"signs": np.ones((10, 31))}, "your own signs"),
        ({"m": 16}, "larger m"),
        ({"balanced": "no"}, "True or False"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(ValueError, match=words):
        spsbox.confidence_region(X, SIZES, **{"balanced": True} | options)
