"""Checked rows: their numbers as doubles, and their signs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import Floats, split
from spsbox.notes import Kind, Note
from spsbox.sums.data import Data
from spsbox.sums.frames import as_matrix, doubts, one_column
from spsbox.sums.recipe import Recipe
from spsbox.sums.signs import Counters, RowSigns, group_counters
from spsbox.tables.labels import on_lookalikes

Labels = Literal["plain", "typed"]  # whole numbers and plain text alone, or other values too


@dataclass(frozen=True, eq=False)
class Design:
    recipe: Recipe
    columns: Floats  # a row z = (φ, the excluded instruments, y) for each data row
    weights: Floats | None
    signs: RowSigns
    source: str
    first_row: int
    labels: Labels | None  # None without groups
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, data: Data, recipe: Recipe, source: str = "", first_row: int = 0) -> Design:
        checks.check_numbering(source, first_row)
        parts = [recipe.terms.regressors(data.X)]
        count = len(parts[0])
        if count == 0:
            raise ValueError("there are no rows")
        if recipe.instruments:
            parts.append(checks.finite(as_matrix(data.instruments, "instruments"), "instruments"))
            if len(parts[1]) != count:
                raise ValueError(f"X has {count} rows, but instruments has {len(parts[1])}")
        columns = np.column_stack([*parts, _one_per_row(checks.finite(one_column(data.y), "y"), count, "y")])
        counters, labels = np.arange(first_row, first_row + count, dtype=np.uint64), None
        on_labels: list[Note] = []
        if data.groups is not None:
            counters, labels, on_labels = _groups(data.groups, count)
        checks.choose_m(recipe.m, recipe.balanced, data.signs)
        given = None if data.signs is None else _given_signs(data.signs, counters, labels is not None)
        signs = RowSigns(recipe.seed, "" if labels else source, counters, recipe.m, recipe.balanced, given)
        weights = _weights(data, count)
        notes = (*doubts(data.given()), *on_labels)
        return cls(recipe, columns, weights, signs, source, int(first_row), labels, notes)

    @property
    def grouped(self) -> bool:
        return self.labels is not None

    @property
    def used(self) -> int:
        """How many rows have a weight above zero."""
        return len(self.columns) if self.weights is None else int(np.count_nonzero(split(self.weights)[0]))


def _one_per_row(values: np.ndarray, count: int, name: str) -> np.ndarray:
    if values.shape not in ((count,), (count, 1)):
        raise ValueError(f"X has {count} rows, so {name} must have shape ({count},), not {values.shape}")
    return values.reshape(count)


def _weights(data: Data, count: int) -> Floats | None:
    if data.weights is None:
        return None
    weights = _one_per_row(checks.finite(one_column(data.weights), "weights"), count, "weights")
    negative = split(weights)[0] < 0
    if negative.any():
        raise ValueError(f"weights must not be negative, but row {np.argmax(negative)} (from 0) is")
    return weights


def _groups(groups: object, count: int) -> tuple[Counters, Labels, list[Note]]:
    if np.ma.is_masked(groups):
        raise ValueError("groups has masked values; drop those rows first")
    column = _one_per_row(checks.as_array(one_column(groups)), count, "groups")
    counters, are_plain = group_counters(column)
    doubt = None if are_plain or column.dtype.kind not in "OUT" else on_lookalikes(set(column.tolist()))
    notes = [Note(Kind.DATA, f"Among the groups, {doubt}.")] if doubt else []
    return counters, "plain" if are_plain else "typed", notes


def _given_signs(signs: object, counters: Counters, grouped: bool) -> Floats:
    table = checks.as_floats(signs, "signs")
    if np.any(np.abs(table) != 1):
        row, column = np.argwhere(np.abs(table) != 1)[0]
        raise ValueError(
            f"signs must be +1 or -1, but row {row}, column {column} (from 0) is {table[row, column]:g}"
        )
    if len(table) != len(counters):
        raise ValueError(f"X has {len(counters)} rows, but signs has {len(table)}")
    if grouped:
        _, first, group = np.unique(counters, return_index=True, return_inverse=True)
        if np.any(table != table[first[group]]):
            raise ValueError("the rows of a group must share their signs, but the given signs differ")
    return table
