"""Tags: the sets of nodes whose rows a packet holds. They support &, |, ^, == and `bit_count`.

A tag is a bit mask. On a tree that would cost N² bits in all, so there nodes are numbered depth first
and a tag is a few runs of numbers.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from spsbox.interval.dyadic import Ints
from spsbox.network.topology import Network

Tag = Any  # int or Runs, never mixed


class Runs(tuple[int, ...]):
    """The set [self[0], self[1]) ∪ [self[2], self[3]) ∪ ..., with strictly rising bounds."""

    __slots__ = ()

    def __and__(self, other: Runs) -> Runs:
        bounds: list[int] = []
        i = j = 0
        while i < len(self) and j < len(other):
            start, stop = max(self[i], other[j]), min(self[i + 1], other[j + 1])
            if start < stop:
                bounds += start, stop
            if self[i + 1] == stop:
                i += 2
            else:
                j += 2
        return Runs(bounds)

    def __xor__(self, other: Runs) -> Runs:
        return Runs(sorted(set(self).symmetric_difference(other)))

    def __or__(self, other: Runs) -> Runs:
        return self ^ other ^ (self & other)

    def bit_count(self) -> int:
        return sum(self[1::2]) - sum(self[::2])


class MaskTags:
    def single(self, node: int) -> Tag:
        return 1 << node

    def members(self, tag: Tag) -> Ints:
        octets = np.frombuffer(tag.to_bytes((tag.bit_length() + 7) // 8, "little"), dtype=np.uint8)
        return np.flatnonzero(np.unpackbits(octets, bitorder="little"))


class RunTags:
    def __init__(self, parents: Ints) -> None:
        children: dict[int, list[int]] = {}
        for node, parent in enumerate(parents.tolist()):
            children.setdefault(parent, []).append(node)
        order, waiting = [], children[-1][::-1]
        while waiting:
            order.append(waiting.pop())
            waiting += children.get(order[-1], [])[::-1]
        self._order = np.array(order)
        self._place = np.argsort(order).tolist()

    def single(self, node: int) -> Tag:
        return Runs((self._place[node], self._place[node] + 1))

    def members(self, tag: Tag) -> Ints:
        return np.concatenate([self._order[tag[i] : tag[i + 1]] for i in range(0, len(tag), 2)])


def tags_for(network: Network) -> MaskTags | RunTags:
    return MaskTags() if network.parents is None else RunTags(network.parents)
