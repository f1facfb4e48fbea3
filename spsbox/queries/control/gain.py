"""The range of a ratio of two affine forms, by Dinkelbach's steps. All arithmetic on bounds is rational."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spsbox.geometry.domain import Value, is_finite
from spsbox.interval.dyadic import Dyadic, Floats, exact, round_down, round_nearest, round_up
from spsbox.queries.control.forms import Ranges, Side

_MOST_STEPS = 30
_FINEST = 1e-11
_ROUGH = 1e-4  # the tolerance on a denominator, whose range only scales the last step's remainder


@dataclass(frozen=True, eq=False)
class Ratio:
    """The largest values of −r and r lie between `attained` and `outer`."""

    outer: list[Value]
    attained: list[Value]
    is_settled: bool = False
    may_vanish: bool = False  # the denominator is not proven to keep its sign
    gap: tuple[float, float] | None = None  # then, an open interval that the ratio is proven to avoid

    def as_doubles(self) -> tuple[list[float], list[float]]:
        """(outer, attained), rounded outward and inward; NaN where nothing is attained."""
        outer = [round_up(v) if isinstance(v, Fraction) else v for v in self.outer]
        attained = [
            round_down(v) if isinstance(v, Fraction) else v if v > 0 else math.nan for v in self.attained
        ]
        return [-outer[0], outer[1]], [-attained[0], attained[1]]


def ratio_range(ranges: Ranges, top: Dyadic, bottom: Dyadic, start: Floats, tol: float) -> Ratio:
    """The range of top / bottom over the region. `start` is a point to take the first guess from."""
    (low, high), tops = ranges.of(Dyadic.join([bottom[None], top[None]], axis=0), _ROUGH)
    if min(low.outer, high.outer) < 0:
        return _signed_ratio(ranges, top, bottom, (low, high), start, tol)
    gap = None
    if min(side.outer for side in tops) < 0:  # the reciprocal is bounded, so the ratio keeps away from zero
        below, above = _signed_ratio(ranges, bottom, top, tops, start, tol).outer
        if all(is_finite(side) and side > 0 for side in (below, above)):
            gap = round_up(-1 / Fraction(below)), round_down(1 / Fraction(above))
    changes_sign = low.attained >= 0 and high.attained >= 0
    return Ratio([math.inf] * 2, [-math.inf] * 2, changes_sign, True, gap)


def approx_ratio(top: Dyadic, bottom: Dyadic, point: Floats | None) -> float:
    if point is None or not np.isfinite(point).all():
        return math.nan
    above, below = (
        Dyadic.join([top[None], bottom[None]], axis=0) @ Dyadic.of(np.append(point, 1))
    ).fractions()
    return round_nearest(above / below) if below else math.nan


def _signed_ratio(
    ranges: Ranges, top: Dyadic, bottom: Dyadic, sides: tuple[Side, Side], start: Floats, tol: float
) -> Ratio:
    """For any number g, top / bottom = g + (top − g·bottom) / bottom, where the bracket is affine."""
    if sides[1].outer < 0:
        top, bottom, sides = -top, -bottom, sides[::-1]
    least, most = -sides[0].outer, sides[1].outer
    fine = max(tol * float(least / most if is_finite(most) else 0) / 4, min(tol, _FINEST))
    outer: list[Value] = [math.inf] * 2
    attained: list[Value] = [-math.inf] * 2
    first = approx_ratio(top, bottom, start)
    guesses, tried = {first if math.isfinite(first) else 0.0}, set()
    for _ in range(_MOST_STEPS):
        tried |= guesses
        forms = Dyadic.join([(top - Dyadic.of(guess) * bottom)[None] for guess in guesses], axis=0)
        met = []
        for guess, pair in zip(guesses, ranges.of(forms, fine), strict=True):
            for k, side in enumerate(pair):
                shift = (2 * k - 1) * exact(guess)
                outer[k] = min(outer[k], _plus(shift, side.outer, least if side.outer > 0 else most))
                attained[k] = max(
                    attained[k], _plus(shift, side.attained, most if side.attained > 0 else least)
                )
                met.append(approx_ratio(top, bottom, side.point))
        is_settled = all(_is_within(outer[k], attained[k], attained[1 - k], tol) for k in (0, 1))
        met = [value for value in met if math.isfinite(value)]
        guesses = {min(met), max(met)} - tried if met else set()
        if is_settled or not guesses or ranges.budget.spent():
            break
    return Ratio(outer, attained, is_settled)


def _plus(shift: Fraction, rest: Value, bottom: Value) -> Value:
    """shift + rest / bottom. Over an unbounded denominator, only the rest's sign says anything."""
    if not is_finite(bottom):
        return shift
    return shift + rest / bottom if is_finite(rest) else rest


def _is_within(outer: Value, attained: Value, opposite: Value, tol: float) -> bool:
    if outer <= attained or not (is_finite(outer) and is_finite(attained)):
        return outer <= attained
    width = Fraction(attained + opposite) if is_finite(opposite) else abs(Fraction(attained))
    return outer - attained <= exact(min(0.9 * tol, 1e300)) * width
