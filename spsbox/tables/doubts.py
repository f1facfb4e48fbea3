"""Signs that numbers which were read without a fault are not the data that the user meant."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from spsbox.text import quoted

_TAIL = 8  # the last rows, among which a summary is looked for
_FEW_DOUBLES = 1 << 20  # a column that spans no more has six digits of its own
_FULL_SCALE = (32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1, 2**63, 2**64)
_CUSTOMARY = re.compile(
    r"-?(9+(\.9+)?|9{2,}[0678]|[1-8]9{3,}|999\.25|8{3,}|7{3,}|327\.6[78]|3276\.[78]|655\.35|6553\.5)"
    r"|-(1|12[78]|273\.15|[1-9]0{2,})"
).fullmatch
_SURVEYED = 2000  # the first rows, in which a code is also known by its repeats
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII).fullmatch


class Watch:
    """What the doubts need to know of a stream of rows, in bounded memory."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, width = names, len(names)
        self._lo, self._hi = np.full(width, np.inf), np.full(width, -np.inf)  # without what may be a code
        self._codes: list[Counter[float]] = [Counter() for _ in names]
        self._repeated: list[set[float]] = []
        self._totals, self._rows = np.zeros(width), 0
        self._tail, self._tail_numbers = np.empty((0, width)), np.empty(0, dtype=np.intp)
        self._offsets: dict[int, float] | None = None  # of the columns that count the rows

    def add(self, values: NDArray[np.float64], numbers: NDArray[np.intp]) -> None:
        """`numbers` are the rows' places in the table, dropped ones counted."""
        if not values.size:
            return
        columns = np.ascontiguousarray(values.T)
        with np.errstate(all="ignore"):
            self._totals += columns.sum(axis=1)
        self._rows += len(values)
        self._tail = np.concatenate([self._tail, values[-_TAIL:]])[-_TAIL:]
        self._tail_numbers = np.concatenate([self._tail_numbers, numbers[-_TAIL:]])[-_TAIL:]
        if self._offsets is None:
            self._offsets = {k: first for k, first in enumerate(values[0] - numbers[0]) if first in (0, 1)}
        self._offsets = {k: c for k, c in self._offsets.items() if np.all(columns[k] == numbers + c)}
        self._repeated = self._repeated or [_repeated_outliers(column[:_SURVEYED]) for column in columns]
        for k, column in enumerate(columns):
            while len(column):
                lo, hi = float(column.min()), float(column.max())
                suspects = (end for end in (lo, hi) if _may_be_code(end) or end in self._repeated[k])
                if (code := next(suspects, None)) is None:
                    self._lo[k], self._hi[k] = min(self._lo[k], lo), max(self._hi[k], hi)
                    break
                others = column[column != code]
                self._codes[k][code] += len(column) - len(others)
                column = others
                if len(self._codes[k]) > 20:  # a column of huge numbers
                    self._codes[k].clear()
                    self._lo[k], self._hi[k] = min(self._lo[k], lo), max(self._hi[k], hi)
                    break

    def counters(self) -> set[str]:
        """The columns that run 0, 1, 2, … or 1, 2, 3, …"""
        return {self._names[k] for k in self._offsets or () if self._rows > 3}

    def likely_codes(self) -> Iterator[str]:
        """A customary or repeated value at one end of a column, well apart from the other values."""
        for name, codes, lo, hi in zip(self._names, self._codes, *self._ranges(), strict=True):
            found = [code for code in codes if lo <= hi and _stands_apart(code, lo, hi)]
            if found:
                spelled = [repr(code).removesuffix(".0") for code in sorted(found)]
                yield (
                    f"column {quoted(name)} has {' and '.join(spelled)} in "
                    f"{sum(codes[code] for code in found):,} row(s), far from its other values, and it is "
                    f"read as data. If it marks a missing value, use --missing {','.join(spelled)} "
                    "--drop-missing"
                )

    def lost_digits(self, samples: Sequence[Sequence[str]]) -> Iterator[str]:
        """`samples` has each column's first cells, as they were written."""
        for name, cells, lo, hi in zip(self._names, samples, *self._ranges(), strict=True):
            size = max(-lo, hi)
            is_narrow = lo <= hi and hi - lo < _FEW_DOUBLES * math.ulp(size)
            if not is_narrow and size < 2**53:
                continue
            exact = {cell: Decimal(cell) for cell in cells if _DECIMAL(cell)}
            rounded = [cell for cell, value in exact.items() if value != Decimal.from_float(float(cell))]
            if is_narrow:
                lost = (rounded and len(set(exact.values())) > 1) or (size >= 2**53 and hi > lo)
            else:
                lost = any(cell.lstrip("+-").isdigit() and not cell.endswith("000000") for cell in rounded)
            if lost:
                yield (
                    f"column {quoted(name)} lost digits: a double holds about 16, so its values are rounded "
                    f"to steps of {math.ulp(size):.3g}, and the result holds only for the rounded values. "
                    "Subtract a constant, such as the first value, exactly, before saving the table"
                )

    def summary_row(self) -> tuple[int, str] | None:
        """The place of the first of the last rows that is the total or mean of all above it, and which."""
        with np.errstate(all="ignore"):
            for k, row in enumerate(self._tail):
                above = self._rows - len(self._tail) + k
                total = self._totals - self._tail[k:].sum(axis=0)
                spread = self._hi - self._lo
                if above < 5 or np.sum(spread > 0) < 2:
                    continue
                for word, value in (("mean", total / above), ("total", total)):
                    # Summaries are printed with few digits. One at the centre of a design is no summary.
                    close = np.abs(row - value) <= 0.002 * np.minimum(spread, 5 * np.abs(value))
                    if np.all(close | (spread <= 0)) and np.sum((spread > 0) & (row != 0)) >= 2:
                        return int(self._tail_numbers[k]), word
        return None

    def _ranges(self) -> tuple[list[float], list[float]]:
        return self._lo.tolist(), self._hi.tolist()


def _may_be_code(value: float) -> bool:
    size = abs(value)
    return size in _FULL_SCALE or size >= 1e20 or bool(_CUSTOMARY(f"{value:.7g}"))


def _repeated_outliers(column: NDArray[np.float64]) -> set[float]:
    """Measurements that go astray seldom agree to the last digit. Settings do, and then so do the others."""
    values, counts = np.unique(column, return_counts=True)
    if len(values) < 12 or max(counts[0], counts[-1]) < 2:
        return set()
    spread, are_settings = float(values[-2]) - float(values[1]), np.median(counts) > 1
    return {
        float(values[end])
        for end, inner in ((0, 1), (-1, -2))
        if counts[end] > 1
        and abs(float(values[end]) - float(values[inner])) > 3 * spread
        and (values[end] < 0 or (values[end] > 0 and not are_settings))
    }


def _stands_apart(code: float, lo: float, hi: float) -> bool:
    if code == -1:
        return lo > 0 and hi >= 10
    if abs(code) < 99:  # a digit or two are a code only beside small counts, or as the one negative value
        return code < 0 <= lo or (code.is_integer() and 0 <= lo < hi <= 5 and hi.is_integer())
    gap = max(lo - code, code - hi)
    if abs(code) >= 1e20:
        return gap > 1e6 * max(-lo, hi)
    return code < 0 <= lo or gap > max(hi - lo, abs(code) / 10)
