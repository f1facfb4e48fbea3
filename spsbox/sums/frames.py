"""The containers that callers' columns come in: frames of any library, dicts, records and arrays."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import Floats
from spsbox.notes import Kind, Note
from spsbox.sums.data import Data
from spsbox.tables.cells import is_missing, is_number
from spsbox.text import quoted

_UNORDERED_STEP = re.compile(r"\b(JOIN|AGGREGATE|UNIQUE)\b|\.(shuffle|sample)\(")


def collected(value: Any) -> Any:
    """A polars LazyFrame's rows; anything else as it is."""
    return value.collect() if _is_lazy(value) else value


def collected_data(data: Data) -> Data:
    for name, value in data.given().items():
        if _is_lazy(value) and _UNORDERED_STEP.search(value.explain(optimized=False)):
            raise ValueError(
                f"{name} is a LazyFrame that joins, groups or samples, so its rows may come in another "
                "order each time; collect() the frame once, and take all columns from the result"
            )
    return data.map(collected)


def _is_lazy(value: Any) -> bool:
    return hasattr(type(value), "collect_schema") and hasattr(type(value), "collect")


def named_columns(table: Any) -> list[tuple[str, Any]] | None:
    """Each column with its label, or None for a container that has no named columns."""
    if isinstance(table, Mapping):
        return [(str(name), column) for name, column in table.items()]
    if isinstance(table, np.ndarray):
        return [(name, table[name]) for name in table.dtype.names] if table.dtype.names else None
    if hasattr(type(table), "column_names"):  # Arrow
        return list(zip(table.column_names, table.columns, strict=True))
    if not hasattr(type(table), "columns"):
        return None
    if hasattr(table, "items"):  # by position, since pandas lets labels repeat
        return [(str(name), column) for name, column in table.items()]
    return [(str(name), table[name]) for name in table.columns]


def column_names(X: Any) -> tuple[str, ...] | None:
    if (columns := named_columns(X)) is not None:
        return tuple(name for name, _ in columns)
    name = getattr(X, "name", None) if hasattr(X, "to_numpy") else None
    return (name,) if isinstance(name, str) and name else None


def response_name(y: Any) -> str:
    if (columns := named_columns(y)) is not None:
        return columns[0][0] if len(columns) == 1 and columns[0][0] != "0" else ""
    return str((getattr(y, "name", "") if hasattr(y, "to_numpy") else "") or "")


def as_matrix(X: Any, name: str = "X") -> Floats:
    columns = named_columns(X) or [(label, X) for label in column_names(X) or ()]
    if columns:
        for label, column in columns if name == "X" else ():
            _refuse_text(column, label)
        return side_by_side(columns, name)
    values = checks.as_floats(X, name)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must have shape (rows, columns), not {values.shape}")
    return values[:, None] if values.ndim == 1 else values


def _refuse_text(column: Any, name: str) -> None:
    cells = checks.as_array(column)
    for cell in cells.ravel().tolist() if cells.dtype.kind in "OUT" else ():
        if isinstance(cell, str) and not is_number(cell.strip()) and not is_missing(cell.strip()):
            raise ValueError(
                f"column {name!r} must hold real numbers, but {quoted(cell)} is not a number; "
                "spsbox.from_formula takes a column of text as a factor"
            )


def side_by_side(columns: list[tuple[str, Any]], name: str) -> Floats:
    arrays = [np.atleast_1d(checks.finite(column, f"column {label!r}")) for label, column in columns]
    for (label, _), array in zip(columns, arrays, strict=True):
        if array.shape != (len(arrays[0]),):
            raise ValueError(
                f"column {label!r} of {name} must have shape ({len(arrays[0])},), not {array.shape}"
            )
    return np.column_stack(arrays)


def one_column(values: Any) -> Any:
    """The only column of a frame; anything else as it is."""
    columns = named_columns(values)
    return columns[0][1] if columns is not None and len(columns) == 1 else values


def doubts(inputs: Mapping[str, Any]) -> Iterator[Note]:
    """Notes on what the containers say, and their numbers do not. Dask's are left out."""
    inputs = {
        name: collected(value)
        for name, value in inputs.items()
        if name != "signs" and value is not None and not hasattr(type(value), "__dask_graph__")
    }
    indexes = [(name, index) for name, value in inputs.items() for index in _indexes(value)]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            both = f"The columns of {name}" if name == indexes[0][0] else f"{indexes[0][0]} and {name}"
            yield Note(
                Kind.DATA,
                f"{both} have different indexes, and their rows were paired by position, not by index. "
                "To pair them by index, use .loc or .reindex; if position is meant, pass .to_numpy().",
            )
    for name in sorted(inputs.keys() - {"weights", "groups"}):
        for label, column in named_columns(inputs[name]) or [("", inputs[name])]:
            what = f"Column {quoted(label)}" if label else name
            if name != "y" and _categories(column) > 2:
                yield Note(
                    Kind.DATA,
                    f"{what} is categorical, but was used as a number, with one slope for all its levels. "
                    "For an effect for each level, use spsbox.from_formula; else convert it to floats.",
                )
            if _loses_digits(column):
                yield Note(
                    Kind.DATA,
                    f"{what} has integers too long for a double, so they were rounded, and the result is for "
                    "the rounded values. Subtract a round number near them first, while they are integers.",
                )


def _indexes(value: Any) -> list[Any]:
    parts = value.values() if isinstance(value, Mapping) else [value]
    return [part.index for part in parts if hasattr(type(part), "iloc")]


def _categories(column: Any) -> int:
    kind = str(getattr(column, "dtype", None) or getattr(column, "type", "")).lower()
    return len(column.unique()) if kind.startswith(("categor", "enum", "dictionary")) else 0


def _loses_digits(column: Any) -> bool:
    values = checks.as_array(column)
    if isinstance(column, list | tuple) and values.dtype.kind == "f" and np.any(np.abs(values) >= 2**53):
        values = np.array(column, dtype=object)  # a float among integers made NumPy round them
    if values.dtype.kind in "iu" and values.dtype.itemsize == 8:
        size = np.abs(values[(values > 2**53) | (values < -(2**53))]).view(np.uint64)
        return bool(np.any(size // (size & (~size + np.uint64(1))) > 2**53))  # its odd part
    if values.dtype.kind != "O":
        return False
    whole = (int(value) for value in values.flat if isinstance(value, int | np.integer))
    return any(abs(value) > 2**53 and int(float(value)) != value for value in whole)
