"""The aggregated sums: all that a region needs to know of the data."""

from __future__ import annotations

import dataclasses
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import Floats, split
from spsbox.store.archive import write_archive
from spsbox.sums.moments import Moments
from spsbox.sums.saving import sums_entries
from spsbox.sums.signs import draw_signs, group_counters
from spsbox.sums.terms import Terms

Spans = Mapping[str, tuple[tuple[int, int], ...]]


@dataclass(frozen=True, eq=False, repr=False)
class Sums:
    """The sign-perturbed sums of some rows. Make them with `from_data` and merge them with `+`.

    They are exact, so the order of rows' chunks, shards and merges changes no bit.
    """

    moments: Moments
    terms: Terms
    spans: Spans  # for each source, the sorted [start, stop) ranges of its rows that are in the sums
    seed: int
    rows: int  # those with a weight above zero
    grouped: bool = False
    response: str = ""  # the name of y, where it had one

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: Any,
        *,
        m: int | None = None,
        seed: int = 0,
        source: str = "",
        signs: Any = None,
        weights: Any = None,
        groups: Any = None,
        intercept: bool = False,
        degree: int = 1,
        names: Sequence[str] | None = None,
        first_row: int = 0,
    ) -> Sums:
        """Sum the rows of X (an array, or a pandas or polars frame) and y.

        `m` is 100 unless `signs`, an (N, m − 1) array of ±1, says otherwise. Without `signs`, a row's
        signs follow from `seed`, `source` and its number, counted from `first_row`. Sums to be merged need
        different sources, or ranges of rows that do not overlap. Rows with the same label in `groups`
        share their signs, across sources too.
        """
        from spsbox.interval.gram import signed_gram

        seed = checks.whole_number(seed, "seed")
        first_row = checks.whole_number(first_row, "first_row", 0)
        if not isinstance(source, str):
            raise ValueError(f"source must be a string, not {source!r}")
        if first_row >= 2**62:
            raise ValueError(f"first_row must be below 2^62, not {first_row}")
        data = {"X": X, "y": y, "signs": signs, "weights": weights, "groups": groups}
        if any(hasattr(type(value), "__dask_graph__") for value in data.values()):
            from spsbox.sums.partitions import sum_partitions

            model = {"intercept": intercept, "degree": degree, "names": names}
            return sum_partitions(
                cls.from_data, data, m=m, seed=seed, source=source, first_row=first_row, **model
            )
        terms = Terms.of(X, names, intercept, degree)
        if signs is not None:
            signs = _checked_signs(signs, m)
            m = signs.shape[1] + 1
        m = 100 if m is None else checks.whole_number(m, "m", 2)
        checks.check_size(len(terms.names), m)
        regressors = terms.regressors(X)
        count = len(regressors)
        if count == 0:
            raise ValueError("there are no rows")
        columns = np.column_stack([regressors, _one_per_row(checks.finite(y, "y"), count, "y")])
        used = count
        if weights is not None:
            weights = _one_per_row(checks.finite(weights, "weights"), count, "weights")
            sizes = split(weights)[0]
            if np.any(sizes < 0):
                raise ValueError(f"weights must not be negative, but row {np.argmax(sizes < 0)} (from 0) is")
            used = int(np.count_nonzero(sizes))
        gram = signed_gram(columns, weights, _row_signs(signs, groups, seed, source, first_row, count, m), m)
        response = getattr(y, "name", "") if hasattr(y, "to_numpy") else ""
        spans = {source: ((first_row, first_row + count),)}
        return cls(Moments(gram), terms, spans, seed, used, groups is not None, str(response or ""))

    @classmethod
    def from_dask(cls, X: Any, y: Any, *, client: Any = None, **options: Any) -> Sums:
        """`from_data` for Dask arrays and frames, on the workers of `client`, or of Dask's current default.

        Each partition is summed where it lies. The result is the one that a single machine gives.
        """
        import dask

        with dask.config.set({} if client is None else {"scheduler": client.get}):
            return cls.from_data(X, y, **options)

    @property
    def m(self) -> int:
        return self.moments.m

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self.terms.names

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(sorted(self.spans))

    def __add__(self, other: Sums) -> Sums:
        if not isinstance(other, Sums):
            return NotImplemented
        for what, ours, theirs in (
            ("m", self.m, other.m),
            ("seed", self.seed, other.seed),
            ("columns", list(self.names), list(other.names)),
            ("intercept or degree", self.terms, other.terms),
            ("response", self.response or other.response, other.response or self.response),
            ("use of groups", self.grouped, other.grouped),
        ):
            if ours != theirs:
                raise ValueError(f"cannot merge sums that differ in {what}: {ours!r} against {theirs!r}")
        spans = dict(self.spans)
        for source, ranges in other.spans.items():
            spans[source] = _disjoint_union(spans.get(source, ()) + ranges, source)
        return dataclasses.replace(
            self,
            moments=self.moments + other.moments,
            spans=spans,
            rows=self.rows + other.rows,
            response=self.response or other.response,
        )

    def __radd__(self, other: object) -> Sums:
        """Lets the built-in `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        return f"<Sums of {self.rows:,} rows: parameters {list(self.names)}, m={self.m}, seed={self.seed}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `spsbox.load` and every command can read."""
        write_archive(path, {"kind": "sums"} | sums_entries(self))


