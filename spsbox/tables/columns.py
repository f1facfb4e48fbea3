"""Which of a table's columns play which part, and its rows by those parts."""

from __future__ import annotations

import keyword
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.tables import ReadOptions, Table, open_table
from spsbox.tables.table import Chunk, TextColumn, listed
from spsbox.text import printable, quoted

_ROW_LABEL = re.compile(
    r"row[ _.]?(names?|n(o|r|um|umber))?|index|idx|record|(.*[ _.])?id|unnamed: [\d.]+|\.{3}\d+|level_0",
    re.IGNORECASE,
).fullmatch


@dataclass(frozen=True)
class Roles:
    """Columns by their names in one table."""

    y: str
    x: tuple[str, ...]
    weights: str | None = None
    groups: str | None = None
    instruments: tuple[str, ...] = ()
    implied: tuple[str, ...] = field(default=(), compare=False)  # those of y and x that the user did not name

    @property
    def others(self) -> list[str]:
        """Those that are neither the response nor a regressor."""
        return [name for name in (self.weights, self.groups, *self.instruments) if name is not None]


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows as `Sums.from_data` takes them; `X` has the raw columns."""

    X: Floats
    y: Floats
    weights: Floats | None
    groups: np.ndarray | None
    signs: Floats | None
    instruments: Floats | None = None

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, part: slice) -> Rows:
        return Rows(*(None if array is None else array[part] for array in vars(self).values()))  # type: ignore[arg-type]


def choose_roles(
    table: Table,
    y: str | None = None,
    x: Sequence[str] | None = None,
    weights: str | None = None,
    groups: str | None = None,
    instruments: Sequence[str] = (),
) -> Roles:
    """By default y is the last column with no other part, and x all that are left."""
    weights, groups, y = (None if name is None else table.find(name) for name in (weights, groups, y))
    regressors = None if x is None else tuple(table.find(name) for name in x)
    excluded = tuple(map(table.find, instruments))
    free = [name for name in table.columns if name not in (weights, groups, y, *excluded)]
    if (y is None or x is None) and (index := [name for name in free if name in table.aside]):
        table.note(f"{listed(index)} is an index or has no name, and is used only when --x or --y names it")
        free = [name for name in free if name not in index]
    implied = tuple(free if x is None else free[-1:] * (y is None))
    if y is None:
        if not free:
            raise ValueError(f"{table.name} has no column left for the response")
        y = free.pop()
        if regressors is not None and y in regressors:
            raise ValueError(
                f"--x names {quoted(y)}, which as the last column is also the response; name that with --y"
            )
    if regressors is None:
        regressors = tuple(free)
    for flag, names in (("--x", regressors), ("--weights", (weights,)), ("--groups", (groups,))):
        if y in names:
            raise ValueError(f"{quoted(y)} is the response, so {flag} cannot name it too")
    for position, name in enumerate(regressors):
        if name in regressors[:position]:
            raise ValueError(f"--x names {quoted(name)} twice")
    return Roles(y, regressors, weights, groups, excluded, implied)


def own_names(table: Table, names: Iterable[str]) -> list[str]:
    """What the table calls these columns, whatever their case. `find` alone would take 2 for the second."""
    names = list(names)
    found = [table.find(name) for name in names]
    for name, column in zip(names, found, strict=True):
        is_taken = column != name and found.count(column) > 1
        if is_taken or name.casefold().split() != column.casefold().split():
            raise ValueError(f"{table.name} has no column {quoted(name)}")
    return found


def stream_rows(table: Table, roles: Roles, signs: SignsFile | None = None) -> Iterator[Rows]:
    """The rows that are kept, chunk by chunk."""
    numeric = list(dict.fromkeys([*roles.x, roles.y, *filter(None, [roles.weights]), *roles.instruments]))
    instruments = [numeric.index(name) for name in roles.instruments]
    width, read = len(roles.x), 0
    for chunk in advised_chunks(table, roles, numeric):
        weights = chunk.values[:, numeric.index(roles.weights)] if roles.weights else None
        if weights is not None and np.any(weights < 0):
            row = read + np.flatnonzero(chunk.kept)[np.argmax(weights < 0)] + 1
            raise ValueError(
                f"{table.name}, data row {row}, column {quoted(roles.weights or '')}: "
                "a weight must not be negative"
            )
        read += len(chunk.kept)
        yield Rows(
            chunk.values[:, :width],
            chunk.values[:, width],
            weights,
            chunk.labels[roles.groups] if roles.groups else None,
            None if signs is None else signs.take(len(chunk.kept), table.name)[chunk.kept],
            chunk.values[:, instruments] if instruments else None,
        )
    if signs is not None:
        signs.finish(table.name)


def advised_chunks(table: Table, roles: Roles, numeric: list[str]) -> Iterator[Chunk]:
    """The table's chunks, with the advice and the notes that depend on the columns' parts."""
    try:
        yield from table.chunks(numeric, [roles.groups] if roles.groups else [])
    except TextColumn as error:
        raise ValueError(f"{error}{_on_text(table, roles)}") from None
    for name in roles.implied:
        if numbers_rows(table, name, is_alone=roles.x == (name,)):
            part, flag = ("the response", "--y") if name == roles.y else ("a regressor", "--x")
            others = ",".join(other for other in roles.x if other != name)
            remedy = f"use --x {_typed(others)}" if flag == "--x" else "name the response with --y"
            table.note(
                f"column {quoted(name)} seems to number the rows, yet is {part}, since no {flag} was given. "
                f"If that is not meant, {remedy}",
                doubt=True,
            )


def numbers_rows(table: Table, name: str, *, is_alone: bool) -> bool:
    """Once the rows are read. A lone regressor that counts is a trend."""
    return (name in table.counters and not is_alone) or bool(_ROW_LABEL(name))


def _on_text(table: Table, roles: Roles) -> str:
    if table.holds_text(roles.y):
        return ". The response must be a number; name it with --y"
    factors = [name for name in roles.x if table.holds_text(name)]
    if not factors:
        is_instrument = any(map(table.holds_text, roles.instruments))
        return ". An instrument is a number: make a column of 0 and 1 for each value but one" * is_instrument
    terms = [f"C({in_formula(name)})" if name in factors else in_formula(name) for name in roles.x]
    formula = f"{in_formula(roles.y)} ~ {' + '.join(terms)}"
    others = ",".join(name for name in roles.x if name not in factors)
    return (
        f". To leave text out, use --x {_typed(others)}; to give each of its values an effect, use "
        f"--formula {_typed(formula)} in place of --y, --x and --intercept"
    )


def in_formula(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _typed(argument: str) -> str:
    """As it is typed in a shell."""
    return shlex.quote(printable(argument)) if len(argument) < 300 else "…"


def read_rows(table: Table, roles: Roles, signs: SignsFile | None = None) -> Rows:
    """All rows at once."""
    fields = zip(*(vars(rows).values() for rows in stream_rows(table, roles, signs)), strict=True)
    return Rows(*(None if parts[0] is None else np.concatenate(parts) for parts in fields))  # type: ignore[arg-type]


class SignsFile:
    """A table of ±1 with no header, read in step with the data: a line for each row, dropped or not."""

    def __init__(self, path: str) -> None:
        self._table = open_table(path, ReadOptions(header=False, decimal="."))
        self._chunks = self._table.chunks(self._table.columns)
        self.m = len(self._table.columns) + 1
        self._waiting = np.empty((0, self.m - 1), dtype=np.int8)
        self._read = 0

    def take(self, count: int, data_name: str) -> np.ndarray:
        parts = [self._waiting]
        needed = self._read - len(self._waiting) + count
        while self._read < needed:
            chunk = next(self._chunks, None)
            if chunk is None:
                raise ValueError(
                    f"{self._table.name} has signs for {self._read:,} rows, but {data_name} has more; "
                    "each data row needs a line, also one that is dropped"
                )
            parts.append(self._checked(chunk.values))
        signs = np.concatenate(parts) if len(parts) > 1 else self._waiting
        self._waiting = signs[count:]
        return signs[:count]

    def finish(self, data_name: str) -> None:
        used = self._read - len(self._waiting)
        total = self._read + sum(len(chunk.values) for chunk in self._chunks)
        if total > used:
            raise ValueError(f"{self._table.name} has signs for {total:,} rows, but {data_name} has {used:,}")

    def _checked(self, values: Floats) -> np.ndarray:
        if np.any(np.abs(values) != 1):
            row, column = np.argwhere(np.abs(values) != 1)[0]
            raise ValueError(
                f"{self._table.name}, row {self._read + row + 1}, column {column + 1}: "
                f"a sign must be +1 or -1, not {values[row, column]:g}"
            )
        self._read += len(values)
        return values.astype(np.int8)
