"""A region from a record of a dynamic system's inputs and output."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.dynamics.lags import Lags, unnamed
from spsbox.dynamics.record import Column, Plan, Record
from spsbox.interval.dyadic import Floats
from spsbox.notes import Kind, Note, warn, warn_of
from spsbox.region.region import Region, confidence_region
from spsbox.sums.frames import column_names, doubts, named_columns
from spsbox.sums.matching import in_memory
from spsbox.sums.terms import Terms
from spsbox.tables import Chunk


def arx(
    y: Any,
    u: Any,
    na: int,
    nb: int | Sequence[int],
    nk: int | Sequence[int] = 1,
    *,
    intercept: bool = False,
    names: Sequence[str] | None = None,
    instruments: Any = None,
    endogenous: Any = None,
    **options: Any,
) -> Region:
    """The SPS region of y[t] = a_1 y[t-1] + ... + a_na y[t-na] + b_0 u[t-nk] + ... + noise (nb b's).

    `u` has a column for each input; `nb` and `nk` may have a value for each, and `names` names them. The
    parameters are the intercept, if asked for, the a's, and then each input's b's. NaN marks a missing row.

    The level is exact in an open loop, with instruments that are made here. `instruments` takes your own
    instead, a column for each and a row for each of the record's. If there are as many as lags, the loop may
    be closed; `endogenous` lists the inputs that may react to the noise, and overrides that rule.
    The other options are those of `confidence_region`.
    """
    if options.pop("degree", 1) != 1:
        raise ValueError("degree does not go with an ARX model; give a power of the input as another input")
    y, u, instruments = map(in_memory, (y, u, instruments))
    output, (output_name, *more) = _signals(y, "y")
    if more:
        raise ValueError(f"y must be one output, not {output.shape[1]} columns")
    inputs, input_names = _signals(np.empty((len(output), 0)) if u is None else u, "u")
    if names is not None:
        input_names = (names,) if isinstance(names, str) else tuple(map(str, names))
        if len(input_names) != inputs.shape[1]:
            raise ValueError(f"names must have one name for each of the {inputs.shape[1]} inputs")
    own, own_names = _signals(
        np.empty((len(output), 0)) if instruments is None else instruments, "instruments"
    )
    given = (name for name in ("weights", "groups", "signs") if options.get(name) is not None)
    rowwise = {name: np.asanyarray(options[name]) for name in given}
    for name, values in {"u": inputs, "instruments": own, **rowwise}.items():
        if np.shape(values)[:1] != (len(output),):
            rows = len(np.atleast_1d(values))
            raise ValueError(
                f"the records have unequal lengths: y has {len(output):,} rows, but {name} has {rows:,}"
            )

    each = [_for_each(order, len(input_names)) for order in (nb, nk)]
    lags = Lags(output_name, input_names, na, *each)
    values = np.column_stack([output, inputs, own])
    plan = Plan(
        lags,
        bool(intercept),
        tuple(Column(name, place) for place, name in enumerate(own_names, 1 + len(input_names))),
        endogenous=_named(endogenous, input_names),
        grouped="groups" in rowwise,
    )
    present = ~np.isnan(values[:, : 1 + len(input_names)]).any(axis=1)
    record = Record(plan, [Chunk(values[present], {}, present)])
    chunks = list(record.rows())
    table, kept = np.vstack([chunk.values for chunk in chunks]), np.concatenate([c.kept for c in chunks])
    if not present.all():
        warn(f"{np.sum(~present):,} row(s) have NaN; they and the rows that need them as lags are left out")

    n = len(lags.names)
    options |= {name: value[kept] for name, value in rowwise.items()}
    options |= {"names": Terms(lags.names, bool(intercept), lags=lags), "endogenous": record.endogenous}
    if record.instruments:
        options["instruments"] = dict(zip(record.instruments, table[:, n + 1 :].T, strict=True))
    region = confidence_region(table[:, :n], table[:, n], **options)
    on_indexes = [*doubts({"y": y, "u": u, "instruments": instruments}), *_uneven(y)]
    warn_of(on_indexes)
    notes = (*record.notes(options.get("source", "")), *on_indexes, *region.sums.notes)
    return Region.of(dataclasses.replace(region.sums, response=output_name, notes=notes), region.settings)


def _signals(values: Any, name: str) -> tuple[Floats, tuple[str, ...]]:
    """The columns, in which NaN may stand for a missing value, and their names."""
    found, columns = column_names(values), named_columns(values)
    if columns:
        arrays = [checks.as_floats(column, f"column {label!r}") for label, column in columns]
        if len({array.shape for array in arrays}) > 1:
            raise ValueError(f"the records have unequal lengths: the columns of {name} differ")
        values = np.column_stack(arrays)
    array = checks.as_floats(values, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have shape (rows,) or (rows, columns), not {array.shape}")
    array = array[:, None] if array.ndim == 1 else array
    checks.finite(np.where(np.isnan(array), 0.0, array), name)
    return array, found or unnamed("z" if name == "instruments" else name, array.shape[1])


def _uneven(y: Any) -> list[Note]:
    """A pandas index can show that rows were taken out, or are out of order."""
    index = y.index if hasattr(type(y), "iloc") else None
    if index is None or len(index) < 3 or index.dtype.kind not in "iufmM" or getattr(index, "freq", None):
        return []
    steps = np.diff(index.asi8 if index.dtype.kind in "mM" else index.to_numpy(np.float64))
    if steps.min() > 0 and steps.max() <= 1.5 * np.median(steps):
        return []
    text = (
        "The index of y does not rise in even steps, yet its rows were taken as consecutive samples. "
        "Sort them, and put rows of NaN where samples are missing (reindex, asfreq), so that no gap closes."
    )
    return [Note(Kind.DATA, text)]


def _for_each(order: Any, count: int) -> tuple[int, ...]:
    return tuple(order) if np.iterable(order) and not isinstance(order, str) else (order,) * count


def _named(endogenous: Any, inputs: tuple[str, ...]) -> tuple[str, ...] | None:
    if endogenous is None:
        return None
    chosen = list(endogenous) if np.iterable(endogenous) and not isinstance(endogenous, str) else [endogenous]
    is_index = [isinstance(item, numbers.Integral) and 0 <= int(item) < len(inputs) for item in chosen]
    return tuple(inputs[item] if index else str(item) for item, index in zip(chosen, is_index, strict=True))
