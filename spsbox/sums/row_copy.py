"""A copy of the rows behind some sums, for certificates. It is never saved, and long tables have none."""

from __future__ import annotations

from dataclasses import dataclass

from spsbox.interval.dyadic import Bools, Dyadic, Floats
from spsbox.sums.design import Design
from spsbox.sums.signs import Counters

MOST_NUMBERS = 500_000  # about 10 MB of a certificate
MOST_ADDITIONS = 10**9  # that the checker makes to rebuild the sums


@dataclass(frozen=True, eq=False)
class Part:
    columns: Floats
    weights: Floats | None
    source: str
    counters: Counters
    given_minus: Bools | None  # (rows, m − 1): where the user's own signs are −1


@dataclass(frozen=True, eq=False)
class RowCopy:
    parts: tuple[Part, ...]
    rows: int
    gram: Dyadic  # the very object that the rows add up to, so that sums made from other numbers can tell

    @classmethod
    def of(cls, design: Design, gram: Dyadic) -> RowCopy | None:
        (rows, width), signs = design.columns.shape, design.signs
        if not _is_short(rows, width, gram):
            return None
        weights = None if design.weights is None else design.weights.copy()  # the user may change theirs
        given = None if signs.given is None else signs.given < 0
        return cls((Part(design.columns, weights, signs.source, signs.counters, given),), rows, gram)

    @classmethod
    def merged(cls, one: RowCopy | None, other: RowCopy | None, gram: Dyadic) -> RowCopy | None:
        if one is None or other is None:
            return None
        rows, width = one.rows + other.rows, one.parts[0].columns.shape[1]
        return cls(one.parts + other.parts, rows, gram) if _is_short(rows, width, gram) else None


def _is_short(rows: int, width: int, gram: Dyadic) -> bool:
    m = gram.shape[0]
    return rows * (width + m // 20) <= MOST_NUMBERS and rows * gram.size <= MOST_ADDITIONS
