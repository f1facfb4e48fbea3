"""TAS's last phase: the mix of a table's lines that counts the most rows, and none more than once.

HiGHS finds the mix in floating point. It is then made exact, and its weights are checked in integers.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spsbox.interval.dyadic import BigInts, Bools, Floats
from spsbox.network.rows import WEIGHT_BITS
from spsbox.runtime.budget import Stopped, checkpoint, current

_ONE = 1 << WEIGHT_BITS
_LEAST_SECONDS = 0.2
_TIGHT = 1e-7  # HiGHS's feasibility tolerance
_MOST_DENOMINATOR = 1 << (WEIGHT_BITS - 16)


@dataclass(frozen=True)
class Mix:
    """Line r counts multiples[r] / divisor × 2^−bits times, which gives each row exactly its weight."""

    multiples: list[int]
    divisor: int
    bits: int
    weights: Floats


def wrap_up(tags: Bools) -> Mix:
    """Maximise the sum of the weights c = bᵀ tags subject to 0 ≤ c ≤ 1. `tags` is (lines, rows)."""
    guess = _approx_optimum(tags)
    try:
        mix = _exact_vertex(tags, guess)
    except Stopped:
        mix = None
    return mix or _rounded(tags, guess)


def spans_all(tags: Bools) -> bool:
    """Does some mix give weight 1 to every row that the lines hold?"""
    held = tags[:, tags.any(axis=0)]
    multiples, divisor = _solve(held.T, np.ones(held.shape[1]))
    return bool(np.all(_totals(held, multiples) == divisor))


def _approx_optimum(tags: Bools) -> Floats:
    from scipy import optimize, sparse

    rows = sparse.csc_array(tags[:, tags.any(axis=0)].T.astype(float))
    limit = {"time_limit": current().seconds_left + _LEAST_SECONDS}
    result = optimize.milp(
        -tags.sum(axis=1), constraints=(rows, 0, 1), bounds=(-np.inf, np.inf), options=limit
    )
    return result.x if result.success else np.full(len(tags), 1 / tags.sum(axis=0).max())


def _checked(tags: Bools, multiples: list[int], divisor: int) -> Mix | None:
    """The mix multiples / divisor, if every weight is a multiple of 2^−WEIGHT_BITS within [0, 1]."""
    totals = _totals(tags, multiples).tolist()
    if not any(totals) or any(not 0 <= total <= divisor or total * _ONE % divisor for total in totals):
        return None
    bits = (divisor // math.gcd(divisor, *totals)).bit_length() - 1
    weights = np.array([total * _ONE // divisor for total in totals], dtype=float) / _ONE
    return Mix([times << bits for times in multiples], divisor, bits, weights)


def _totals(tags: Bools, multiples: list[int]) -> BigInts:
    totals = np.zeros(tags.shape[1], dtype=object)
    for tag, times in zip(tags, multiples, strict=True):
        if times:
            totals[tag] += times
    return totals


def _exact_vertex(tags: Bools, guess: Floats) -> Mix | None:
    """Solve exactly for the weights that the guess puts at 0 or 1, so that those are not merely near it."""
    if np.abs(guess - np.rint(guess)).max() < _TIGHT:
        return _checked(tags, [round(value) for value in guess.tolist()], 1)
    weights = (guess[:, None] * tags).sum(axis=0)
    tight = np.abs(weights - np.rint(weights)) < _TIGHT
    used = tags & (np.abs(guess) > 1e-11)[:, None]
    multiples, divisor = _solve(used[:, tight].T, np.rint(weights[tight]))
    totals = _totals(tags, multiples)
    if abs(Fraction(totals.sum(), divisor) - Fraction(weights.sum())) > 1e-4:
        return None
    # Weights such as 1/3 are not doubles. Shrinking all by one factor, which moves no region, makes them so.
    denominator = divisor // math.gcd(divisor, *totals)
    if denominator > _MOST_DENOMINATOR:
        return None
    factor = Fraction(_ONE - _ONE % denominator, _ONE)
    return _checked(tags, [times * factor.numerator for times in multiples], divisor * factor.denominator)


def _solve(matrix: Bools, right: Floats) -> tuple[list[int], int]:
    """Numerators and their divisor, by sparse elimination. Free unknowns are 0. The caller must check."""
    constant = matrix.shape[1]
    equations = [
        dict.fromkeys(np.flatnonzero(line).tolist(), 1) | {constant: -int(value)}
        for line, value in zip(matrix, right, strict=True)
    ]
    uses = matrix.sum(axis=0).tolist()
    pivots = []
    while equations := sorted((each for each in equations if len(each) > 1), key=len, reverse=True):
        checkpoint()
        pivot = equations.pop()
        unknown = min((key for key in pivot if key != constant), key=uses.__getitem__)
        pivots.append((unknown, pivot))
        for place, equation in enumerate(equations):
            if unknown in equation:
                mixed = {key: value * pivot[unknown] for key, value in equation.items()}
                for key, value in pivot.items():
                    mixed[key] = mixed.get(key, 0) - value * equation[unknown]
                common = math.gcd(*mixed.values()) or 1
                equations[place] = {
                    k: value // common for k, value in mixed.items() if value or k == constant
                }
    values = [Fraction(0)] * constant + [Fraction(1)]
    for unknown, pivot in reversed(pivots):
        values[unknown] = -sum((values[key] * times for key, times in pivot.items()), Fraction(0))
        values[unknown] /= pivot[unknown]
    divisor = math.lcm(*(value.denominator for value in values))
    return [int(value * divisor) for value in values[:-1]], divisor


def _rounded(tags: Bools, guess: Floats) -> Mix:
    """Round the guess to a grid, lift the weights that fell below 0, and shrink until none passes 1."""
    shrink = 2.0**-36
    while shrink < 1:
        multiples = [round(value * (1 - shrink) * _ONE) for value in guess.tolist()]
        totals = _totals(tags, multiples)
        for row in np.flatnonzero(totals < 0):
            line, lack = int(tags[:, row].argmax()), max(-totals[row], 0)
            multiples[line] += lack
            totals[tags[line]] += lack
        if mix := _checked(tags, multiples, _ONE):
            return mix
        shrink *= 4
    return Mix([1] + [0] * (len(tags) - 1), 1, 0, tags[0].astype(float))
