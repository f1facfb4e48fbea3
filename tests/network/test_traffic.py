import math

import numpy as np
import pytest

from spsbox.demo import demo_data
from spsbox.network import Network, critical_size, diffuse, predicted_traffic

PATH = Network.from_edges([(0, 1), (1, 2), (2, 3)], 4)


def run(network, protocol, n=2, m=10, **options):
    return diffuse(network, *demo_data(network.size, n)[:2], protocol=protocol, m=m, **options)


def structured(size, seed):
    yield Network.generate("tree", size, seed=seed)
    yield Network.generate("clusters", size, seed=seed, clusters=1 + seed % min(size, 6))
    yield Network.generate("binary", 2 ** (1 + size % 6) - 1)
    yield Network.from_edges([(k, k + 1) for k in range(size - 1)], size).spanning_tree(seed % size)


@pytest.mark.parametrize(("size", "tas", "mf"), [(15, 1050, 339), (63, 4650, 5955)])
def test_the_known_counts_on_binary_trees(size, tas, mf):
    tree = Network.generate("binary", size)
    assert (run(tree, "tas").traffic, run(tree, "mf").traffic) == (tas, mf)


def test_the_hybrid_halves_the_traffic_on_63_nodes():
    assert run(Network.generate("binary", 63), "hybrid").traffic <= 4650 / 2


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 7, 9, 11, 14, 17, 18, 20, 25, 33, 34, 70])
def test_counts_equal_the_formulas_and_the_hybrid_never_sends_more(size):
    """Between one and two sums' worth of rows, a greedy choice between rows and sums would lose to MF."""
    for seed, (n, m) in enumerate([(2, 10), (1, 2), (3, 4)], start=size):
        for network in structured(size, seed):
            tas, mf, hybrid = (run(network, protocol, n, m) for protocol in ("tas", "mf", "hybrid"))
            assert tas.traffic == predicted_traffic(network, "tas", n=n, m=m)
            assert mf.traffic == predicted_traffic(network, "mf", n=n, m=m)
            assert hybrid.traffic <= min(tas.traffic, mf.traffic)
            assert tas.complete and mf.complete and hybrid.complete


@pytest.mark.parametrize(("n", "m"), [(1, 2), (2, 10), (5, 40)])
def test_the_critical_size_is_where_the_binary_formulas_cross(n, m):
    size = critical_size(n, m)
    assert math.isclose((3 * size - 3) * m * (n + n * (n + 1) / 2), (size**2 + 1) * (n + 1))
    for tree in (Network.generate("binary", 2**k - 1) for k in range(2, 11)):
        tas, mf = (predicted_traffic(tree, protocol, n=n, m=m) for protocol in ("tas", "mf"))
        assert (tas < mf) == (tree.size > size)


def test_counts_on_a_path_with_no_schedule():
    assert [run(PATH, "pf", rounds=r).traffic for r in range(4)] == [
        0,
        3 * 4,
        3 * (4 + 10),
        3 * (4 + 10 + 14),
    ]
    assert [run(PATH, "mf", rounds=r).traffic for r in (1, 2, 3, 99)] == [12, 30, 42, 48]
    assert [run(PATH, protocol).rounds for protocol in ("pf", "mf")] == [3, 3]
    for protocol in "tas", "metropolis", "perron":
        assert run(PATH, protocol, rounds=2).traffic == 2 * 4 * 50


def test_bytes_include_tags_and_the_length_of_exact_numbers():
    assert run(PATH, "mf", rounds=1).bytes == 4 * (3 * 8 + 1)
    assert run(PATH, "mf", rounds=1, signs=np.ones((4, 9))).bytes == 4 * (3 * 8 + 1 + 2)
    tas, consensus = (run(PATH, protocol, rounds=1).bytes for protocol in ("tas", "perron"))
    assert 4 * 60 * 13 < tas < consensus  # 60 products of two doubles


def test_a_lost_packet_was_still_sent():
    tree = Network.generate("binary", 15)
    assert run(tree, "tas", loss=0.5).traffic == 1050


def test_formulas_exist_only_where_the_paper_has_them():
    with pytest.raises(ValueError, match="tree"):
        predicted_traffic(PATH, "tas", n=2, m=10)
    with pytest.raises(ValueError, match="'pf'"):
        predicted_traffic(PATH.spanning_tree(), "pf", n=2, m=10)
