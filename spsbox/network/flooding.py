"""Flooding: nodes pass on raw rows. A row never changes, so a packet's tag stands for the rows in it."""

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.network.diffusion import Broadcast, PacketDiffusion
from spsbox.network.rows import Rows
from spsbox.network.tags import MaskTags
from spsbox.network.topology import Network
from spsbox.sums.moments import Moments


class PlainFlooding(PacketDiffusion):
    """Every node sends all that it holds, in every round."""

    def __init__(self, network: Network, rows: Rows, loss: float) -> None:
        super().__init__(network, rows, loss)
        self._tags = MaskTags()
        self._held = [self._tags.single(node) for node in range(network.size)]

    def _choose(self, node: int) -> int:
        return self._held[node]

    def _speak(self, node: int) -> Broadcast | None:
        tag = self._choose(node)
        count = tag.bit_count()
        return Broadcast(tag, count * self._rows.row_scalars, count * self._rows.row_bytes) if tag else None

    def _hear(self, node: int, packet: int) -> None:
        self._held[node] |= packet

    def _weights(self, node: int) -> Floats:
        weights = np.zeros(self.network.size)
        weights[self._tags.members(self._held[node])] = 1
        return weights

    def _moments(self, node: int) -> Moments:
        return self._rows.unpacked(self._rows.packed(self._tags.members(self._held[node])))

    def _progress(self) -> float:
        return sum(held.bit_count() for held in self._held) / sum(self.network._reach)


class ModifiedFlooding(PlainFlooding):
    """A node sends each row once, and follows the schedule of a tree or clusters."""

    def __init__(self, network: Network, rows: Rows, loss: float) -> None:
        super().__init__(network, rows, loss)
        self._schedule = network._schedule
        self._sent = [0] * network.size

    def _choose(self, node: int) -> int:
        fresh = self._held[node] ^ self._sent[node]
        self._sent[node] = self._held[node]
        return fresh
