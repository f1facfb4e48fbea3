"""Proofs about "these quadrics all hold": an upper bound on wᵀd, and a point inside.

A quadric is g(d) = zᵀG z ± ρ‖z‖² with z = (d, 1). If each g_j(d) ≤ 0 and λ ≥ 0, then for every t > 0

    t wᵀd ≤ t wᵀd − Σ λ_j g_j(d) ≤ ‖R⁻ᵀ(t w/2 − a)‖² − c,    where Σ λ_j G_j = [[RᵀR, a], [aᵀ, c]].

Every error in that chain is at most a multiple of ‖z‖² or of the two solutions' squared norms. The first
kind is taken off the diagonal before the factorisation, the second is added to the result, so a Cholesky
factorisation that runs to its end is itself the proof. docs/internals/guarantee.md counts the terms.
"""

import math
from typing import Any

import numpy as np

from spsbox.interval.ball import TINY, UNIT, above
from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.runtime.compiled import flat, hot_step, lanes, step

LEAST_PIVOT = 2.0**-100
_HUGE = 2.0**200  # far below overflow, which a directed rounding mode would hide


def form_sizes(forms: Floats, radius: Floats) -> Floats:
    """For each quadric, at least ‖|G|‖₂ + trace |G| + ρ."""
    size = np.abs(forms)
    return above(size.sum(axis=2).max(axis=1) + size.trace(axis1=1, axis2=2) + radius)


@hot_step
def margin(radius: Any, size: Any, n: int, terms: int) -> Any:
    """The multiple of ‖z‖² that covers a quadric's radius and its share of all rounding errors."""
    return radius + (terms + 3 * n + 24) * UNIT * size


@hot_step
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in lanes(len(target)):
        target[i] += factor * source[i]


@hot_step
def dot(a: Floats, b: Floats, n: int) -> float:
    """In four running sums, so that no addition waits for the one before."""
    first = second = third = fourth = 0.0
    for i in range(0, n - 3, 4):
        first += a[np.uint64(i)] * b[np.uint64(i)]
        second += a[np.uint64(i + 1)] * b[np.uint64(i + 1)]
        third += a[np.uint64(i + 2)] * b[np.uint64(i + 2)]
        fourth += a[np.uint64(i + 3)] * b[np.uint64(i + 3)]
    for i in range(np.uint64(n - n % 4), np.uint64(n)):
        first += a[i] * b[i]
    return (first + second) + (third + fourth)


@hot_step
def _add_rows(target: Floats, weights: Floats, sign: float, rows: Floats, count: int, start: int) -> None:
    """Add ± weights[i] × rows[i] for i < count, from column `start` on. Four rows go in each pass."""
    for i in range(0, count - 3, 4):
        a, b, c, d = sign * weights[i], sign * weights[i + 1], sign * weights[i + 2], sign * weights[i + 3]
        p, q, r, s = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        for j in lanes(np.uint64(start), np.uint64(len(target))):
            target[j] += (a * p[j] + b * q[j]) + (c * r[j] + d * s[j])
    for i in range(count - count % 4, count):
        a, p = sign * weights[i], rows[i]
        for j in lanes(np.uint64(start), np.uint64(len(target))):
            target[j] += a * p[j]


@step
def cholesky(matrix: Floats, n: int, width: int) -> bool:
    """Overwrite the upper triangle with R, and the columns from n to `width` with R⁻ᵀ times them.

    The lower triangle gets Rᵀ. On failure, that includes the row whose pivot is not positive.
    """
    for k in range(n):
        row = matrix[k, :width]
        for i in lanes(k):
            row[i] = matrix[i, k]
        _add_rows(row, row, -1.0, matrix, k, k)
        if not row[k] > LEAST_PIVOT:
            return False
        root = math.sqrt(row[k])
        inverse = 1 / root
        for i in lanes(np.uint64(k + 1), np.uint64(width)):
            row[i] *= inverse
        row[k] = root
    return True


@hot_step
def leading_zeros(vector: Floats, n: int) -> int:
    """Rounded down to a multiple of four, so that leaving them out of a sum changes no bit.

    A parameter's own axis has many in the whitened frame, whose basis is triangular.
    """
    count = 0
    while count < n and vector[count] == 0:
        count += 1
    return count - count % 4


