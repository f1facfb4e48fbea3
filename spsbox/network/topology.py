"""Who hears whom, and on trees and clusters who speaks when."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spsbox import checks
from spsbox.interval.dyadic import Floats, Ints

TOPOLOGIES = ("random", "tree", "binary", "clusters")
MAX_NODES = 1_000_000
MAX_EDGES = 20_000_000
CLUSTER_SIZE = 7  # the paper's mean, head included


def stream(seed: int, purpose: str) -> np.random.RandomState:
    """Draws that are independent of the signs, of the demo's data and of every other purpose's."""
    key = f"{purpose}:{checks.whole_number(seed, 'seed')}"
    return np.random.RandomState(list(key.encode()))  # unlike Generator's, its stream never changes


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes 0..size−1 and their two-way links. Make one with `generate`, `from_edges` or `from_positions`."""

    size: int
    edges: Ints  # (links, 2), the smaller node first
    positions: Floats | None = None  # (size, dimensions)
    kind: str = "custom"  # or one of TOPOLOGIES
    parents: Ints | None = None  # on a tree, each node's parent; −1 at a root
    heads: Ints | None = None  # on clusters, each node's head

    @classmethod
    def generate(cls, topology: str, size: int, *, seed: int = 0, clusters: int | None = None) -> Network:
        """One of the paper's topologies. `clusters` is the number of heads: by default one node in seven."""
        size = _checked_size(size)
        if topology not in TOPOLOGIES:
            raise ValueError(f"topology must be one of {', '.join(TOPOLOGIES)}, not {topology!r}")
        if topology == "clusters":
            return _clusters(size, max(1, round(size / CLUSTER_SIZE)) if clusters is None else clusters, seed)
        if clusters is not None:
            raise ValueError(f"a number of clusters needs the topology 'clusters', not {topology!r}")
        if topology == "binary":
            return _binary_tree(size)
        network = _random_geometric(size, seed)
        return network.spanning_tree(seed=seed) if topology == "tree" else network

    @classmethod
    def from_edges(cls, edges: Any, size: int) -> Network:
        """From pairs of node numbers. Repeated links, and links from a node to itself, are dropped."""
        size = _checked_size(size)
        pairs = checks.finite(edges, "edges")
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise ValueError(f"edges must have shape (links, 2), not {pairs.shape}")
        pairs = pairs.reshape(-1, 2)
        unknown = (pairs < 0) | (pairs >= size) | (pairs != np.floor(pairs))
        if unknown.any():
            link, end = np.argwhere(unknown)[0]
            raise ValueError(
                f"the edge ({pairs[link, 0]:.15g}, {pairs[link, 1]:.15g}) leads to unknown node "
                f"{pairs[link, end]:.15g}; the nodes are 0 to {size - 1}"
            )
        return cls(size, _tidy(pairs.astype(np.int64)))

    @classmethod
    def from_positions(cls, positions: Any, radio_range: float) -> Network:
        """Link the nodes that are at most `radio_range` apart, in the positions' own units."""
        from scipy.spatial import cKDTree

        points = np.array(checks.finite(positions, "positions"))
        if points.ndim != 2 or points.shape[1] == 0:
            raise ValueError(f"positions must have shape (nodes, dimensions), not {points.shape}")
        size, reach = _checked_size(len(points)), checks.positive(radio_range, "the radio range")
        index = cKDTree(points)
        if size * (size - 1) // 2 > MAX_EDGES:
            _check_links((index.count_neighbors(index, reach) - size) // 2, "shorten the radio range")
        return cls(size, _tidy(index.query_pairs(reach, output_type="ndarray")), points)

    def spanning_tree(self, root: int = 0, *, seed: int = 0) -> Network:
        """A tree of shortest paths: each node picks its parent at random among neighbours nearer the root.

        A part that cannot reach `root` gets a tree of its own, from its lowest node.
        """
        root = self._node(root, "root")
        roots = np.where(self._leaders == self._leaders[root], root, self._leaders)
        hops = self._hops(np.unique(roots))
        child, parent = np.vstack([self.edges, self.edges[:, ::-1]]).T
        choices = stream(seed, "tree").permutation(np.flatnonzero(hops[child] == hops[parent] + 1))
        children, first = np.unique(child[choices], return_index=True)
        parents = np.full(self.size, -1)
        parents[children] = parent[choices[first]]
        return _tree(parents, self.positions, "tree")

    def unreachable(self, node: int) -> Ints:
        """The nodes with no path to this one."""
        return np.flatnonzero(self._leaders != self._leaders[self._node(node)])

    def __repr__(self) -> str:
        return f"<Network ({self.kind}) of {self.size:,} nodes and {len(self.edges):,} links>"

    def _node(self, node: int, name: str = "node") -> int:
        number = checks.whole_number(node, name)
        if not 0 <= number < self.size:
            raise ValueError(f"{name} {number} is out of range; the nodes are 0 to {self.size - 1}")
        return number

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        ends = np.vstack([self.edges, self.edges[:, ::-1]]).T.astype(np.int32)
        return sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.size, self.size))

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        return [part.tolist() for part in np.split(self.adjacency.indices, self.adjacency.indptr[1:-1])]

    @cached_property
    def _leaders(self) -> Ints:
        """For each node, the lowest node that it can reach."""
        parts = csgraph.connected_components(self.adjacency, directed=False)[1]
        return np.unique(parts, return_index=True)[1][parts]

    @cached_property
    def _reach(self) -> list[int]:
        """For each node, how many rows it could ever hold."""
        return np.bincount(self._leaders)[self._leaders].tolist()

    def _hops(self, roots: Ints) -> Ints:
        return csgraph.dijkstra(self.adjacency, indices=roots, min_only=True).astype(np.int64)

    @cached_property
    def _approx_diameter(self) -> int:
        """The longest shortest path from each part's outermost node. It can fall short of the diameter."""
        outermost_first = np.argsort(-self._hops(np.unique(self._leaders)), kind="stable")
        first_of_part = np.unique(self._leaders[outermost_first], return_index=True)[1]
        return int(self._hops(outermost_first[first_of_part]).max())

    @cached_property
    def _levels(self) -> list[Ints]:
        """A tree's nodes by their depth."""
        assert self.parents is not None
        depths = self._hops(np.flatnonzero(self.parents < 0))
        return np.split(np.argsort(depths, kind="stable"), np.cumsum(np.bincount(depths))[:-1])

    @cached_property
    def _schedule(self) -> list[Ints] | None:
        """The paper's speakers, round by round; None on a network with no structure."""
        if self.parents is not None:
            has_children = np.isin(np.arange(self.size), self.parents)
            return self._levels[::-1] + [level[has_children[level]] for level in self._levels[1:-1]]
        if self.heads is not None:
            is_head = self.heads == np.arange(self.size)
            return [np.flatnonzero(~is_head), np.flatnonzero(is_head), np.flatnonzero(is_head)]
        return None


