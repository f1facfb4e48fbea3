"""Dask arrays and frames summed partition by partition, wherever Dask runs them.

Each partition is told its first row's number, so its signs are those that one machine would draw. The sums
are exact, so neither the partitions nor the order of merging changes a bit.
"""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spsbox.sums.data import Data, Options
from spsbox.sums.frames import named_columns

Total = TypeVar("Total")
_FAN_IN = 4


def sum_partitions(sum_data: Callable[[Data, Options], Total], whole: Data, options: Options) -> Total:
    """`sum_data(whole, options)`, where some of the data are Dask collections."""
    import dask

    data = whole.given()
    blocks = {name: _blocks(value, name) for name, value in data.items() if dask.is_dask_collection(value)}
    _check_order({name: _shuffles(blocks.get(name, [])) for name in data if name != "signs"})
    # Only a frame, or a filtered array, has to be computed to be counted.
    (lengths,) = dask.compute({name: _lengths(data[name], blocks[name]) for name in blocks})
    edges = {name: [0, *itertools.accumulate(lengths[name])] for name in blocks}
    lead = next(iter(edges))
    count = edges[lead][-1]
    local = {name: _sliceable(value, name) for name, value in data.items() if name not in blocks}
    for name in data:
        rows = edges[name][-1] if name in blocks else len(local[name])
        if rows != count:
            raise ValueError(f"{lead} has {count} rows, but {name} has {rows}")
    if count == 0:
        raise ValueError("there are no rows")

    parts, task = [], partial(_sum_rows, sum_data, options, tuple(data))
    for start, stop in itertools.pairwise(sorted({edge for each in edges.values() for edge in each})):
        pieces = {
            name: dask.delayed(_rows(value, start, stop), traverse=False) for name, value in local.items()
        }
        for name, each in edges.items():
            index = bisect.bisect_right(each, start) - 1
            first, length = each[index], lengths[name][index]
            pieces[name] = dask.delayed(_cut)(blocks[name][index], length, start - first, stop - first)
        # Not in a dict: Dask optimises each dict's graph apart, and can then mix up rechunked blocks.
        parts.append(dask.delayed(task)(start, *(pieces[name] for name in data)))
    total = tree_sum(parts, lambda function, *group: dask.delayed(function)(*group))
    return total.compute()


def tree_sum(parts: list[Any], submit: Callable[..., Any]) -> Any:
    """Merge lazy sums a few at a time, so that no process holds them all."""
    while len(parts) > 1:
        parts = [submit(_merge, *parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    return parts[0]


def _merge(first: Any, *others: Any) -> Any:
    return sum(others, first)


def _blocks(collection: Any, name: str) -> list[Any]:
    """A lazy block for each run of whole rows.

    The graphs are left as they are. Optimised apart, X and y could each get their own copy of a shuffle, and
    with it their own order of rows.
    """
    if getattr(collection, "ndim", 0) not in (1, 2):
        raise ValueError(f"{name} must be a Dask frame, series or array of one or two dimensions")
    if hasattr(collection, "rechunk"):
        whole_rows = collection.rechunk({1: -1}) if collection.numblocks[1:] > (1,) else collection
        return list(whole_rows.to_delayed(optimize_graph=False).ravel())
    return list(collection.to_delayed(optimize_graph=False))


def _shuffles(blocks: list[Any]) -> set[Any]:
    """The results, behind some blocks, of the shuffles that put rows in the order of their arrival."""
    from dask.core import get_dependencies
    from dask.utils import key_split

    graph = dict(blocks[0].__dask_graph__()) if blocks else {}
    barriers = {
        key
        for key, task in graph.items()
        if key_split(key) in ("barrier", "shuffle-barrier")
        and "Rechunk" not in type(getattr(task, "spec", None)).__name__
    }
    results = (key for key in graph if barriers and barriers & get_dependencies(graph, key))
    return {key[0] if isinstance(key, tuple) else key for key in results}


def _check_order(shuffles: dict[str, set[Any]]) -> None:
    """An array taken from a frame gets its own copy of the frame's shuffles, and so its own order of rows."""
    for name, own in shuffles.items():
        if own != shuffles["X"]:
            raise ValueError(
                f"X and {name} do not come from one and the same shuffle (as in a merge, sort or set_index), "
                "so their rows may be in different orders. Pass columns of one Dask frame, not arrays, "
                "or call persist() on the frame and take all inputs from the result"
            )


def _lengths(collection: Any, blocks: list[Any]) -> list[Any]:
    import dask

    known = collection.chunks[0] if hasattr(collection, "rechunk") else [math.nan] * len(blocks)
    return [
        dask.delayed(len)(block) if math.isnan(size) else int(size)
        for block, size in zip(blocks, known, strict=True)
    ]


def _sliceable(value: Any, name: str) -> Any:
    if isinstance(value, Mapping) or hasattr(type(value), "column_names"):
        import pandas as pd

        return pd.DataFrame({label: np.asarray(column) for label, column in named_columns(value) or ()})
    rows = value if hasattr(value, "to_numpy") and hasattr(value, "shape") else np.asanyarray(value)
    if not rows.shape:
        raise ValueError(f"{name} must have a value for each row")
    return rows


def _rows(value: Any, start: int, stop: int) -> Any:
    return getattr(value, "iloc", value)[start:stop]


def _cut(block: Any, length: int, start: int, stop: int) -> Any:
    if len(block) != length:
        raise ValueError(
            f"a partition has {len(block)} rows where {length} were counted; the collection must give the "
            "same rows each time it is computed, so persist it or write it to files first"
        )
    return _rows(block, start, stop)


def _sum_rows(
    sum_data: Callable[[Data, Options], Total],
    options: Options,
    names: tuple[str, ...],
    start: int,
    *pieces: Any,
) -> Total:
    data = Data(**dict(zip(names, pieces, strict=True)))
    try:
        return sum_data(data, dataclasses.replace(options, first_row=options.first_row + start))
    except ValueError as error:
        if start and "from 0" in str(error):
            raise ValueError(f"in the partition whose row 0 is row {start}: {error}") from None
        raise
