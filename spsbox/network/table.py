"""A TAS node's table of tagged sums, and the packets that go between tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from spsbox.network.tags import Tag


@dataclass(eq=False, slots=True)
class Packet:
    """Raw rows, or with `terms` a sum: multiples of the sender's own row and of packets that it heard.

    The numbers are worked out when first asked for, so following one node costs only what reaches it.
    """

    tag: Tag
    terms: Sequence[tuple[int, Packet]] = ()
    _value: int | None = None

    def value(self, sum_of_raw: Callable[[Tag], int]) -> int:
        if not self.terms:
            return sum_of_raw(self.tag)
        waiting = [self]  # not recursion, since a packet can descend from thousands in a line
        while self._value is None:
            packet = waiting[-1]
            missing = [part for _, part in packet.terms if part.terms and part._value is None]
            if missing:
                waiting += missing
            elif waiting.pop()._value is None:
                packet._value = sum(times * part.value(sum_of_raw) for times, part in packet.terms)
        return self._value


class Table:
    """Line r is the packet `sources[r]` less the earlier lines `removed[r]`; `tags[r]` names its rows."""

    __slots__ = ("covered", "disjoint", "merged", "removed", "sources", "tags")

    def __init__(self, own: Tag) -> None:
        """Initialisation: the node's own row."""
        self.tags = [own]
        self.sources = [Packet(own)]
        self.removed: list[Sequence[int]] = [()]
        self.merged = [False]
        self.covered = own  # the union of the tags
        self.disjoint = True  # no two tags overlap

    def distil(self, packet: Packet) -> None:
        """Take from a packet each line that lies wholly within it, and keep what is left, if anything."""
        rest, known = packet.tag, packet.tag & self.covered
        removed: Sequence[int] = ()
        if self.disjoint and known == self.covered:
            rest, removed = rest ^ known, range(len(self.tags))
        elif known:
            removed = []
            for line, tag in enumerate(self.tags):
                if tag & rest == tag:
                    rest ^= tag
                    removed.append(line)
        if rest:
            self.disjoint = self.disjoint and not rest & self.covered
            self.covered |= rest
            self.tags.append(rest)
            self.sources.append(packet)
            self.removed.append(removed)
            self.merged.append(False)

    def aggregate(self) -> Packet:
        """From the first line never merged, add every line that overlaps nothing added so far."""
        if self.disjoint:
            total, lines = self.covered, list(range(len(self.tags)))
        else:
            first = 0 if all(self.merged) else self.merged.index(False)
            total, lines = self.tags[first], [first]
            for line, tag in enumerate(self.tags):
                if not tag & total:
                    total |= tag
                    lines.append(line)
        for line in lines:
            self.merged[line] = True
        return self.combine(total, dict.fromkeys(lines, 1))

    def combine(self, tag: Tag, multiples: Mapping[int, int]) -> Packet:
        """The sum of these multiples of lines."""
        times = [multiples.get(line, 0) for line in range(len(self.tags))]
        for line in reversed(range(len(times))):
            if count := times[line]:
                for earlier in self.removed[line]:
                    times[earlier] -= count
        return Packet(tag, [term for term in zip(times, self.sources, strict=True) if term[0]])
