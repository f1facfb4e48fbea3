"""Factors: their levels, and their coding as columns.

A level is a text, as it was written, since that names its parameter. Texts are matched by `spell`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.formulas.transforms import BadRow
from spsbox.tables.labels import is_plain, spell
from spsbox.tables.table import listed
from spsbox.text import quoted

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII).fullmatch
CONTRASTS = {
    "Treatment": "treatment",
    "Sum": "sum",
    "Helmert": "helmert",
    "Diff": "diff",
    "Poly": "poly",
} | {f"contr.{name}": name for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly")}


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of texts."""

    cells: np.ndarray
    declared: tuple[str, ...] | None = None  # the levels of a categorical type, in its order
    are_words: bool = False  # typed as text, so that "1" and "1.0" differ

    @classmethod
    def of_numbers(cls, values: np.ndarray) -> Labels:
        distinct, places = np.unique(values + 0.0, return_inverse=True)
        return cls(np.array([repr(v).removesuffix(".0") for v in distinct.tolist()], dtype=object)[places])

    def __len__(self) -> int:
        return len(self.cells)

    def among(self, values: Sequence[Any]) -> np.ndarray:
        return _codes(self, [str(value) for value in values]) >= 0


@dataclass(frozen=True)
class Seen:
    """The tally of a factor's labels."""

    labels: frozenset[str]
    declared: frozenset[tuple[str, ...] | None]
    are_words: bool

    def __post_init__(self) -> None:
        if len(self.labels) > checks.MAX_PARAMETERS:
            raise ValueError(
                f"it has too many levels ({listed(sorted(self.labels), 3)}); a model has at most "
                f"{checks.MAX_PARAMETERS} parameters. Leave it out, merge levels, or make it a number"
            )

    @classmethod
    def of(cls, column: Labels) -> Seen:
        labels = frozenset(column.declared or column.cells.tolist())
        return cls(labels, frozenset([column.declared] if labels else []), column.are_words and bool(labels))

    def __add__(self, other: Seen) -> Seen:
        return Seen(
            self.labels | other.labels, self.declared | other.declared, self.are_words | other.are_words
        )

    def levels(self) -> Sequence[str]:
        if len(self.declared) == 1 and (declared := next(iter(self.declared))):
            return declared
        are_numbers = all(map(_NUMBER, self.labels))
        if self.are_words or (not are_numbers and any(map(is_plain, self.labels))):
            return sorted(self.labels)
        shortest = {_value(label): label for label in sorted(self.labels, key=lambda s: (-len(s), s))}
        return sorted(shortest.values(), key=Decimal if are_numbers else None)


@dataclass(frozen=True)
class Contrast:
    """One of formulaic's codings, by name."""

    name: str
    args: tuple[Any, ...] = ()
    keywords: tuple[tuple[str, Any], ...] = ()

    def build(self, levels: Sequence[str]) -> Any:
        from formulaic.transforms import ContrastsRegistry

        make, keywords = getattr(ContrastsRegistry, CONTRASTS[self.name]), dict(self.keywords)
        if CONTRASTS[self.name] not in ("treatment", "SAS"):
            return make(*self.args, **keywords)
        bases = [*self.args, *(keywords.pop(key) for key in ("base", "reference") if key in keywords)]
        codes = _codes(Labels(np.array([str(base) for base in bases], dtype=object)), levels)
        if np.any(codes < 0):
            raise ValueError(f"the reference {quoted(str(bases[0]))} is none of the levels: {listed(levels)}")
        return make(*(levels[code] for code in codes), **keywords)


def coded(column: Labels, levels: Sequence[str], contrast: Contrast) -> Any:
    """The factor as formulaic takes it."""
    import pandas as pd
    from formulaic.transforms import C

    if len(levels) < 2:
        raise ValueError(
            f"it has only one level, {listed(levels)}; leave it out, or name all with C(..., levels=[...])"
        )
    if len(set(levels)) < len(levels):
        raise ValueError("its levels repeat")
    codes = _codes(column, levels)
    for row in np.flatnonzero(codes < 0):
        problem = f"the level {quoted(column.cells[row])} is not in the model, which has {listed(levels)}"
        raise BadRow(problem, int(row))
    values = pd.Series(pd.Categorical.from_codes(codes, list(levels)))
    return C(values, contrast.build(levels), levels=list(levels))


def _codes(column: Labels, levels: Sequence[str]) -> np.ndarray:
    """Each cell's place among the levels, or −1. 7.0 is the level 7, and a midnight the level of its day."""
    places, cells = {level: place for place, level in enumerate(levels)}, column.cells.tolist()
    if others := set(cells) - places.keys():
        by_value = {_value(level): place for place, level in enumerate(levels)}
        for label in others:
            is_code = column.are_words and _NUMBER(label) and "." in label.removesuffix(".0")  # as 1.10
            places[label] = -1 if is_code or len(by_value) < len(levels) else by_value.get(_value(label), -1)
    return np.fromiter(map(places.__getitem__, cells), dtype=np.int64, count=len(cells))


def _value(label: str) -> str:
    """A level that is a number may have a plus sign, or an exponent with no sign, unlike a group's label."""
    return spell(label if label.isdigit() or not _NUMBER(label) else format(Decimal(label), "f"))