def _one_per_row(values: np.ndarray, count: int, name: str) -> np.ndarray:
    if values.shape not in ((count,), (count, 1)):
        raise ValueError(f"X has {count} rows, so {name} must have shape ({count},), not {values.shape}")
    return values.reshape(count)


def _checked_signs(signs: Any, m: int | None) -> Floats:
    table = checks.as_floats(signs, "signs")
    if table.ndim != 2 or table.shape[1] == 0:
        raise ValueError(f"signs must have shape (rows, m − 1), not {table.shape}")
    if m is not None and m != table.shape[1] + 1:
        raise ValueError(f"signs has {table.shape[1]} columns, which makes m = {table.shape[1] + 1}, not {m}")
    if np.any(np.abs(table) != 1):
        row, column = np.argwhere(np.abs(table) != 1)[0]
        raise ValueError(
            f"signs must be +1 or -1, but row {row}, column {column} (from 0) is {table[row, column]:g}"
        )
    return table


def _row_signs(
    table: Floats | None, groups: Any, seed: int, source: str, first_row: int, count: int, m: int
) -> Callable[[int, int], Floats]:
    if groups is None:
        counters = np.arange(first_row, first_row + count, dtype=np.uint64)
    else:
        labels = np.asarray(groups.to_numpy() if hasattr(groups, "to_numpy") else groups)
        counters, source = group_counters(_one_per_row(labels, count, "groups")), ""
    if table is None:
        return lambda start, stop: draw_signs(seed, source, counters[start:stop], m)
    if len(table) != count:
        raise ValueError(f"X has {count} rows, but signs has {len(table)}")
    if groups is not None:
        _, first, group = np.unique(counters, return_index=True, return_inverse=True)
        if np.any(table != table[first[group]]):
            raise ValueError("the rows of a group must share their signs, but the given signs differ")
    return lambda start, stop: np.column_stack([np.ones(stop - start), table[start:stop]])


def _disjoint_union(ranges: tuple[tuple[int, int], ...], source: str) -> tuple[tuple[int, int], ...]:
    ordered = sorted(ranges)
    joined = ordered[:1]
    for (_, reached), (start, stop) in itertools.pairwise(ordered):
        if start < reached:
            which = f"source {source!r}" if source else "the same (unnamed) source"
            raise ValueError(
                f"cannot merge: both sums hold row {start} of {which}. Rows would count twice or share "
                "their signs, which voids the level. If these are different tables, give each its own source"
            )
        if start == reached:
            joined[-1] = (joined[-1][0], stop)
        else:
            joined.append((start, stop))
    return tuple(joined)
