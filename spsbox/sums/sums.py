"""The aggregated sums: all that a region needs to know of the data."""

from __future__ import annotations

import dataclasses
import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spsbox import checks
from spsbox.interval.dyadic import Bools
from spsbox.notes import Kind, Note, warn_of
from spsbox.store.archive import write_archive
from spsbox.sums.assumptions import examine
from spsbox.sums.data import Data, Options
from spsbox.sums.design import Design, Labels
from spsbox.sums.frames import collected_data
from spsbox.sums.moments import Moments
from spsbox.sums.recipe import Recipe
from spsbox.sums.row_copy import RowCopy
from spsbox.sums.saving import sums_entries
from spsbox.sums.signs import PILOTS, wins_ties
from spsbox.sums.terms import Terms

Spans = Mapping[str, tuple[tuple[int, int], ...]]
_OLD_LABELS = Note(
    Kind.DATA,
    "Grouped sums from spsbox 0.1 were merged in. It gave a date, time, truth value or decimal other signs "
    "for each type or file format that it came in, so a group with rows on both sides may not share its "
    "signs, which voids the level. Sum the older rows again, unless their labels are integers or plain text.",
)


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
    balanced: bool = False
    endogenous: tuple[str, ...] = ()  # the parameters whose regressors may depend on the noise
    instruments: tuple[str, ...] = ()  # the names of the excluded instruments
    notes: tuple[Note, ...] = ()  # on the data; every result repeats them
    labels: Labels | None = None  # the groups' kind of labels, which the first release did not record
    row_copy: RowCopy | None = None  # for certificates

    def __post_init__(self) -> None:
        if self.row_copy is not None and self.row_copy.gram is not self.moments.gram:
            object.__setattr__(self, "row_copy", None)  # other sums, such as a network node's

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
        endogenous: Any = None,
        instruments: Any = None,
        balanced: bool = False,
    ) -> Sums:
        """Sum the rows of X (an array, or a pandas or polars frame) and y.

        `m` is 100 unless `signs`, an (N, m − 1) array of ±1, says otherwise. Without `signs`, a row's
        signs follow from `seed`, `source` and its number, counted from `first_row`. Sums to be merged need
        different sources, or ranges of rows that do not overlap. Rows with the same label in `groups`
        share their signs, across sources too.

        `endogenous` lists the columns of X that may depend on the noise, by name or by index from 0, and
        `instruments` holds at least as many other columns that do not. With `balanced` signs the level
        holds for every seed; `m` is then a power of two, 1024 by default.
        """
        data = collected_data(Data(X, y, signs, weights, groups, instruments))
        options = Options(m, seed, source, first_row, intercept, degree, names, endogenous, balanced)
        if any(hasattr(type(value), "__dask_graph__") for value in data.given().values()):
            from spsbox.sums.partitions import sum_partitions

            checks.check_numbering(source, first_row)
            sums = sum_partitions(sum_data, data, options)
        else:
            sums = sum_data(data, options)
        warn_of(sums.notes)
        return sums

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

    @property
    def recipe(self) -> Recipe:
        """What further rows must be summed by, to merge with these."""
        return Recipe(
            self.terms, self.response, self.m, self.seed, self.balanced, self.endogenous, self.instruments
        )

    @property
    def wins_ties(self) -> Bools:
        """For j = 1..m−1: does Z_j rank above Z_0 when the two are equal?"""
        return wins_ties(self.seed, self.m, self.balanced)

    def __add__(self, other: Sums) -> Sums:
        if not isinstance(other, Sums):
            return NotImplemented
        if self.terms.formula and other.terms.formula:
            self.terms.formula.check_same(other.terms.formula)
        for what, ours, theirs in (
            ("use of balanced signs", self.balanced, other.balanced),
            ("m", self.m, other.m),
            ("seed", self.seed, other.seed),
            ("columns", list(self.names), list(other.names)),
            ("use of a formula", bool(self.terms.formula), bool(other.terms.formula)),
            ("ARX orders", self.terms.lags, other.terms.lags),
            ("intercept or degree", self.terms, other.terms),
            ("endogenous regressors", list(self.endogenous), list(other.endogenous)),
            ("instruments", list(self.instruments), list(other.instruments)),
            ("response", self.response or other.response, other.response or self.response),
            ("use of groups", self.grouped, other.grouped),
        ):
            if ours != theirs:
                raise ValueError(f"cannot merge sums that differ in {what}: {ours!r} against {theirs!r}")
        spans = dict(self.spans)
        for source, ranges in other.spans.items():
            spans[source] = _disjoint_union(spans.get(source, ()) + ranges, source)
        moments, labels = self.moments + other.moments, {self.labels, other.labels}
        notes = {*self.notes, *other.notes}
        if self.grouped and None in labels and "plain" not in labels:
            notes.add(_OLD_LABELS)
            warn_of([_OLD_LABELS])
        return dataclasses.replace(
            self,
            moments=moments,
            row_copy=RowCopy.merged(self.row_copy, other.row_copy, moments.gram),
            spans=spans,
            rows=self.rows + other.rows,
            response=self.response or other.response,
            notes=tuple(sorted(notes)),
            labels=None if None in labels else "typed" if "typed" in labels else "plain",
        )

    def __radd__(self, other: object) -> Sums:
        """Lets the built-in `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        return f"<Sums of {self.rows:,} rows: parameters {list(self.names)}, m={self.m}, seed={self.seed}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `spsbox.load` and every command can read."""
        write_archive(path, {"kind": "sums"} | sums_entries(self))


def sum_data(data: Data, options: Options) -> Sums:
    return sum_design(Design.of(data, Recipe.of(data, options), options.source, options.first_row))


def sum_design(design: Design) -> Sums:
    from spsbox.interval.gram import signed_gram
    from spsbox.interval.hadamard import Coded

    recipe, m = design.recipe, design.recipe.m
    notes = tuple(sorted({*design.notes, *examine(design)}))
    signs, coded = design.signs.ranked_then_pilots, None
    if recipe.balanced:
        signs, coded = design.signs.pilots, Coded(design.signs.codes, m)
    gram = signed_gram(design.columns, design.weights, signs, m + PILOTS, coded)
    moments = Moments(gram[:m], None, None, gram[m:], recipe.endogenous_positions, len(recipe.instruments))
    return Sums(
        moments,
        recipe.terms,
        {design.source: ((design.first_row, design.first_row + len(design.columns)),)},
        recipe.seed,
        design.used,
        design.grouped,
        recipe.response,
        recipe.balanced,
        recipe.endogenous,
        recipe.instruments,
        notes,
        design.labels,
        row_copy=RowCopy.of(design, moments.gram),
    )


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
