"""A record, in chunks, as the rows of an ARX model. Time goes by a row's place, so a gap never closes."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spsbox.dynamics.lags import Lags, lagged
from spsbox.dynamics.simulation import FirstModel, FixedFilter, opening_length
from spsbox.interval.dyadic import Bools, Floats
from spsbox.notes import Kind, Note
from spsbox.tables import Chunk
from spsbox.tables.derived import pieces
from spsbox.text import quoted

HEAD = 10_000  # the rows that settle the instruments
_FARTHEST_COPY = 50  # shifts at which an instrument is compared with a signal, beyond the model's own


class Column(NamedTuple):
    """One that the rows take along: a column of the record, at a lag."""

    name: str
    position: int
    lag: int = 0


@dataclass(frozen=True)
class Plan:
    """The record's columns are the output, the inputs, and then any others."""

    lags: Lags
    intercept: bool = False
    instruments: tuple[Column, ...] = ()  # the caller's own
    carried: tuple[Column, ...] = ()
    endogenous: tuple[str, ...] | None = None  # signals or parameters, beside the output's lags
    grouped: bool = False


class Record:
    """Reads the head of the chunks at once, to settle the instruments, and the rest as `rows` is consumed."""

    def __init__(self, plan: Plan, chunks: Iterable[Chunk]) -> None:
        self.plan, lags = plan, plan.lags
        self._pairs = [
            *lags.pairs,
            (0, 0),
            *((c.position, c.lag) for c in (*plan.instruments, *plan.carried)),
        ]
        self._reach = max(lag for _, lag in self._pairs)
        self._chunks, self._head = iter(chunks), []
        for chunk in self._chunks:
            self._head.append(chunk)
            if sum(len(each.values) for each in self._head) >= HEAD + self._reach:
                break
        head = self._joined_head()
        self._first = head.values[0]
        self.total = self.used = self.incomplete = self.opening = 0
        self._start = 0  # the place of the first row after the opening
        self._simulator: FirstModel | FixedFilter | None = None
        self.endogenous = self._choose_endogenous(head)
        self.instruments = tuple(column.name for column in plan.instruments)
        if lags.na and not plan.instruments:
            self._choose_simulator(head)

    @property
    def columns(self) -> tuple[str, ...]:
        """Of the rows: the regressors, the output, the instruments, and the carried columns."""
        lags = self.plan.lags
        return (*lags.names, lags.output, *self.instruments, *(column.name for column in self.plan.carried))

    def rows(self) -> Iterator[Chunk]:
        """A row is kept if it is after the opening, and it and all its lags are there."""
        na, after_output = self.plan.lags.na, len(self.plan.lags.names) + 1
        past = self._simulator.past if self._simulator else None
        for chunk, table, complete in self._lagged(itertools.chain(self._head, self._chunks)):
            skip = min(max(self._start - self.total, 0), len(table))
            self.total += len(table)
            self.incomplete += int((~complete).sum())
            kept = complete & (np.arange(len(table)) >= skip)
            if self._simulator and past is not None:
                made = np.zeros((len(table), len(self.instruments)))
                if skip < len(table):
                    past = np.vstack([past[-na:], self._simulator.run(self._exogenous(table[skip:]))])
                    made[skip:] = np.hstack([past[na - lag : -lag] for lag in range(1, na + 1)])
                table = np.hstack([table[:, :after_output], made, table[:, after_output:]])
            self.used += int(kept.sum())
            yield Chunk(
                table[kept], {name: cells[kept[chunk.kept]] for name, cells in chunk.labels.items()}, kept
            )
        if not self.used:
            raise self._no_rows(self.total)

    def notes(self, source: str = "") -> tuple[Note, ...]:
        """The conventions, the assumption, and, once `rows` has ended, which rows were used."""
        lags, lacking = self.plan.lags, min(self._reach, self.total)
        left_out = {
            "at the start, for lack of a past": lacking,
            "for a missing value or lag": self.incomplete - lacking,
            "in the opening part, to fit a first model": self.opening,
        }
        rows = f"Rows used{f' from {source}' if source else ''}: {self.used:,} of {self.total:,}."
        if parts := [f"{count:,} {why}" for why, count in left_out.items() if count]:
            rows += f" Left out: {'; '.join(parts)}."
        if self._simulator:
            model = "that model" if self.opening else "a fixed low-pass filter"
            rows += f" The instruments are simulated from the input by {model}."
        convention = (
            f"Sign convention: {lags.output}[t] = the sum of each parameter times the term that it is named "
            "after, plus noise."
        )
        if lags.na:
            convention += f" In the form A(q) y = B(q) u, those of {lags.output} have the opposite sign."
        return tuple(Note(Kind.MEANING, text) for text in (convention, rows, self._assumption()))

    def _assumption(self) -> str:
        signals = zip(self.plan.lags.pairs, self.plan.lags.names, strict=True)
        free = {self.plan.lags.inputs[s - 1]: 0 for (s, _), name in signals if name not in self.endogenous}
        own = "the instruments come from outside the loop, such as from a reference, and are independent of "
        if not free:
            return f"Assumed: {own}the noise. The loop may be closed."
        loop = f"an open loop: {', '.join(free)} must not react to {self.plan.lags.output} or to the noise"
        if self.plan.instruments:
            return f"Assumed: {own}the noise; and {loop}. Under feedback, name the input as endogenous."
        return f"Assumed: {loop}. Under feedback, give instruments from an outside reference."

    def _joined_head(self) -> Chunk:
        """The head as one chunk, cut where any chunking would cut it."""
        values = np.concatenate([chunk.values for chunk in self._head])[: HEAD + self._reach]
        kept = np.concatenate([chunk.kept for chunk in self._head])
        if len(values) <= self._reach:
            raise self._no_rows(len(kept))
        return Chunk(values, {}, kept[: np.flatnonzero(kept)[len(values) - 1] + 1])

    def _lagged(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, Floats, Bools]]:
        """Each piece, its rows of lags, and which are complete. A gap holds the values before it."""
        reach = self._reach
        values, present = np.tile(self._first, (reach + 1, 1)), np.zeros(reach + 1, dtype=np.bool_)
        for chunk in chunks:
            for piece in pieces(chunk, len(self._pairs)):
                held = np.vstack([values[-1:], piece.values])[np.cumsum(piece.kept)]
                values = np.vstack([values[-reach - 1 :], held])
                present = np.append(present[-reach - 1 :], piece.kept)
                spans = {lag: slice(reach + 1 - lag, len(values) - lag) for _, lag in self._pairs}
                table = np.column_stack([values[spans[lag], position] for position, lag in self._pairs])
                complete = np.logical_and.reduce([present[span] for span in spans.values()])
                yield piece, table, complete & ~np.isnan(table).any(axis=1)  # an instrument may have none

    def _exogenous(self, table: Floats) -> Floats:
        inputs = table[:, self.plan.lags.na : len(self.plan.lags.names)]
        return np.column_stack([inputs, np.ones(len(table))]) if self.plan.intercept else inputs

    def _choose_simulator(self, head: Chunk) -> None:
        lags = self.plan.lags
        _, tables, masks = zip(*self._lagged([head]), strict=True)
        table, places = np.vstack(tables), np.flatnonzero(np.concatenate(masks))
        exogenous = self._exogenous(table[places])
        # A group's noises may depend on each other, so an opening part could know the noise of later rows.
        self.opening = 0 if self.plan.grouped else opening_length(exogenous, lags.na)
        sources = [""]
        if self.opening:
            outputs = table[places[: self.opening]][:, [len(lags.names), *range(lags.na)]]
            self._simulator = FirstModel(outputs, exogenous[: self.opening])
            self._start = int(places[self.opening - 1]) + 1
        else:
            self._simulator = FixedFilter(lags, self._exogenous(table[:1])[0])
            sources = [f" from {name}" for name in lags.inputs] if lags.inputs[1:] else sources
        self.instruments = tuple(
            f"simulated {lagged(lags.output, lag)}{source}"
            for lag in range(1, lags.na + 1)
            for source in sources
        )

    def _choose_endogenous(self, head: Chunk) -> tuple[str, ...]:
        """Unless told, the inputs are endogenous too wherever the caller's instruments suffice for that."""
        plan, lags = self.plan, self.plan.lags
        signals = (lags.output, *lags.inputs)
        timeline = np.full((len(head.kept), head.values.shape[1]), np.nan)
        timeline[head.kept] = head.values

        def copies(signal: int) -> list[str]:
            shifts = {*range(-_FARTHEST_COPY, _FARTHEST_COPY), *(lag for _, lag in lags.pairs)}
            return [
                column.name
                for column in plan.instruments
                if column.position == signal
                or _is_copy(timeline[:, column.position], timeline[:, signal], shifts)
            ]

        for name in copies(0):
            raise ValueError(
                f"the instrument {quoted(name)} is the output {quoted(lags.output)} or a lag of it, so it "
                "depends on the noise; use the input, a reference, or a noise-free simulation"
            )
        chosen = plan.endogenous
        if chosen is None:
            suffice = len(plan.instruments) >= len(lags.names) or (plan.instruments and not lags.na)
            chosen = tuple(n for s, n in enumerate(signals) if s and suffice and not (lags.na and copies(s)))
        for name in set(chosen) - {*signals, *lags.names}:
            raise ValueError(f"the endogenous signal {quoted(name)} is no input: {', '.join(lags.inputs)}")
        named = zip(lags.pairs, lags.names, strict=True)
        # An input that reacts to the noise does so at every lag.
        tainted = {0} | {s for (s, _), name in named if name in chosen or signals[s] in chosen}
        if len(tainted) > 1 and not plan.instruments:
            raise ValueError("an endogenous input needs your own instruments, such as lags of a reference")
        return tuple(name for (s, _), name in zip(lags.pairs, lags.names, strict=True) if s in tainted)

    def _no_rows(self, total: int) -> ValueError:
        return ValueError(
            f"the orders leave no rows: the lags reach back {self._reach:,} rows, and none of the record's "
            f"{total:,} rows has all of its lags"
        )


def _is_copy(column: Floats, signal: Floats, shifts: Iterable[int]) -> bool:
    """Is the column the signal, shifted in time, and perhaps scaled or centred?"""
    least = max(8, int(np.count_nonzero(~np.isnan(column))) // 2)  # a few rows can agree by chance
    for shift in shifts:
        count = len(signal) - abs(shift)
        if count < least:
            continue
        pair = np.stack([column[max(shift, 0) :][:count], signal[max(-shift, 0) :][:count]])
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if pair.shape[1] < least:
            continue
        with np.errstate(all="ignore"):
            ours, theirs = (pair - pair.min(axis=1)[:, None]) / np.ptp(pair, axis=1)[:, None]
        if min(np.abs(ours - theirs).max(), np.abs(ours + theirs - 1).max()) < 1e-12:
            return True
    return False
