"""The hybrid: raw rows while they are cheaper than a sum, and sums after."""

from spsbox.network.diffusion import Broadcast
from spsbox.network.rows import Rows
from spsbox.network.table import Packet
from spsbox.network.tas import Tas
from spsbox.network.topology import Network


class Hybrid(Tas):
    """Follows the schedule of a tree or clusters; any other network uses only a spanning tree's links."""

    def __init__(self, network: Network, rows: Rows, loss: float, may_sum: bool | None = None) -> None:
        if network._schedule is None:
            network = network.spanning_tree(seed=rows.seed)
        super().__init__(network, rows, loss)
        self._may_sum = _sums_pay(network, rows) if may_sum is None else may_sum

    def _speak(self, node: int) -> Broadcast | None:
        table, rows = self._tables[node], self._rows
        unsent = [line for line, merged in enumerate(table.merged) if not merged]
        if not unsent:
            return None
        count = sum(table.tags[line].bit_count() for line in unsent)
        raw = not any(table.sources[line].terms for line in unsent)
        if not raw or (self._may_sum and count * rows.row_scalars > rows.sum_scalars):
            return super()._speak(node)
        tag = table.tags[unsent[0]]
        for line in unsent:
            tag |= table.tags[line]
            table.merged[line] = True
        return Broadcast(Packet(tag), count * rows.row_scalars, count * rows.row_bytes)

    def _hear(self, node: int, packet: Packet) -> None:
        table = self._tables[node]
        if packet.terms:
            table.distil(packet)
        elif fresh := packet.tag ^ (packet.tag & table.covered):
            table.distil(Packet(fresh))


def _sums_pay(network: Network, rows: Rows) -> bool:
    """A sum cannot be taken apart, so it forces sums on the nodes after it. On a small network that can
    cost more than it saves. The nodes know the layout, so each can rehearse both plans on tags alone."""
    if network.size * rows.row_scalars >= 2 * rows.sum_scalars:
        return True  # a relay sends at most two sums here, and N rows in MF
    mixed, raw = (Hybrid(network, rows, 0.0, may_sum) for may_sum in (True, False))
    mixed._run(None)
    raw._run(None)
    return mixed.traffic < raw.traffic
