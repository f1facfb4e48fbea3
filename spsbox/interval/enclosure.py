"""The range of a quadric over a box inside [−1, 1]ⁿ, and the cuts that follow from it.

About the box's centre c, g(c + δ) = g(c) + sᵀδ + δᵀQδ exactly. As no coordinate exceeds 1, one constant
for each quadric covers its radius and every rounding error, those of the cuts included.
"""

import numpy as np

from spsbox.interval.ball import UNIT, above
from spsbox.interval.dyadic import Floats, upper_triangle
from spsbox.runtime.compiled import hot_step


def box_tables(forms: Floats, radius: Floats) -> Floats:
    """A row for each quadric: G, the error constant, then the weights of r_a r_b in δᵀQδ's two bounds."""
    count, n = len(forms), forms.shape[1] - 1
    a, b = upper_triangle(n)
    entries = forms[:, a, b]
    highest = np.where(a == b, np.maximum(entries, 0), 2 * np.abs(entries))
    lowest = np.where(a == b, np.maximum(-entries, 0), 2 * np.abs(entries))
    # Where the true Q is semidefinite, the stored one is at least −ρI: hence the second n.
    error = (2 * n + 1) * radius + (n * n + 12 * n + 96) * UNIT * np.abs(forms).sum(axis=(1, 2))
    return np.column_stack([forms.reshape(count, -1), above(error), highest, lowest])


@hot_step
def describe(n: int, lo: Floats, hi: Floats, shape: Floats) -> None:
    """Write the box's centre, its half-widths, and their products in the order of `box_tables`."""
    for a in range(n):
        centre = 0.5 * (lo[a] + hi[a])
        shape[a] = centre
        shape[n + a] = max(hi[a] - centre, centre - lo[a]) * (1 + 4 * UNIT)
    place = 2 * n
    for a in range(n):
        for b in range(a, n):
            shape[place] = shape[n + a] * shape[n + b]
            place += 1


@hot_step
def enclose(n: int, table: Floats, convex: bool, shape: Floats, slope: Floats) -> tuple[float, float, float]:
    """Bounds (lower, upper) on g over the box, and an upper bound at its centre. `slope` gets s.

    On each axis a, with u the corner's side where s_a δ_a is least and v the other side:
    g > 0 farther than −lower / |s_a| from u, and g < 0 farther than upper / |s_a| from v. Both stay true
    at the computed cut itself.
    """
    width = n + 1
    value = table[width * width - 1]
    linear = 0.0
    for a in range(n):
        half = table[a * width + n]
        for b in range(n):
            half += table[a * width + b] * shape[b]
        value += (half + table[a * width + n]) * shape[a]
        slope[a] = 2 * half
        linear += abs(2 * half) * shape[n + a]
    error = table[width * width]
    pairs = n * width // 2
    high = low = error
    for k in range(pairs):
        high += table[width * width + 1 + k] * shape[2 * n + k]
    if not convex:
        for k in range(pairs):
            low += table[width * width + 1 + pairs + k] * shape[2 * n + k]
    return value - linear - low, value + linear + high, value + error


def cube_bounds(forms: Floats, radius: Floats) -> tuple[Floats, Floats, Floats]:
    """(c, b, a) with g ≤ c + b t + a t² on [−t, t]ⁿ, even when that is evaluated in floating point."""
    n = forms.shape[1] - 1
    size = np.abs(forms)
    constant = forms[:, n, n] + above(2 * radius + 8 * UNIT * size[:, n, n])
    return (
        constant,
        above(2 * size[:, n, :n].sum(axis=1)),
        above(size[:, :n, :n].sum(axis=(1, 2)) + n * radius),
    )
