"""Quadrics on the plane of the first two coordinates, and their signs on a grid in [−1, 1]².

With z = (u, h, 1), a quadric is g = zᵀG z ± ρ‖z‖². A curve is a row of eight numbers that bounds some
function of u from above: six coefficients, the error of evaluating them, and how far the function can bulge
between grid points. docs/internals/projection.md counts the terms.
"""

import numpy as np

from spsbox.interval.ball import UNIT, above
from spsbox.interval.dyadic import Bools, Floats

_HUGE = 2.0**100  # far below overflow, which a directed rounding mode would hide
_NEVER = np.array([0, 0, 0, 0, 0, 1.0, 0, 0])  # a curve that is negative nowhere


def on_lifts(forms: Floats, radius: Floats, lifts: Floats) -> Floats:
    """Curves above g(L (u, 1)). The (..., n + 1, 3) lifts L are exact, and broadcast with the forms."""
    usable = np.asarray((np.abs(lifts) < _HUGE).all(axis=(-2, -1)))
    lifts = np.where(usable[..., None, None], lifts, 0.0)  # which gives a curve that is never negative
    reach = np.abs(lifts).sum(axis=-1)  # at least |z|
    size = ((np.abs(forms) @ reach[..., None])[..., 0] * reach).sum(axis=-1)
    error = radius * (reach * reach).sum(axis=-1) + (2 * forms.shape[-1] + 4) * UNIT * size
    return _curves(lifts.swapaxes(-2, -1) @ (forms @ lifts), above(error))


def eliminated(forms: Floats, radius: Floats) -> Floats:
    """Curves above −g(u, h) for every h: where one is negative, its quadric fails whatever h is.

    For any W and S with G − ρI − WᵀW − S ⪰ 0 and S zero outside (u, 1), g is at least S's form.
    """
    width = forms.shape[1]
    order = [*range(2, width - 1), 0, 1, width - 1]
    forms = forms[:, order][:, :, order]
    size = np.abs(forms).sum(axis=2).max(axis=1)
    shift = 2 * radius + 64 * width * width * UNIT * size
    factor, rest = _approx_factor(forms - shift[:, None, None] * np.eye(width))
    proven = residual_bound(forms, shift, factor, rest) + radius < shift * (1 - 4 * UNIT)
    return np.where(proven[:, None], _curves(-rest, np.zeros(len(forms))), _NEVER)


def residual_bound(forms: Floats, shift: Floats, factor: Floats, rest: Floats) -> Floats:
    """At least ‖G − shift I − WᵀW − S‖₂, for a symmetric S that fills the last three rows and columns."""
    width = forms.shape[1]
    known = shift[:, None, None] * np.eye(width)
    known[:, -3:, -3:] += rest
    residual = forms - factor.swapaxes(1, 2) @ factor - known
    size = np.abs(forms) + np.abs(factor).swapaxes(1, 2) @ np.abs(factor) + np.abs(known)
    bound: Floats = above((np.abs(residual) + (width + 4) * UNIT * size).sum(axis=2).max(axis=1))
    return bound


def monomials(x: Floats, y: Floats) -> Floats:
    """The (6, points) factors of a curve's coefficients."""
    return np.array([x * x, x * y, y * y, x, y, np.ones(len(x))])


class Grid:
    """Square pixels, whose corners must be exact."""

    def __init__(self, x: float, y: float, side: float, count: int) -> None:
        self._side, self._count = side, count
        ticks = side * np.arange(count + 1)
        self._corners = monomials((x + ticks).repeat(count + 1), np.tile(y + ticks, count + 1))

    def negative(self, curves: Floats) -> Bools:
        """(curves, x, y): is the function proven negative on the whole closed pixel?"""
        room = curves[:, 6] + curves[:, 7] * self._side**2
        corners = (curves[:, :6] @ self._corners < -room[:, None]).reshape(-1, *[self._count + 1] * 2)
        edges = corners[:, 1:] & corners[:, :-1]
        pixels: Bools = edges[:, :, 1:] & edges[:, :, :-1]
        return pixels


def _curves(forms: Floats, error: Floats) -> Floats:
    """From (..., 3, 3) forms that are within `error` of the function on [−1, 1]²."""
    curves = np.empty((*forms.shape[:-2], 8))
    for place, (a, b) in enumerate([(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]):
        curves[..., place] = forms[..., a, a] if a == b else forms[..., a, b] + forms[..., b, a]
    curves[..., 6] = above(error + 10 * UNIT * np.abs(curves[..., :6]).sum(axis=-1))
    # A quadratic exceeds the bilinear function through a pixel's corners by at most this times side².
    curves[..., 7] = above((np.maximum(-curves[..., 0], 0) + np.maximum(-curves[..., 2], 0)) / 4)
    return curves


def _approx_factor(forms: Floats) -> tuple[Floats, Floats]:
    """Cholesky's rows for all but the last three coordinates, and the Schur complement that is left."""
    count, hidden = len(forms), forms.shape[1] - 3
    factor = np.zeros((count, hidden, hidden + 3))
    for k in range(hidden):
        row = forms[:, k, k:] - (factor[:, None, :k, k] @ factor[:, :k, k:])[:, 0]
        usable = (row[:, :1] > _HUGE**-1) & (np.abs(row).max(axis=1, keepdims=True) < _HUGE)
        factor[:, k, k:] = np.where(usable, row, 0.0) / np.sqrt(np.where(usable, row[:, :1], 1.0))
    rest = np.triu(forms[:, -3:, -3:] - factor[:, :, -3:].swapaxes(1, 2) @ factor[:, :, -3:])
    return factor, rest + np.triu(rest, 1).swapaxes(1, 2)