@step
def solve_transposed(factor: Floats, vector: Floats, n: int) -> None:
    """vector ← R⁻ᵀ vector."""
    start = leading_zeros(vector, n)
    for k in range(start, n):
        vector[k] = (vector[k] - dot(factor[k, start:], vector[start:], k - start)) / factor[k, k]


@step
def combine(
    forms: Floats,
    radius: Floats,
    sizes: Floats,
    members: Ints,
    linear: int,
    multipliers: Floats,
    factor: Floats,
) -> float:
    """Factorise Σ λ_j G_j into [R | R⁻ᵀa], for 0 ≤ λ with a largest of about 1.

    The first `linear` members' forms are zero but for their last row and column. Returns at least
    ‖R⁻ᵀa‖² − c, which is negative only if no point holds all members, or inf on failure.
    """
    n = len(factor) - 1
    total, last = flat(factor), factor[n]
    for i in lanes(len(total)):
        total[i] = 0.0
    shift = 0.0
    for k in range(len(members)):
        j = members[k]
        if multipliers[k] > 0:
            if k < linear:
                add_multiple(last, multipliers[k], forms[j, n])
            else:
                add_multiple(total, multipliers[k], flat(forms[j]))
            shift += multipliers[k] * margin(radius[j], sizes[j], n, 2 * len(members))
    for i in range(n + 1):
        factor[i, n] = last[i]
        factor[i, i] -= shift
    if not cholesky(factor, n, n + 1):
        return math.inf
    square = 0.0
    for i in range(n):
        last[i] = factor[i, n]
        square += last[i] * last[i]
    return square * (1 + (4 * n + 32) * UNIT) - last[n] if square < _HUGE else math.inf


@step
def support(factor: Floats, depth: float, direction: Floats, solved: Floats) -> tuple[float, float]:
    """An upper bound on wᵀd from what `combine` gave, and about the t that gives it.

    `direction` is w to within a rounding, with a largest entry of about 1. `solved` gets R⁻ᵀw/2.
    """
    n = len(direction)
    if depth < 0:
        return -math.inf, 1.0
    if depth == math.inf:
        return math.inf, 1.0
    for i in range(n):
        solved[i] = 0.5 * direction[i]
    solve_transposed(factor, solved, n)
    square, cross = dot(solved, solved, n), dot(solved, factor[n], n)
    if not square < _HUGE:
        return math.inf, 1.0
    root = math.sqrt(square * (1 + (4 * n + 32) * UNIT) * depth)
    return 2 * (root - cross) + 16 * UNIT * (root + abs(cross)) + TINY, max(root / square, 2.0**-60)


@hot_step
def approx_value(form: Floats, point: Floats, image: Floats) -> float:
    """zᵀG z; `image` gets G z."""
    return approx_tail_value(form, point, image, 0)


@step
def approx_tail_value(form: Floats, point: Floats, image: Floats, start: int) -> float:
    """`approx_value` for a z that is zero before `start`. So is `image` then."""
    for i in lanes(len(point)):
        image[i] = 0.0
    _add_rows(image[: len(point)], point[start:], 1.0, form[start:], len(point) - start, start)
    return dot(image, point, len(point))


@step
def holds_at(form: Floats, radius: float, size: float, point: Floats, scratch: Floats) -> bool:
    """Is g < 0 proven at z = `point`, whose largest entry is at least about 1?"""
    n = len(point) - 1
    square = dot(point, point, n + 1)
    return square < _HUGE and approx_value(form, point, scratch) < -margin(radius, size, n, 0) * square


def each_holds_at(forms: Floats, radius: Floats, sizes: Floats, point: Floats) -> Bools:
    """`holds_at` for a stack of quadrics."""
    square = point @ point if np.abs(point).max() < _HUGE else math.inf
    if not square < _HUGE:
        return np.zeros(len(forms), dtype=np.bool_)
    margins = margin(radius, sizes, len(point) - 1, 0)
    return forms @ point @ point < -margins * square


@hot_step
def value_error(direction: Floats, point: Floats) -> float:
    """A bound on the error of `dot` for the same w, and of adding this bound to it."""
    total = 0.0
    for i in range(len(direction)):
        total += (abs(direction[i]) + TINY) * abs(point[i])
    return (len(direction) + 4) * UNIT * total + TINY * _HUGE


@hot_step
def value_below(direction: Floats, point: Floats) -> float:
    """A lower bound on wᵀd."""
    return dot(direction, point, len(direction)) - value_error(direction, point)
