"""Callers' points, directions, new rows and search boxes as arrays. Labels are matched by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spsbox import checks
from spsbox.formulas.frames import new_points
from spsbox.interval.dyadic import Floats
from spsbox.notes import Kind, Note, warn_of
from spsbox.sums.frames import collected, column_names, named_columns, side_by_side
from spsbox.sums.terms import Terms
from spsbox.tables.table import listed
from spsbox.text import quoted

Labelled = list[tuple[str, Any]]


class Matched(NamedTuple):
    rows: Floats  # (k, n)
    is_single: bool  # one vector was given, not a table of them
    notes: tuple[Note, ...] = ()  # already warned of


def points(values: Any, names: Sequence[str], what: str = "points") -> Matched:
    """Labels must name every parameter; any others are ignored."""
    return _vectors(values, names, what, None)


def directions(values: Any, names: Sequence[str], what: str = "W (the directions)") -> Matched:
    """A parameter that the labels leave out counts zero times."""
    return _vectors(values, names, what, 0.0)


def new_rows(X: Any, terms: Terms, what: str = "the new points") -> Matched:
    """The regressors φ at rows that have the columns which the fit was given."""
    if terms.formula:
        if terms.formula.names != terms.names:
            raise ValueError("the formula does not give these parameters: its file is damaged")
        return Matched(new_points(terms.formula, in_memory(X)), False)
    X, names = in_memory(X), terms.columns
    labels = set(column_names(X) or ()) | {label for label, _ in _labelled(X, terms.labels or names) or ()}
    if terms.labels and not labels >= set(names) and labels & set(terms.labels):
        names = terms.labels
    labelled, is_table = _labelled(X, names), named_columns(X) is not None
    if labelled is not None and not is_table and len(names) == 1 and names[0] not in dict(labelled):
        labelled = None  # one column's values, whose labels are those of rows
    if labelled is not None and not names:
        return Matched(terms.regressors(np.empty((np.size(labelled[0][1]), 0)), what), False)
    was_unnamed = names == tuple(f"x{column + 1}" for column in range(len(names)))
    if labelled is not None and is_table and not was_unnamed:
        _refuse_lacking(labelled, names, what)
    if labelled is not None or _is_records(X):
        values, is_single, notes = _vectors(X, names, what, None)
        return Matched(terms.regressors(values, what), is_single, notes)
    values = checks.as_floats(X, what)
    is_single = values.ndim == 0 or (values.ndim == 1 and len(names) > 1)
    return Matched(terms.regressors(values.reshape(1, -1) if is_single else values, what), is_single)


def search_box(search: Any, names: Sequence[str]) -> Floats | None:
    """`checks.search_box`, where a parameter that the labels leave out is not restricted."""
    labelled = _labelled(search, names)
    if (
        named_columns(search)
        and not isinstance(search, Mapping)
        and not set(names) & dict(labelled or ()).keys()
    ):
        labelled = _labelled(search.T, names) if hasattr(type(search), "iloc") else None  # a row for each
    if labelled is not None and (isinstance(search, Mapping) or np.ndim(labelled[0][1])):
        sides = _in_order(labelled, names, "the search box", (None, None), not isinstance(search, Mapping))[0]
        search = [(None, None) if pair is None else pair for _, pair in sides]
        for name, pair in zip(names, search, strict=True):
            if np.shape(pair) != (2,):
                raise ValueError(f"the search box must have a (lo, hi) for {quoted(name)}, not {pair!r}")
    return checks.search_box(search, len(names))


def has_labels(values: Any, names: Sequence[str]) -> bool:
    return _labelled(values, names) is not None


def _vectors(values: Any, names: Sequence[str], what: str, absent: float | None) -> Matched:
    values = in_memory(values)
    if _is_records(values):
        parts = [_vectors(record, names, what, absent) for record in values]
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        return Matched(np.vstack([part.rows for part in parts]), False, notes)
    labelled = _labelled(values, names)
    if labelled is None:
        return Matched(*checks.vectors(values, len(names), what))
    columns, notes = _in_order(labelled, names, what, absent, not isinstance(values, Mapping))
    arrays = [checks.as_floats(column, f"column {label!r}") for label, column in columns]
    count = max((len(array) for array in arrays if array.ndim), default=None)
    filled = [array if array.ndim or count is None else np.full(count, array) for array in arrays]
    return Matched(side_by_side(list(zip(names, filled, strict=True)), what), count is None, notes)


def in_memory(values: Any) -> Any:
    return values.compute() if hasattr(type(values), "__dask_graph__") else collected(values)


def _is_records(values: Any) -> bool:
    return isinstance(values, list | tuple) and any(
        isinstance(item, Mapping) or hasattr(type(item), "iloc") for item in values[:1]
    )


def _labelled(values: Any, names: Sequence[str]) -> Labelled | None:
    """A dict's or Series' items, or a frame's columns; None where the labels only count."""
    if isinstance(values, Mapping):
        return named_columns(values)
    is_series = hasattr(type(values), "iloc") and values.ndim == 1
    labelled = (
        [(str(label), value) for label, value in values.items()] if is_series else named_columns(values)
    )
    labels = [label for label, _ in labelled or ()]
    if set(labels) == set(names) or (not is_series and set(names) <= set(labels)):
        return labelled
    if is_series and not any(isinstance(label, str) for label in values.index):
        return None
    counted = all(label in (str(place), f"column_{place}") for place, label in enumerate(labels))
    return None if counted else labelled


def _in_order(
    labelled: Labelled, names: Sequence[str], what: str, absent: Any, is_ordered: bool
) -> tuple[Labelled, tuple[Note, ...]]:
    """One item for each name. `absent` stands in for a name with no label, unless it is None."""
    labels, found = [label for label, _ in labelled], dict(labelled)
    for name in names:
        if labels.count(name) > 1:
            raise ValueError(f"{quoted(name)} occurs twice among the labels of {what}")
    unknown = [label for label in labels if label not in names]
    lacking = [name for name in names if name not in found]
    if not (lacking if absent is None else unknown):
        return [(name, found.get(name, absent)) for name in names], ()
    pairs = list(zip(labels, names, strict=False))
    if (
        is_ordered
        and len(labels) == len(names)
        and all(label == name or label in unknown for label, name in pairs)
    ):
        read = ", ".join(f"{quoted(label)} as {quoted(name)}" for label, name in pairs if label != name)
        note = Note(Kind.DATA, f"The labels of {what} are not the model's, so position decided: {read}.")
        warn_of([note])
        return labelled, (note,)
    if absent is None:
        _refuse_lacking(labelled, names, what)
    raise ValueError(f"{what} names {quoted(unknown[0])}, which is not among {listed(names)}")


def _refuse_lacking(labelled: Labelled, names: Sequence[str], what: str) -> None:
    labels = [label for label, _ in labelled]
    for name in names:
        if name not in labels:
            raise ValueError(f"{what} lack column {quoted(name)}; they have {listed(labels)}")
