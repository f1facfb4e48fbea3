"""Small problems for the subset search, and exact checks that share no code with it."""

from fractions import Fraction

import numpy as np

from spsbox.solver.goal import Conflict, Goal
from spsbox.solver.quadrics import Quadrics

GO = np.zeros(1, dtype=np.int64)
NO_FLATS = np.zeros(0, dtype=np.bool_)
GOAL = Goal(-np.inf, 1.0, 1e-6, -np.inf, 10**10)


def as_quadrics(forms, need=None, convex=True):
    forms = np.array(forms, dtype=float)
    forms = (forms + forms.transpose(0, 2, 1)) / 2
    forms /= 2.0 ** np.frexp(np.abs(forms).max(axis=(1, 2)))[1][:, None, None]
    return Quadrics(forms, np.zeros(len(forms)), len(forms) if need is None else need, convex)


def sign_quadrics(x, y, m, need, rng):
    """Z_0 − Z_j under the whitened norm, in doubles, for d about the estimate."""
    basis = np.linalg.qr(x)[0]
    residual = y - basis @ (basis.T @ y)
    columns = np.column_stack([-basis, residual / residual.std() / np.sqrt(x.shape[1])])
    maps = [basis.T @ (signs[:, None] * columns) for signs in rng.choice([-1.0, 1.0], (m - 1, len(y)))]
    first = basis.T @ columns
    return as_quadrics([first.T @ first - each.T @ each for each in maps], need)


def half_spaces(rows):
    """Walls that hold where row·(d, 1) < 0."""
    rows = np.array(rows, dtype=float)
    return as_quadrics([np.outer(row, np.eye(len(row))[-1]) for row in rows])


def rational(array):
    return np.vectorize(Fraction, otypes=[object])(np.asarray(array, dtype=float))


def holding(quadrics, point):
    z = rational(np.append(point, 1.0))
    return sum(z @ rational(form) @ z < 0 for form in quadrics.forms)


def conflicts_of(found):
    for log in found.conflicts:
        members, multipliers = (np.split(each, log.counts.cumsum())[:-1] for each in log[1:3])
        yield from map(Conflict, members, multipliers, log.bounds, log.scales)


def proves(conflict, forms, direction):
    """Is Σ λ g positive wherever wᵀd exceeds the bound? In exact arithmetic."""
    total = sum(Fraction(share) * rational(forms[j]) for j, share in zip(*conflict[:2], strict=True))
    n = len(direction)
    w = rational(np.append(direction, 0.0))
    square = cross = Fraction(0)
    for k in range(n):
        pivot, row = total[k, k], total[k].copy()
        if pivot <= 0:
            return False
        square, cross = square + w[k] ** 2 / pivot, cross + w[k] * row[n] / pivot
        total, w = total - np.outer(row, row) / pivot, w - row * w[k] / pivot
    if total[n, n] >= 0 or conflict.bound == -np.inf:
        return total[n, n] >= 0
    room = Fraction(conflict.bound) + cross
    return min(conflict.multipliers) >= 0 and room >= 0 and room**2 >= -total[n, n] * square


def discs(centres, radii):
    rows = [np.column_stack([np.eye(len(centre)), -centre]) for centre in centres]
    corner = np.diag([0.0] * centres.shape[1] + [1.0])
    return as_quadrics([row.T @ row - r**2 * corner for row, r in zip(rows, radii, strict=True)])
