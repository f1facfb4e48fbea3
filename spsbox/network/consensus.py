"""Average consensus: in each round a node replaces its sums by a weighted mean of its own and those it hears.

Shares are multiples of 2^−grid, so numbers would grow by `grid` bits a round. They are kept to a fixed
length instead, as int64 limbs, and each carries a proven bound on what was cut from it.
"""

import math

import numpy as np
from scipy import sparse

from spsbox.interval.dyadic import Dyadic, Floats, Ints
from spsbox.network.diffusion import Diffusion
from spsbox.network.rows import Rows
from spsbox.network.topology import Network, stream
from spsbox.sums.moments import Moments

_SHARE_BITS = 11  # each share is within 2^−11 of its textbook value, relatively
_SPARE_BITS = 64  # kept below the lowest bit of any row's products
_AGREEMENT = 1e-10
_MOST_LIMBS = 100_000_000
_ERROR_BYTES = 4


class Metropolis(Diffusion):
    """A link's share is 1 / (1 + the larger degree of its two ends)."""

    def _link_degrees(self, degrees: Ints) -> Ints:
        return np.maximum(degrees[self._listeners], degrees[self._speakers])

    def __init__(self, network: Network, rows: Rows, loss: float) -> None:
        super().__init__(network, rows, loss)
        degrees = np.diff(network.adjacency.indptr).astype(np.int64)
        links = sparse.csr_array(network.adjacency + sparse.identity(network.size))
        self._starts, self._speakers = links.indptr, links.indices
        self._listeners = np.repeat(np.arange(network.size), degrees + 1)
        self._own = self._listeners == self._speakers
        self._senders = int(np.count_nonzero(degrees))
        self._grid = min(int(degrees.max()).bit_length() + _SHARE_BITS, 30)  # shorter than a limb
        self._full_shares = (1 << self._grid) // (1 + self._link_degrees(degrees))
        self._lossless = self._shares(self._own)
        self._lost: list[np.ndarray] = []  # for each round, a bit for each link

        self._limb = 61 - self._grid  # limbs stay below 2^(limb + 1), so a mean's numerator is below 2^62
        count = -(-(int(rows.bits.max()) + _SPARE_BITS) // self._limb)
        self._spare = count * self._limb - rows.bits
        self._state = self._own_rows(count)
        self._errors = np.zeros((network.size, len(rows.bits)), dtype=np.int64)  # in the lowest limb's units
        # Has a +1, or a −1, of each sign row reached the node? Cut numbers could not prove a tie.
        self._seen = np.hstack([rows.signs > 0, rows.signs < 0]) & rows.informative[:, None]
        packet_bits = rows.m * (len(rows.bits) * (count * self._limb + 1) + 2)
        self._packet_bytes = -(-packet_bits // 8) + _ERROR_BYTES * len(rows.bits) + 2 * rows.id_bytes
        self._probes = stream(0, "probes").standard_normal((network.size, 4))

    def _own_rows(self, count: int) -> list[Ints]:
        """For each limb, lowest first, a (nodes, m × entries) array."""
        rows = self._rows
        if count * rows.count * rows.m * len(rows.bits) > _MOST_LIMBS:
            raise ValueError(
                f"consensus on {rows.count:,} nodes with m = {rows.m} and {rows.n} parameters needs more "
                f"than {8 * _MOST_LIMBS // 10**6} MB; lower m, or choose another protocol"
            )
        rest = np.array([rows.products(node) for node in range(rows.count)]) << self._spare
        limbs = []
        for place in range(count):
            limb = (rest if place == count - 1 else rest & ((1 << self._limb) - 1)).astype(np.int64)
            limbs.append((rows.signs[:, :, None] * limb[:, None, :]).reshape(rows.count, -1))
            rest >>= self._limb
        return limbs

    def _shares(self, lost: np.ndarray) -> Ints:
        """A node keeps for itself the share of each packet that it missed."""
        shares = np.where(lost | self._own, 0, self._full_shares)
        shares[self._own] = (1 << self._grid) - np.add.reduceat(shares, self._starts[:-1])
        return shares

    def step(self) -> bool:
        if not self._senders:
            return False
        shares = self._lossless
        if self.loss:
            lost = self._losses.random_sample(len(shares)) < self.loss
            self._lost.append(np.packbits(lost))
            shares = self._shares(lost)
        size = self.network.size
        self._average(sparse.csr_array((shares, self._speakers, self._starts), shape=(size, size)))
        self.rounds += 1
        self.traffic += self._senders * self._rows.sum_scalars
        self.bytes += self._senders * self._packet_bytes
        return True

    def _average(self, mean: sparse.csr_array) -> None:
        """Row k of `mean` is zero except for node k and the neighbours whose packets it received."""
        grid, state = self._grid, self._state
        total = mean @ state[0]
        cut = (total & ((1 << grid) - 1)).reshape(self.network.size, self._rows.m, -1).any(axis=1)
        total >>= grid
        for place in range(1, len(state)):
            above = mean @ state[place]
            above += total >> (self._limb - grid)
            total &= (1 << (self._limb - grid)) - 1
            total |= (above & ((1 << grid) - 1)) << (self._limb - grid)
            above >>= grid
            state[place - 1], total = total, above
        state[-1] = total
        self._errors = -((mean @ -self._errors) >> grid) + cut  # their mean, rounded up, and under one more
        self._seen = mean @ self._seen > 0
        self._probes = mean @ self._probes / (1 << grid)

    def _moments(self, node: int) -> Moments:
        rows = self._rows
        ints = np.zeros((rows.m, len(rows.bits)), dtype=object)
        for limb in reversed(self._state):
            ints = (ints << self._limb) + limb[node].reshape(ints.shape).astype(object)
        units = rows.units - self._spare
        if not self._errors[node].any():
            return Moments(Dyadic(ints).shifted(units))
        plus, minus = self._seen[node].reshape(2, -1)
        first = ints[0, rows.in_use]
        ints[np.ix_(~minus, rows.in_use)], ints[np.ix_(~plus, rows.in_use)] = first, -first
        radius = Dyadic(self._errors[node].astype(object)).shifted(units)
        return Moments(Dyadic(ints).shifted(units), radius, ~(plus & minus))

    def _weights(self, node: int) -> Floats:
        """The node's row of the product of all rounds' shares, in doubles."""
        weights = np.zeros(self.network.size)
        weights[node] = 1
        shares = self._lossless
        for past in reversed(range(self.rounds)):
            if self.loss:
                shares = self._shares(np.unpackbits(self._lost[past], count=len(shares)).view(bool))
            weights = np.bincount(self._speakers, weights[self._listeners] * shares) / (1 << self._grid)
            np.maximum(weights, 1e-290, out=weights, where=weights > 0)  # a row once heard stays heard
        return np.minimum(weights, 1)

    def _disagreement(self) -> float:
        """How far the nodes still differ on random numbers that are averaged along with the sums."""
        return float(np.abs(self._probes - self._probes[self.network._leaders]).max())

    def _progress(self) -> float:
        gap = self._disagreement()
        return 1.0 if gap <= _AGREEMENT else min(max(math.log(gap) / math.log(_AGREEMENT), 0.0), 0.999)


class Perron(Metropolis):
    """I − εL, with ε = 1 / (1 + the network's largest degree)."""

    def _link_degrees(self, degrees: Ints) -> Ints:
        return np.full(len(self._speakers), degrees.max())