def _checked_size(size: int) -> int:
    size = checks.whole_number(size, "the number of nodes", 1)
    if size > MAX_NODES:
        raise ValueError(f"the network has {size:,} nodes; the limit is {MAX_NODES:,}")
    return size


def _check_links(count: int, remedy: str) -> None:
    if count > MAX_EDGES:
        raise ValueError(f"the network has {count:,} links; the limit is {MAX_EDGES:,}: {remedy}")


def _tidy(pairs: Ints) -> Ints:
    low, high = np.sort(pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64), axis=1).T
    return np.column_stack(np.divmod(np.unique(low * MAX_NODES + high), MAX_NODES))


def _tree(parents: Ints, positions: Floats | None, kind: str) -> Network:
    children = np.flatnonzero(parents >= 0)
    edges = _tidy(np.column_stack([parents[children], children]))
    return Network(len(parents), edges, positions, kind, parents=parents)


def _random_geometric(size: int, seed: int) -> Network:
    random = stream(seed, "positions")
    reach = math.sqrt(math.log2(size) / (2 * size)) or 1.0
    while True:
        network = Network.from_positions(random.random_sample((size, 2)), reach)
        if not len(network.unreachable(0)):
            return dataclasses.replace(network, kind="random")


def _binary_tree(size: int) -> Network:
    if size & (size + 1):
        above = 2 ** size.bit_length() - 1
        raise ValueError(
            f"a complete binary tree has 2^k − 1 nodes, such as {above // 2} or {above}, not {size}"
        )
    nodes = np.arange(size)
    depths = np.frexp(nodes + 1)[1] - 1
    positions = np.column_stack([(nodes + 1.5) / 2.0**depths - 1, 1 - depths / max(depths[-1], 1)])
    return _tree((nodes - 1) // 2, positions, "binary")


def _clusters(size: int, count: int, seed: int) -> Network:
    """The first `count` nodes are heads, all linked; each other node joins one of them at random."""
    count = checks.whole_number(count, "the number of clusters", 1)
    if count > size:
        raise ValueError(f"{size} nodes cannot form {count} clusters")
    _check_links(count * (count - 1) // 2 + size - count, "use fewer clusters")
    random = stream(seed, "clusters")
    heads = np.concatenate([np.arange(count), random.randint(count, size=size - count)])
    links = np.vstack([np.column_stack(np.triu_indices(count, 1)), np.column_stack([heads, np.arange(size)])])
    # Positions are only for drawing: heads on a ring, members outside it.
    member = np.arange(size) >= count
    angles = 2 * np.pi * (heads + member * random.uniform(-0.35, 0.35, size)) / count
    radii = 0.28 + member * random.uniform(0.1, 0.22, size)
    positions = 0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return Network(size, _tidy(links), positions, "clusters", heads=heads)
