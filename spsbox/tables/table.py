"""What every kind of table offers: named columns and a stream of rows."""

import codecs
import difflib
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spsbox.tables.fpu import default_arithmetic
from spsbox.text import printable, quoted

MAX_COLUMNS = 100_000
_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "pipe": "|",
}
_DECIMAL_NAMES = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. None leaves the matter to detection."""

    skip: int = 0
    delimiter: str | None = None  # " " stands for any run of spaces and tabs
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    drop_missing: bool = False

    def __post_init__(self) -> None:
        if self.skip < 0:
            raise ValueError(f"--skip takes a number of lines, 0 or more, not {self.skip}")
        if self.delimiter is not None:
            char = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(char) != 1 or char not in "\t ,;|:!$&*/=@\\^_~":
                raise ValueError(
                    "--delimiter takes comma, semicolon, tab, space or one punctuation mark that is no "
                    f"part of a number, not {quoted(self.delimiter)}"
                )
            object.__setattr__(self, "delimiter", char)
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMAL_NAMES:
                raise ValueError(f"--decimal takes point or comma, not {quoted(self.decimal)}")
            object.__setattr__(self, "decimal", _DECIMAL_NAMES[self.decimal.lower()])
        if self.encoding is not None:
            try:
                "1".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise ValueError(
                    f"--encoding takes a name such as utf-8, utf-16 or cp1252, not {quoted(self.encoding)}"
                ) from None

    def refuse(self, name: str, kind: str, *fields: str) -> None:
        """Ignoring an option that selects data would read other data than the user meant."""
        for field in fields:
            if getattr(self, field):
                raise ValueError(f"{name} is {kind}, to which --{field} does not apply")


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of a table."""

    values: NDArray[np.float64]  # (k, numeric columns), all finite
    labels: dict[str, NDArray[np.object_]]  # k trimmed, non-empty strings for each label column
    kept: NDArray[np.bool_]  # one entry per data row read, False where it was dropped; k are True


Rows = tuple[NDArray[np.float64], list[NDArray[np.object_]], NDArray[np.bool_]]
"""Values, labels and which rows to keep, with the dropped rows still in place."""


class Table(ABC):
    """An open table. `notes` holds what was assumed, and grows while the rows are read."""

    def __init__(self, name: str, names: dict[int, str], options: ReadOptions, notes: list[str]) -> None:
        """`names` maps the position of each offered column to its name, which may be empty or repeated."""
        if not names:
            raise ValueError(f"{name} has no columns")
        if len(names) > MAX_COLUMNS:
            raise ValueError(f"{name} has {len(names):,} columns; the limit is {MAX_COLUMNS:,}")
        self.name = name
        self.options = options
        self.notes = notes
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
        hint = f" Did you mean {quoted(by_key[near[0]])}?" if near else ""
        raise ValueError(
            f"{self.name} has no column {quoted(name)}.{hint} Its columns are {listed(self.columns)}"
        )

    def chunks(self, numeric: Sequence[str], labels: Sequence[str] = ()) -> Iterator[Chunk]:
        """Stream the named columns in bounded memory. A chunk whose rows were all dropped is empty."""
        rows = self._rows(*([self._position[self.find(n)] for n in names] for names in (numeric, labels)))
        self.dropped = total = 0
        while True:
            with default_arithmetic():  # never across a yield: the caller keeps its own rounding mode
                batch = next(rows, None)
            if batch is None:
                break
            values, texts, kept = batch
            total += len(kept)
            if not kept.all():
                self.dropped += int((~kept).sum())
                values, texts = values[kept], [column[kept] for column in texts]
            if len(kept):
                yield Chunk(np.ascontiguousarray(values), dict(zip(labels, texts, strict=True)), kept)
        if total == 0:
            raise ValueError(f"{self.name} has no data rows")
        if self.dropped == total:
            raise ValueError(
                f"{self.name}: no row is left after --drop-missing; without it, the first bad cell is named"
            )
        if self.dropped:
            self._note(f"dropped {self.dropped:,} of {total:,} rows with a missing value or text")

    def read(self, numeric: Sequence[str], labels: Sequence[str] = ()) -> Chunk:
        """All rows at once."""
        parts = list(self.chunks(numeric, labels))
        return Chunk(
            np.concatenate([part.values for part in parts]),
            {name: np.concatenate([part.labels[name] for part in parts]) for name in labels},
            np.concatenate([part.kept for part in parts]),
        )

    @abstractmethod
    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        """Batches of the columns at these positions."""

    def _note(self, text: str) -> None:
        if (note := f"{self.name}: {text}") not in self.notes:
            self.notes.append(note)

    def _bad_cell(self, place: str, position: int, problem: str, *, droppable: bool) -> None:
        """Raise, unless the row may be dropped instead."""
        if droppable and self.options.drop_missing:
            return
        hint = "; --drop-missing drops such rows" if droppable else ""
        raise ValueError(f"{self.name}, {place}, column {quoted(self._name_at[position])}: {problem}{hint}")

    def _distinct(self, names: list[str]) -> tuple[str, ...]:
        while repeated := {name for name, count in Counter(names).items() if count > 1}:
            self._note(f"columns share a name ({listed(sorted(repeated))}); each gets its number added")
            names = [f"{name}[{i}]" if name in repeated else name for i, name in enumerate(names, 1)]
        return tuple(names)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())


def listed(names: Sequence[str], limit: int = 30) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(printable(name[:60]) for name in names[:limit]) + more
