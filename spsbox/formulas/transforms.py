"""The transforms that learn constants from the rows: centring, scaling, polynomials and splines.

They take formulaic's arguments. Each asks `need` for its constants, and says how to tally and settle them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.formulas.tallies import Histogram, Totals
from spsbox.interval.dyadic import Floats, round_nearest

MAX_DEGREE = 20
Need = Callable[[str, Callable[[], Any], Callable[[Any], Sequence[float]]], Sequence[float]]
"""(the constants' name, these rows' tally, from all rows' tally to the constants) to the constants."""


class BadRow(ValueError):
    """A fault in one row of a chunk. Whoever cut the chunk knows where that row is."""

    def __init__(self, problem: str, row: int) -> None:
        super().__init__(problem, row)
        self.problem, self.row = problem, row


def center(need: Need, x: Floats) -> Floats:
    return scale(need, x, scale=False)


def standardize(need: Need, x: Floats, center: Any = True, rescale: Any = True, ddof: int = 0) -> Floats:
    return scale(need, x, center, rescale, ddof)


def scale(need: Need, x: Floats, center: Any = True, scale: Any = True, ddof: int = 1) -> Floats:
    if center is True:
        (center,) = need("mean", lambda: Totals.of_powers(x, 1), _means)
    x = x - float(center)
    if scale is True:
        settle = partial(_deviation, checks.whole_number(ddof, "ddof", 0))
        (scale,) = need("deviation", lambda: Totals.of_powers(x, 2), settle)
    return x if scale is False else x / float(scale)


def poly(need: Need, x: Floats, degree: int = 1, raw: bool = False) -> Any:
    from formulaic.transforms import poly as orthogonal

    degree = _count(degree, "degree", 1, MAX_DEGREE)
    if raw:
        return dict(enumerate(np.cumprod(np.tile(x, (degree, 1)), axis=0)))
    constants = need("recurrence", lambda: Totals.of_powers(x, 2 * degree), _recurrence)
    columns = orthogonal(x, degree, _state={"alpha": constants[:degree], "norms2": constants[degree:]})
    return dict(enumerate(np.asarray(columns).T, 1))


def bs(
    need: Need,
    x: Floats,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
) -> Any:
    from formulaic.transforms import basis_spline

    degree = _count(degree, "degree", 0, MAX_DEGREE)
    least = degree + bool(include_intercept)
    count = None if df is None else _count(df, "df", max(least, 1)) - least
    lo, *inner, hi = _knots(need, x, count, knots, lower_bound, upper_bound, distinct=False)
    _check_span(x, lo, hi, extrapolation)
    return basis_spline(x, None, inner, degree, bool(include_intercept), lo, hi, extrapolation)


def cubic(
    cyclic: bool,
    need: Need,
    x: Floats,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    constraints: str | None = None,
    extrapolation: str = "extend",
) -> Any:
    from formulaic.transforms import cyclic_cubic_spline, natural_cubic_spline

    if constraints not in (None, "center"):
        raise ValueError("constraints can only be 'center'")
    if df is None and knots is None:
        raise ValueError("give df or knots")
    least = 2 - cyclic - bool(constraints)
    count = None if df is None else _count(df, "df", max(least, 1)) - least
    lo, *inner, hi = _knots(need, x, count, knots, lower_bound, upper_bound, distinct=True)
    _check_span(x, lo, hi, extrapolation)
    spline = cyclic_cubic_spline if cyclic else natural_cubic_spline
    basis = list(spline(x, knots=inner, lower_bound=lo, upper_bound=hi, extrapolation=extrapolation).values())
    if constraints:
        means = need("means", lambda: Totals.of_columns(np.nan_to_num(np.column_stack(basis))), _means)
        free = np.linalg.qr(np.reshape(means, (len(basis), 1)), mode="complete")[0][:, 1:]
        # Not a matrix product, whose rounding may depend on a row's place in its chunk.
        basis = [sum(map(np.multiply, basis, weights)) for weights in free.T]
    return dict(enumerate(basis, 1))


TRANSFORMS: dict[str, Callable[..., Any]] = {
    "center": center,
    "scale": scale,
    "standardize": standardize,
    "poly": poly,
    "bs": bs,
    "cr": partial(cubic, False),
    "cs": partial(cubic, False),
    "cc": partial(cubic, True),
}


def _count(value: Any, name: str, least: int, most: int = checks.MAX_PARAMETERS) -> int:
    if checks.whole_number(value, name, least) > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return int(value)


def _means(totals: Totals) -> list[float]:
    return [round_nearest(total / totals.sums[0]) for total in totals.sums[1:]]


def _deviation(ddof: int, totals: Totals) -> list[float]:
    count, _, squares = totals.sums
    if count <= ddof or not squares:
        raise ValueError("its values are all the same, so they cannot be scaled")
    variance = squares / (count - ddof)
    half = (variance.numerator.bit_length() - variance.denominator.bit_length()) // 2  # keeps it in range
    return [math.ldexp(math.sqrt(round_nearest(variance / Fraction(4) ** half)), half)]


def _recurrence(totals: Totals) -> list[float]:
    """The shifts and squared norms of the monic orthogonal polynomials, by Chebyshev's algorithm."""
    degree = len(totals.sums) // 2
    before, now = [Fraction(0)] * len(totals.sums), list(totals.sums)  # Σ P_k(x) x^j, for each j
    shifts, norms = [], [now[0]]
    for k in range(degree):
        ratio = now[k] / before[k - 1] if k else Fraction(0)
        shifts.append(now[k + 1] / now[k] - (before[k] / before[k - 1] if k else 0))
        before, now = now, [now[j + 1] - shifts[k] * now[j] - ratio * before[j] for j in range(len(now) - 1)]
        norms.append(now[k + 1])
        if not norms[-1]:
            raise ValueError(f"degree {degree} needs {degree + 1} different values, but there are {k + 1}")
    return [round_nearest(value) for value in shifts + norms]


def _knots(
    need: Need,
    x: Floats,
    count: int | None,
    given: Any,
    lo: float | None,
    hi: float | None,
    *,
    distinct: bool,
) -> Sequence[float]:
    """The inner knots between the two bounds."""
    if count is not None and given is not None:
        raise ValueError("give either df or knots, not both")
    inner = sorted(map(float, given or ()))
    if count or lo is None or hi is None:
        within = x[(x >= (-np.inf if lo is None else lo)) & (x <= (np.inf if hi is None else hi))]
        settle = partial(_place_knots, count or 0, lo, hi, distinct)
        lo, *placed, hi = need("knots", lambda: Histogram.of(within), settle)
        inner += placed
    knots = [float(lo), *inner, float(hi)]
    if knots != sorted(knots) or not lo < hi or len(knots) > checks.MAX_PARAMETERS:
        raise ValueError(f"it needs a range of values with its knots inside, but has {lo:g} to {hi:g}")
    return knots


def _place_knots(
    count: int, lo: float | None, hi: float | None, distinct: bool, histogram: Histogram
) -> list[float]:
    if not len(histogram.values):
        raise ValueError("no value lies between its bounds")
    inner = histogram.quantiles(count, distinct=distinct)
    return [histogram.least if lo is None else lo, *inner, histogram.most if hi is None else hi]


def _check_span(x: Floats, lo: float, hi: float, extrapolation: str) -> None:
    for row in np.flatnonzero((x < lo) | (x > hi))[: extrapolation == "raise"]:
        raise BadRow(
            f"{x[row]:g} is outside the spline's range, {lo:g} to {hi:g}; fit it with a wider lower_bound "
            "and upper_bound, or with extrapolation='extend'",
            int(row),
        )
