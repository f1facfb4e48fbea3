"""A formula on a streamed table: passes to learn, and then one that gives the regressors."""

from __future__ import annotations

import dataclasses
import io
import pickle
import re
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from spsbox import checks
from spsbox.formulas.factors import Labels
from spsbox.formulas.formula import Formula, Lessons
from spsbox.formulas.interpreter import Columns
from spsbox.formulas.transforms import BadRow
from spsbox.interval.dyadic import Floats
from spsbox.tables import Chunk, Table
from spsbox.tables.cells import is_number
from spsbox.tables.columns import Roles, in_formula, numbers_rows, own_names
from spsbox.tables.derived import DerivedTable, pieces
from spsbox.tables.labels import on_lookalikes
from spsbox.text import quoted

_LOOK_MISSING = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "NULL", "null", "?", "."}


def parse_over(text: str, table: Table, reserved: Iterable[str]) -> Formula:
    try:
        return Formula.parse(text, table.columns, table.holds_text, [*reserved, *table.aside])
    except ValueError as error:
        raise ValueError(f"{table.name}: {error}") from None


class Passes:
    """A table's rows, as often as needed. Every pass reads the same columns, so drops the same rows."""

    def __init__(
        self, table: Table, formula: Formula, parts: Roles, carried: Sequence[str] = (), *, once: bool = False
    ) -> None:
        """`parts` has the weights, groups and instruments; `carried`, more numbers. `once` marks a pipe."""
        self.table, self.parts, self._once = table, parts, once
        self._seen: dict[str, set[str]] = {name: set() for name in formula.labels}
        self._copy: io.BufferedRandom | None = None
        used = (*formula.columns, *formula.response_columns)
        self._own = dict(zip(used, own_names(table, used), strict=True))
        self.others = [*parts.others, *carried]
        formula.refuse_response_in(name for name in used if self._own[name] in self.others)
        self._is_label = {name: name in formula.labels for name in used}
        numbers = [self._own[name] for name in used if not self._is_label[name]]
        self.numeric = list(
            dict.fromkeys(filter(None, [*numbers, parts.weights, *parts.instruments, *carried]))
        )
        self._labels = list(dict.fromkeys(filter(None, [*map(self._own.get, formula.labels), parts.groups])))

    def formula_name(self, name: str) -> str:
        """What the formula calls the column that a user means."""
        column = self.table.find(name)
        return next((used for used, own in self._own.items() if own == column), column)

    def review(self, formula: Formula) -> None:
        """Once the rows are read, doubt levels that were joined, and what the formula's dot took in."""
        for name, labels in self._seen.items():
            if all(map(is_number, labels)) and (doubt := on_lookalikes(labels)):
                self.table.note(f"in column {quoted(name)}, {doubt}", doubt=True)
        for name in formula.columns:
            is_named = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", formula.text)
            if not is_named and numbers_rows(self.table, self._own[name], is_alone=not formula.columns[1:]):
                self.table.note(
                    f"column {quoted(name)} seems to number the rows, yet the formula's dot makes it a "
                    f"regressor. If that is not meant, end the formula with - {in_formula(name)}",
                    doubt=True,
                )

    def lessons(self, formula: Formula) -> Iterator[Lessons]:
        for first, chunk in self.chunks(16, keep=True):
            try:
                yield formula.lessons(self.columns(chunk))
            except BadRow as bad:
                raise self.placed(bad, first, chunk) from None

    def chunks(self, width: int, *, keep: bool = False) -> Iterator[tuple[int, Chunk]]:
        """Each chunk after the count of rows before it, small enough to be widened to `width` columns."""
        first = 0
        for chunk in self._read(keep):
            for piece in pieces(chunk, width):
                yield first, piece
                first += len(piece.kept)

    def columns(self, chunk: Chunk) -> Columns:
        return {
            name: Labels(chunk.labels[own])
            if self._is_label[name]
            else np.ascontiguousarray(chunk.values[:, self.numeric.index(own)])
            for name, own in self._own.items()
        }

    def placed(self, bad: BadRow, first: int, chunk: Chunk) -> ValueError:
        row = first + np.flatnonzero(chunk.kept)[bad.row] + 1
        return ValueError(f"{self.table.name}, data row {row}, {bad.problem}")

    def _read(self, keep: bool) -> Iterator[Chunk]:
        if self._copy is not None:
            self._copy.seek(0)
            while self._copy.peek(1):
                yield pickle.load(self._copy)  # our own file, which has no name
            return
        if keep and self._once:
            self._copy = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._copy.close)
        for chunk in self.table.chunks(self.numeric, self._labels):
            for name, labels in self._seen.items():
                if len(labels) <= checks.MAX_PARAMETERS:
                    labels.update(chunk.labels[self._own[name]].tolist())
            if self._copy is not None:
                pickle.dump(chunk, self._copy)
            yield chunk


class FormulaTable(DerivedTable):
    """The regressors and the response as columns, beside those that play other parts."""

    def __init__(self, passes: Passes, formula: Formula) -> None:
        self.formula, self._passes = formula, passes
        self.predictors: list[Floats] | None = None  # if a list, it gets each chunk's first column of numbers
        self._made = [*formula.names, formula.response]
        for name in set(passes.others) & set(self._made) - set(formula.columns):
            raise ValueError(f"{passes.table.name}: column {quoted(name)} has a parameter's name; rename it")
        roles = dataclasses.replace(passes.parts, y=formula.response, x=formula.names[() in formula.terms :])
        super().__init__(passes.table, list(dict.fromkeys([*self._made, *passes.others])), roles)
        for key, levels in formula.learned:
            for level in _LOOK_MISSING.intersection(levels):
                self.note(
                    f"{quoted(level)} counts as one of the {key}; if it marks a missing value, give "
                    f"--missing {level}",
                    doubt=True,
                )

    def chunks(self, numeric: Sequence[str], labels: Sequence[str] = ()) -> Iterator[Chunk]:
        passes = self._passes
        order = [(self._made + passes.numeric).index(name) for name in numeric]
        for first, chunk in passes.chunks(len(self.columns)):
            columns = passes.columns(chunk)
            try:
                made: list[Floats] = [
                    self.formula.regressors(columns, len(chunk.values)),
                    self.formula.response_values(columns),
                ]
            except BadRow as bad:
                raise passes.placed(bad, first, chunk) from None
            if self.predictors is not None:
                self.predictors.append(chunk.values[:, 0].copy())
            values = np.column_stack([*made, chunk.values])[:, order]
            yield Chunk(values, {name: chunk.labels[name] for name in labels}, chunk.kept)
        passes.review(self.formula)


def formula_table(formula: Formula, parts: Roles, table: Table) -> FormulaTable:
    return FormulaTable(Passes(table, formula, parts), formula)
