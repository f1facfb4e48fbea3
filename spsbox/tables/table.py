"""What every kind of table offers: named columns and a stream of rows."""

import difflib
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spsbox.notes import Kind, Note
from spsbox.tables.amounts import ColumnReader
from spsbox.tables.cells import BadCell, NumberReader, Remedy
from spsbox.tables.doubts import Watch
from spsbox.tables.fpu import default_arithmetic
from spsbox.tables.options import MissingCodes, ReadOptions
from spsbox.text import printable, quoted

MAX_COLUMNS = 100_000


class TextColumn(ValueError):
    """Text where numbers are needed. Only the caller knows the column's part, and so what to advise."""


class _Doubt(Note):
    pass


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of a table."""

    values: NDArray[np.float64]  # (k, numeric columns), all finite
    labels: dict[str, NDArray[np.object_]]  # k trimmed, non-empty strings for each label column
    kept: NDArray[np.bool_]  # one entry per data row read, False where it was dropped; k are True


def joined(chunks: Iterable[Chunk]) -> Chunk:
    parts = list(chunks)
    return Chunk(
        np.concatenate([part.values for part in parts]),
        {name: np.concatenate([part.labels[name] for part in parts]) for name in parts[0].labels},
        np.concatenate([part.kept for part in parts]),
    )


Rows = tuple[NDArray[np.float64], list[NDArray[np.object_]], NDArray[np.bool_]]
"""Values, labels and which rows to keep, with the dropped rows still in place."""


class Table(ABC):
    """An open table. `notes` holds what was assumed, and grows while the rows are read."""

    aside: frozenset[str] = frozenset()  # columns, such as an index, that are used only when they are named
    counters: frozenset[str] = frozenset()  # once the rows are read: the used columns that number them

    def __init__(self, name: str, names: dict[int, str], options: ReadOptions, notes: list[str]) -> None:
        """`names` maps the position of each offered column to its name, which may be empty or repeated."""
        if not names:
            raise ValueError(f"{name} has no columns")
        if len(names) > MAX_COLUMNS:
            raise ValueError(f"{name} has {len(names):,} columns; the limit is {MAX_COLUMNS:,}")
        self.name = name
        self.options = options
        self.notes = notes  # the same list, which a derived table shares
        notes[:] = [text if isinstance(text, Note) else Note(Kind.DATA, text) for text in notes]
        self._codes = MissingCodes(options.missing)
        self._faults: dict[Remedy, str] = {}  # the first of each kind
        self._readers: dict[int, ColumnReader] = {}
        self.dropped = 0
        self._written = [text or f"x{number}" for number, text in enumerate(names.values(), 1)]
        self.columns = self._distinct(self._written)
        self._position = dict(zip(self.columns, names, strict=True))
        self._name_at = dict(zip(names, self.columns, strict=True))

    def find(self, name: str) -> str:
        """The column meant by an exact name, a name in another case, or a number counted from 1."""
        if name in self._position:
            return name
        for key in (str.strip, str.casefold, _folded):
            pairs = zip(self.columns, self._written, strict=True)
            matches = [column for column, written in pairs if key(name) in (key(column), key(written))]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise ValueError(
                    f"{self.name}: {quoted(name)} could be any of {listed(matches)}; "
                    "give one of these, or the column's number"
                )
        number = name.strip()
        if number.isdecimal() and len(number) < 10 and 1 <= int(number) <= len(self.columns):
            return self.columns[int(number) - 1]
        by_key = {_folded(column): column for column in self.columns}
        near = difflib.get_close_matches(_folded(name), by_key, n=1)
        hint = f" Did you mean {quoted(by_key[near[0]])}?" if near else self._seen_elsewhere(name)
        raise ValueError(
            f"{self.name} has no column {quoted(name)}.{hint} Its columns are {listed(self.columns)}"
        )

    def holds_text(self, column: str) -> bool:
        """Whether the column's first cells are mostly words or dates, rather than numbers."""
        return self._holds_text(self._position[self.find(column)])

    def chunks(self, numeric: Sequence[str], labels: Sequence[str] = ()) -> Iterator[Chunk]:
        """Stream the named columns in bounded memory. A chunk whose rows were all dropped is empty."""
        positions = [[self._position[self.find(name)] for name in names] for names in (numeric, labels)]
        numbers, watch = self._number_reader(), Watch([self._name_at[i] for i in positions[0]])
        self._readers = {
            i: ColumnReader(self._name_at[i], numbers, self._codes, self.note) for i in positions[0]
        }
        self._faults = {}
        self.dropped = total = 0
        rows = self._rows(*positions)
        while True:
            with default_arithmetic():  # never across a yield: the caller keeps its own rounding mode
                batch = next(rows, None)
            if batch is None:
                break
            values, texts, kept = batch
            if not kept.all():
                self.dropped += int((~kept).sum())
                values, texts = values[kept], [column[kept] for column in texts]
            watch.add(values, total + np.flatnonzero(kept))
            total += len(kept)
            if self._faults and not self.options.drop_missing:
                raise self._refusal(total)
            if len(kept):
                yield Chunk(np.ascontiguousarray(values), dict(zip(labels, texts, strict=True)), kept)
        if total == 0:
            raise ValueError(f"{self.name} has no data rows")
        if self.dropped == total:
            raise self._refusal(total)
        self._review(watch, positions[0], total)

    def read(self, numeric: Sequence[str], labels: Sequence[str] = ()) -> Chunk:
        """All rows at once."""
        return joined(self.chunks(numeric, labels))

    def note(self, text: str, *, doubt: bool = False) -> None:
        if (note := (_Doubt if doubt else Note)(Kind.DATA, f"{self.name}: {text}")) not in self.notes:
            self.notes.append(note)

    @property
    def doubts(self) -> list[Note]:
        """The notes which say that the rows may not be what was meant. The sums keep them."""
        return [note for note in self.notes if isinstance(note, _Doubt)]

    @abstractmethod
    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        """Batches of the columns at these positions."""

    def _holds_text(self, position: int) -> bool:
        return False

    def _number_reader(self) -> NumberReader:
        return NumberReader(self.options.decimal, self.note)

    def _seen_elsewhere(self, name: str) -> str:
        """A sentence on where the file has this name, if not among the columns."""
        return ""

    def _footer_option(self, rows: int) -> str | None:
        """The option that leaves out the last rows; None if they have been pointed out already."""
        return f"--skip-footer {self.options.skip_footer + rows}"

    def _missing_labels(self, labels: NDArray[np.object_]) -> NDArray[np.bool_]:
        cells = labels.tolist()
        missing = set(filter(self._codes.is_missing_label, set(cells))) if self._codes else {""}
        return np.fromiter((cell in missing for cell in cells), bool, len(cells))

    def _bad_cell(self, place: str, position: int | None, bad: BadCell) -> None:
        """Raise, or keep the fault until the batch's other rows show which advice would work."""
        if bad.remedy not in self._faults:
            column = "" if position is None else f", column {quoted(self._name_at[position])}"
            if bad.remedy == Remedy.NONE:
                raise ValueError(f"{self.name}, {place}{column}: {bad}")
            self._faults[bad.remedy] = f"{place}{column}: {bad}"

    def _refusal(self, total: int) -> ValueError:
        remedy = max(self._faults)
        message = f"{self.name}, {self._faults[remedy]}"
        if self.options.drop_missing:
            message = f"{self.name}: no row is left after --drop-missing; {self._faults[remedy]}"
        if remedy == Remedy.DROP and self.dropped < total:
            message += "; --drop-missing drops such rows"
        elif remedy == Remedy.DROP:
            message += (
                f"; none of the {total:,} row(s) read is complete, so leave that column out of the model"
            )
        return TextColumn(message) if remedy == Remedy.TEXT_COLUMN else ValueError(message)

    def _review(self, watch: Watch, numeric: list[int], total: int) -> None:
        self.counters = frozenset(watch.counters())
        doubts = [*watch.likely_codes(), *watch.lost_digits([self._readers[i].sample for i in numeric])]
        if (summary := watch.summary_row()) and (option := self._footer_option(total - summary[0])):
            doubts.append(
                f"data row {summary[0] + 1:,} equals the {summary[1]} of the rows above it, and is read as "
                f"data. If a summary starts there, {option} leaves it out"
            )
        if Remedy.MEND in self._faults:
            doubts.append(f"a row that may hold data was dropped: {self._faults[Remedy.MEND]}")
        for text in doubts:
            self.note(text, doubt=True)
        if self.dropped:
            self.note(f"dropped {self.dropped:,} of {total:,} rows with a missing value or text")

    def _distinct(self, names: list[str]) -> tuple[str, ...]:
        while repeated := {name for name, count in Counter(names).items() if count > 1}:
            self.note(f"columns share a name ({listed(sorted(repeated))}); each gets its number added")
            names = [f"{name}[{i}]" if name in repeated else name for i, name in enumerate(names, 1)]
        return tuple(names)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())


def listed(names: Sequence[str], limit: int = 30) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(printable(name[:60]) for name in names[:limit]) + more
