import itertools
import math

import numpy as np
import pytest

from spsbox.network import TOPOLOGIES, Network
from spsbox.network.tags import Runs


def links(network):
    return set(map(tuple, network.edges.tolist()))


def hops(network, start):
    found, frontier = {start: 0}, [start]
    for node in frontier:
        for a, b in links(network):
            if node in (a, b) and (other := a + b - node) not in found:
                found[other] = found[node] + 1
                frontier.append(other)
    return found


@pytest.mark.parametrize(("size", "seed"), [(2, 0), (3, 1), (12, 2), (12, -2), (60, 3)])
def test_a_random_network_is_connected_and_links_what_is_in_range(size, seed):
    network = Network.generate("random", size, seed=seed)
    points, reach = network.positions, math.sqrt(math.log2(size) / (2 * size))
    pairs = itertools.combinations(range(size), 2)
    assert links(network) == {(a, b) for a, b in pairs if math.dist(points[a], points[b]) <= reach}
    assert len(hops(network, 0)) == size
    assert points.min() >= 0 and points.max() <= 1


def test_a_random_tree_keeps_the_shortest_paths_of_its_network():
    network, tree = (Network.generate(kind, 50, seed=4) for kind in ("random", "tree"))
    assert len(tree.edges) == 49 and links(tree) <= links(network)
    assert hops(tree, 0) == hops(network, 0)
    assert links(network.spanning_tree(seed=5)) != links(tree)
    assert hops(network.spanning_tree(7), 7) == hops(network, 7)


def test_binary_tree_and_clusters():
    assert links(Network.generate("binary", 7)) == {(0, 1), (0, 2), (1, 3), (1, 4), (2, 5), (2, 6)}
    clusters = Network.generate("clusters", 140)
    assert set(clusters.heads) == set(range(20))
    members = {(clusters.heads[node], node) for node in range(20, 140)}
    assert links(clusters) == members | set(itertools.combinations(range(20), 2))


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_the_seed_fixes_the_network(topology):
    first, again, other = (links(Network.generate(topology, 31, seed=seed)) for seed in (1, 1, 2))
    assert first == again
    assert (first == other) == (topology == "binary")


def test_own_links_are_tidied_and_may_leave_nodes_out():
    network = Network.from_edges([(1, 0), (0, 1), (2, 2), (3, 4)], 6)
    assert links(network) == {(0, 1), (3, 4)}
    assert network.unreachable(3).tolist() == [0, 1, 2, 5]
    assert network.spanning_tree(4).parents.tolist() == [-1, 0, -1, 4, -1, -1]
    assert links(Network.from_positions([[0, 0], [3, 4], [3, 9.5]], 5)) == {(0, 1)}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Network.from_edges([(0, 1), (1, 7)], 5), r"\(1, 7\) leads to unknown node 7"),
        (lambda: Network.from_edges([(-1, 1)], 5), "unknown node -1"),
        (lambda: Network.from_edges([(0, 1.5)], 5), "unknown node 1.5"),
        (lambda: Network.from_edges([(0, 1, 2)], 5), "shape"),
        (lambda: Network.generate("binary", 20), "15 or 31, not 20"),
        (lambda: Network.generate("ring", 20), "'ring'"),
        (lambda: Network.generate("tree", 0), "at least 1"),
        (lambda: Network.generate("tree", 10**9), "limit"),
        (lambda: Network.generate("tree", 9, clusters=2), "clusters"),
        (lambda: Network.generate("clusters", 3, clusters=4), "3 nodes cannot form 4"),
        (lambda: Network.generate("clusters", 100_000), "fewer clusters"),
        (lambda: Network.from_positions([[0, math.nan]], 1), "NaN"),
        (lambda: Network.from_positions([[0, 0]], 0), "radio range"),
        (lambda: Network.from_positions(np.arange(8000.0)[:, None], 1e9), "shorten"),
        (lambda: Network.generate("binary", 7).unreachable(7), "node 7 is out of range"),
        (lambda: Network.generate("binary", 7).spanning_tree(-1), "root -1 is out of range"),
    ],
)
def test_bad_networks_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_runs_behave_as_bit_masks():
    def runs(mask):
        return Runs(bit for bit in range(7) if (mask ^ mask << 1) >> bit & 1)

    for a, b in itertools.product(range(64), repeat=2):
        assert (runs(a) & runs(b), runs(a) | runs(b), runs(a) ^ runs(b)) == tuple(
            map(runs, (a & b, a | b, a ^ b))
        )
        assert (runs(a).bit_count(), bool(runs(a))) == (a.bit_count(), bool(a))
