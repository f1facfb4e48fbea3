"""Tagged and aggregated sums (TAS): nodes pass on sums, each with a tag that names the rows in it."""

import numpy as np

from spsbox.interval.dyadic import Bools, Floats
from spsbox.network.diffusion import Broadcast, PacketDiffusion
from spsbox.network.rows import Rows
from spsbox.network.table import Packet, Table
from spsbox.network.tags import tags_for
from spsbox.network.topology import Network
from spsbox.network.wrapup import Mix, spans_all, wrap_up
from spsbox.sums.moments import Moments

# With no structure, completion takes about N lines at each of N nodes, and N³ steps a node to notice.
_MOST_NODES_TO_COMPLETE = 200


class Tas(PacketDiffusion):
    def __init__(self, network: Network, rows: Rows, loss: float) -> None:
        super().__init__(network, rows, loss)
        self._schedule = network._schedule
        self._tags = tags_for(network)
        self._tables = [Table(self._tags.single(node)) for node in range(network.size)]
        self._settled = 0  # the nodes below this one are known to be complete
        self._last_mix: tuple[tuple[int, int], Mix] | None = None

    def _speak(self, node: int) -> Broadcast | None:
        table = self._tables[node]
        if self._schedule is None and all(table.merged):
            return None
        return Broadcast(table.aggregate(), self._rows.sum_scalars, self._rows.sum_bytes)

    def _hear(self, node: int, packet: Packet) -> None:
        self._tables[node].distil(packet)

    def _matrix(self, table: Table) -> Bools:
        matrix = np.zeros((len(table.tags), self.network.size), dtype=bool)
        for line, tag in zip(matrix, table.tags, strict=True):
            line[self._tags.members(tag)] = True
        return matrix

    def _mix(self, node: int) -> Mix:
        table = self._tables[node]
        if table.disjoint:  # the plain total is the linear program's optimum
            weights = np.zeros(self.network.size)
            weights[self._tags.members(table.covered)] = 1
            return Mix([1] * len(table.tags), 1, 0, weights)
        state = node, len(table.tags)
        if self._last_mix is None or self._last_mix[0] != state:
            self._last_mix = state, wrap_up(self._matrix(table))
        return self._last_mix[1]

    def _weights(self, node: int) -> Floats:
        return self._mix(node).weights.copy()

    def _moments(self, node: int) -> Moments:
        table, mix = self._tables[node], self._mix(node)
        total = table.combine(table.covered, dict(enumerate(mix.multiples)))
        packed = total.value(lambda tag: self._rows.packed(self._tags.members(tag)))
        return self._rows.unpacked(packed // mix.divisor, -mix.bits)  # every field divides exactly

    def _progress(self) -> float:
        heard = sum(table.covered.bit_count() for table in self._tables) / sum(self.network._reach)
        if heard < 1:
            return heard / 2
        while self._settled < self.network.size:
            table = self._tables[self._settled]
            if not (table.disjoint or spans_all(self._matrix(table))):
                break
            self._settled += 1
        return (1 + self._settled / self.network.size) / 2

    def _at_limit(self) -> bool:
        """A large network stops as in the paper, after as many rounds as its diameter."""
        if self.network.size > _MOST_NODES_TO_COMPLETE:
            return self.rounds >= self.network._approx_diameter
        return self.rounds >= 10 * self.network.size
