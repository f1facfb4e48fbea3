"""The outer ellipsoid of Csáji, Campi and Weyer (2015), from raw rows, in plain doubles."""

import numpy as np
from scipy.linalg import solve_triangular

from spsbox.interval.dyadic import Floats

_FLAT = 1e-10  # a quadric with less curvature than this is a cylinder


def ellipsoid_box(X: Floats, y: Floats, signs: Floats, q: int) -> Floats:
    """The box around the ellipsoid ‖X(p − p̂)‖² ≤ γ, where γ is the q-th largest of the sign rows' radii."""
    n = X.shape[1]
    basis, triangle = np.linalg.qr(X)
    fitted = basis.T @ y
    columns = np.ascontiguousarray(basis.T)
    perturbed = np.empty((signs.shape[1], n, n))
    for a in range(n):  # one triangle is all that `eigh` reads
        perturbed[:, a, : a + 1] = signs.T @ (columns[: a + 1] * columns[a]).T
    values, vectors = np.linalg.eigh(perturbed)
    sums = np.einsum("ja,jab->jb", signs.T @ (basis * (y - basis @ fitted)[:, None]), vectors)
    radii = _squared_radii(1 - values**2, values * sums, (sums**2).sum(axis=1))
    inverse = solve_triangular(triangle, np.eye(n), check_finite=False)
    reach = np.sqrt(np.sort(radii)[-q] * (inverse**2).sum(axis=1))
    return (inverse @ fitted)[:, None] + reach[:, None] * [-1, 1]


def _squared_radii(a: Floats, b: Floats, k: Floats) -> Floats:
    """For each row, the most ‖z‖² with Σ a z² + 2 b z ≤ k: the least λk + Σ λ²b²/(λa − 1), by duality."""
    radii = np.full(len(k), np.inf)
    bounded = a.min(axis=1) > _FLAT
    a, b, k = a[bounded], b[bounded], k[bounded, None]
    weights = b**2 / a
    level = k + weights.sum(axis=1, keepdims=True)
    # The best λ solves Σ weights/(λa − 1)² = level. From its left, Newton on the inverse root is monotone.
    multiplier = ((1 + np.maximum(np.sqrt(weights / level), 1e-12)) / a).max(axis=1, keepdims=True)
    for _ in range(50):
        slack = multiplier * a - 1
        terms = weights / slack**2
        total, slope = terms.sum(axis=1, keepdims=True), (terms * a / slack).sum(axis=1, keepdims=True)
        step = np.maximum(total / np.maximum(slope, 1e-300) * (np.sqrt(total / level) - 1), 0)
        multiplier += step
        if np.all(step <= 1e-9 * multiplier):
            break
    radii[bounded] = (multiplier * k)[:, 0] + (multiplier**2 * b**2 / (multiplier * a - 1)).sum(axis=1)
    return radii
