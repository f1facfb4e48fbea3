"""What every protocol shares: rounds, the radio that loses and counts packets, and a node's result."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from spsbox.interval.dyadic import Floats, Ints
from spsbox.network.rows import Rows
from spsbox.network.topology import Network, stream
from spsbox.runtime.budget import Stopped, checkpoint, current
from spsbox.sums.moments import Moments
from spsbox.sums.sums import Sums

_MOST_NODE_ROUNDS = 5_000_000
_NODES_PER_CHECK = 16


class Diffusion(ABC):
    """A protocol on a network after some rounds. Make one with `diffuse`.

    `traffic` counts the paper's scalars and `bytes` all that went on the air, for all nodes together.
    A broadcast counts once, however many hear it. Each node's sums are valid after any round, and also
    if `stopped_by` tells that a round was cut short: its other packets count as lost.
    """

    _schedule: list[Ints] | None = None  # who speaks in each round; None if all may, in every round

    def __init__(self, network: Network, rows: Rows, loss: float) -> None:
        self.network, self.loss = network, loss
        self.protocol = ""
        self.rounds = self.traffic = self.bytes = 0
        self.stopped_by = ""  # or "time limit" or "Ctrl-C"
        self._rows = rows
        self._losses = stream(rows.seed, "loss")

    @abstractmethod
    def step(self) -> bool:
        """Run one more round. False, and no round, if no node has anything left to send."""

    @property
    def complete(self) -> bool:
        """Does every node hold all the rows that it can reach? For consensus: do the nodes agree?"""
        return self._progress() == 1

    def weights(self, node: int) -> Floats:
        """How much each row counts in this node's sums, from 0 to 1."""
        return self._weights(self.network._node(node))

    def sums(self, node: int) -> Sums:
        """What this node makes of its own row and the packets it has heard."""
        node = self.network._node(node)
        return self._rows.as_sums(self._moments(node), self._weights(node))

    def __repr__(self) -> str:
        return (
            f"<Diffusion ({self.protocol}) on {self.network.size:,} nodes: "
            f"{self.rounds:,} rounds, {self.traffic:,} scalars, {self.bytes:,} bytes>"
        )

    @abstractmethod
    def _weights(self, node: int) -> Floats: ...

    @abstractmethod
    def _moments(self, node: int) -> Moments: ...

    @abstractmethod
    def _progress(self) -> float:
        """An observer's view, 1 when complete. It may end a run, so it never looks at data or signs."""

    @property
    def gave_up(self) -> bool:
        """Did the limit on rounds end a run that was left to finish?"""
        return self._schedule is None and not self.stopped_by and self._at_limit() and not self.complete

    def _at_limit(self) -> bool:
        """Should a run with neither a schedule nor a number of rounds stop here, complete or not?"""
        return self.rounds * self.network.size >= _MOST_NODE_ROUNDS

    def _run(self, rounds: int | None, progress: Callable[[float], None] | None = None) -> None:
        if self._schedule is not None:
            rounds = len(self._schedule) if rounds is None else min(rounds, len(self._schedule))
        elif rounds is None and self.loss == 1:
            rounds = 1  # more would change nothing, for ever
        budget = current()
        try:
            while self.rounds != rounds:
                done = (
                    self.rounds / rounds
                    if rounds is not None
                    else 1
                    if self._at_limit()
                    else self._progress()
                )
                if progress is not None:
                    progress(done)
                if done < 1 and budget.spent():
                    raise Stopped
                if done == 1 or not self.step():
                    break
        except Stopped:
            self.stopped_by = "Ctrl-C" if budget.interrupted else "time limit"


class Broadcast(NamedTuple):
    packet: Any
    scalars: int
    bytes: int


class PacketDiffusion(Diffusion):
    """In each round the speakers compose their packets, and only then do their neighbours hear them."""

    @abstractmethod
    def _speak(self, node: int) -> Broadcast | None: ...

    @abstractmethod
    def _hear(self, node: int, packet: Any) -> None: ...

    def step(self) -> bool:
        speakers: Sequence[int] = range(self.network.size)
        if not len(self.network.edges):
            return False
        if self._schedule is not None:
            if self.rounds == len(self._schedule):
                return False
            speakers = self._schedule[self.rounds].tolist()
        neighbours = self.network._neighbours
        sent = [
            (node, said) for node in _checked(speakers) if neighbours[node] and (said := self._speak(node))
        ]
        if not sent and self._schedule is None:
            return False
        self.rounds += 1
        for node, broadcast in _checked(sent):
            self.traffic += broadcast.scalars
            self.bytes += broadcast.bytes
            for listener in neighbours[node]:
                if not self.loss or self._losses.random_sample() >= self.loss:
                    self._hear(listener, broadcast.packet)
        return True


def _checked(items: Sequence[Any]) -> Iterator[Any]:
    for start in range(0, len(items), _NODES_PER_CHECK):
        checkpoint()
        yield from items[start : start + _NODES_PER_CHECK]
