"""Checked rows: their numbers as doubles, and their signs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import Floats, split
from spsbox.sums.data import Data
from spsbox.sums.recipe import Recipe
from spsbox.sums.signs import RowSigns, group_counters
from spsbox.sums.terms import as_matrix


@dataclass(frozen=True, eq=False)
class Design:
    recipe: Recipe
    columns: Floats  # a row z = (φ, the excluded instruments, y) for each data row
    weights: Floats | None
    signs: RowSigns
    source: str
    first_row: int
    grouped: bool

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
        columns = np.column_stack([*parts, _one_per_row(checks.finite(data.y, "y"), count, "y")])
        signs = _row_signs(data, recipe, source, int(first_row), count)
        grouped = data.groups is not None
        return cls(recipe, columns, _weights(data, count), signs, source, int(first_row), grouped)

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
    weights = _one_per_row(checks.finite(data.weights, "weights"), count, "weights")
    negative = split(weights)[0] < 0
    if negative.any():
        raise ValueError(f"weights must not be negative, but row {np.argmax(negative)} (from 0) is")
    return weights


def _row_signs(data: Data, recipe: Recipe, source: str, first_row: int, count: int) -> RowSigns:
    groups = data.groups
    if groups is None:
        counters = np.arange(first_row, first_row + count, dtype=np.uint64)
    else:
        labels = np.asarray(groups.to_numpy() if hasattr(groups, "to_numpy") else groups)
        counters, source = group_counters(_one_per_row(labels, count, "groups")), ""
    table = None if data.signs is None else _given_signs(data.signs, count)
    if table is not None and groups is not None:
        _, first, group = np.unique(counters, return_index=True, return_inverse=True)
        if np.any(table != table[first[group]]):
            raise ValueError("the rows of a group must share their signs, but the given signs differ")
    return RowSigns(recipe.seed, source, counters, recipe.m, recipe.balanced, table)


def _given_signs(signs: object, count: int) -> Floats:
    table = checks.as_floats(signs, "signs")
    if np.any(np.abs(table) != 1):
        row, column = np.argwhere(np.abs(table) != 1)[0]
        raise ValueError(
            f"signs must be +1 or -1, but row {row}, column {column} (from 0) is {table[row, column]:g}"
        )
    if len(table) != count:
        raise ValueError(f"X has {count} rows, but signs has {len(table)}")
    return table
