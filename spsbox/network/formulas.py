"""The paper's closed forms for traffic, in scalars. The simulator counts its packets and never uses them."""

import math

import numpy as np

from spsbox import checks
from spsbox.network.topology import Network


def row_scalars(n: int) -> int:
    """d_MF: one raw row."""
    return checks.whole_number(n, "n", 1) + 1


def sum_scalars(n: int, m: int) -> int:
    """d_TAS: one aggregated sum."""
    return checks.whole_number(m, "m", 2) * (n + n * row_scalars(n) // 2)


def predicted_traffic(network: Network, protocol: str, *, n: int, m: int) -> int:
    """What "tas" or "mf" sends in all on a tree or clusters, with n parameters and no loss."""
    if protocol not in ("tas", "mf"):
        raise ValueError(f"the paper has closed forms for 'tas' and 'mf', not for {protocol!r}")
    tas, mf = _packets(network)
    return tas * sum_scalars(n, m) if protocol == "tas" else mf * row_scalars(n)


def _packets(network: Network) -> tuple[int, int]:
    """How many sums TAS sends, and how many rows MF sends."""
    size = network.size
    if size == 1:
        return 0, 0
    if network.kind == "binary":
        return (3 * size - 3) // 2, (size**2 + 1) // 2
    if network.heads is not None:
        clusters = len(np.unique(network.heads))
        return size + clusters, size - clusters + clusters * size
    if network.parents is None or len(network.unreachable(0)):
        raise ValueError("the paper has closed forms only for a connected tree and for clusters")
    _, *middle, last = network._levels
    between = sum(len(level) for level in middle)
    childless = sum(int(np.isin(level, network.parents, invert=True).sum()) for level in middle)
    return size + between - childless, size + len(last) + size * (between - childless) + childless


def critical_size(n: int, m: int) -> float:
    """N*: on a binary tree with more nodes than this, TAS sends less than MF."""
    ratio = row_scalars(n) / sum_scalars(n, m)
    return (3 + math.sqrt(9 - 4 * ratio * (3 + ratio))) / (2 * ratio)
