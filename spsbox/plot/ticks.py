"""Axes whose ticks show whole values, with no offset or common factor, and never collide."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from spsbox.plot.style import FONT_SIZE, SMALL_FONT_SIZE, fitted, literal

_DIGIT = 0.64 * SMALL_FONT_SIZE / 72  # inches
_NARROWEST = 1e-11  # of the values' size; matplotlib's transforms run out of digits not far below


def dress(axis: Any, name: str | None, inches: float | None = None) -> None:
    """Give an axis its ticks and its name; None leaves the values and the name to a neighbouring panel."""
    axis.set_major_locator(_Spaced(inches))
    axis.set_major_formatter(_Whole())
    axis.set_tick_params(labelsize=SMALL_FONT_SIZE, label1On=name is not None)
    if name is not None:
        label = fitted(name, inches or _length(axis))
        axis.set_label_text(label, **literal(label, FONT_SIZE))


def padded(lo: float, hi: float, share: float = 0.07) -> tuple[float, float]:
    """A view of [lo, hi] with a margin, also where the two are equal or nearly so."""
    size = max(abs(lo), abs(hi))
    margin = max(share * hi - share * lo, _NARROWEST * size) if lo < hi else 0.01 * size or 1.0
    return lo - margin, hi + margin


def spelled(values: Sequence[float]) -> list[str]:
    """Round, evenly spaced values, each with the digits that any of them needs."""
    if len(values) < 2 or values[0] == values[1]:
        return [f"{value:.12g}".replace("-", "−") for value in values]
    step, size = abs(values[1] - values[0]), max(abs(values[0]), abs(values[-1]))
    place = math.floor(math.log10(step) + 1e-3)
    for _ in range(3):  # values such as ±0.15 have more digits than their step
        place -= any(abs(math.remainder(value, 10.0**place)) > step / 500 for value in values)
    fixed = [f"{value:z.{max(-place, 0)}f}" for value in values]
    digits = max(math.floor(math.log10(size) + 1e-15) - place, 0)
    powers = [_with_exponent(value, digits) if abs(value) > step / 500 else "0" for value in values]
    shorter = powers if max(map(len, powers)) + 2 < max(map(len, fixed)) else fixed
    return [text.replace("-", "−") for text in shorter]


def _with_exponent(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def _length(axis: Any) -> float:
    box = axis.axes.bbox
    return float((box.width if axis.axis_name == "x" else box.height) / axis.axes.figure.dpi)


class _Whole(Formatter):
    def format_ticks(self, values: Sequence[float]) -> list[str]:
        return spelled(values)

    def __call__(self, value: float, pos: int | None = None) -> str:
        return f"{value:.12g}"


class _Spaced(Locator):
    """As many round values as there is room for."""

    def __init__(self, inches: float | None) -> None:
        self._inches = inches
        self._last: tuple[Any, Any] = None, None

    def __call__(self) -> Any:
        axis: Any = self.axis
        lo, hi = sorted(axis.get_view_interval())
        asked = lo, hi, round(self._inches or _length(axis), 2), axis.axis_name == "x" or bool(self._inches)
        if asked != self._last[0]:  # matplotlib asks a dozen times for each drawing
            self._last = asked, _round_values(*asked)
        return self._last[1]


def _round_values(lo: float, hi: float, inches: float, side_by_side: bool) -> Any:
    for bins in range(int(np.clip(inches / 0.3, 3, 8)), 0, -1):
        values = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(lo, hi))
        values = values[(values >= lo) & (values <= hi)]
        room = inches * (values[1] - values[0]) / (hi - lo) if len(values) > 1 else math.inf
        needed = (
            _DIGIT * (1.1 * max(map(len, spelled(values.tolist())), default=0) + 1) if side_by_side else 0.2
        )
        if room >= needed:
            return values
    return values[[0, -1]] if room * (len(values) - 1) >= needed else values[[len(values) // 2]]
