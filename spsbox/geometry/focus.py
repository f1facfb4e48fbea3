"""Aim a norm at some combinations of the parameters.

The level survives only because nothing here sees the response or a ranked sign row: it reads the
instruments' own sums, unsigned and under the pilot signs.
"""

from __future__ import annotations

import math
from functools import cache, cached_property

import numpy as np

from spsbox.geometry.fit import Fit
from spsbox.geometry.norms import Focused, Norm, Whitened, whitened_axes
from spsbox.interval.dyadic import BigInts, Floats, identity
from spsbox.interval.elimination import null_space

WEIGHTS = np.ldexp([1.0, 181 / 256] * 8, -(np.arange(16) // 2))  # 1, about 2^(−1/2), 1/2, ...
_DRAWS = 40  # of the noise, for each pilot row
_QUANTILE = 0.96
_LEAST_GAIN = 1.1  # a smaller one is not worth the risk of a wider interval than the box's side
_RIDGE = 1e-9  # stands in for the curvature along a flat


class Focuser:
    def __init__(self, fit: Fit, grouped: bool) -> None:
        self._fit, self._grouped = fit, grouped

    def weight(self, directions: BigInts) -> float:
        """The ε at which the pilot rows give about the narrowest bounds."""
        fit, aims = self._fit, self._aims(directions)
        if not len(aims):
            return 1.0
        if fit.moments.pilots is None:
            return self._cautious_weight()
        axes = whitened_axes(fit, aims)[0].to_float()
        with np.errstate(all="ignore"):
            widths = _approx_widths(*self._pilots, axes)
        if not _LEAST_GAIN * widths.min() < widths[0] < 1e3:
            return 1.0
        return float(WEIGHTS[widths.argmin()])

    def norm(self, directions: BigInts, weight: float) -> Norm:
        aims = self._aims(directions)
        return Focused(self._fit, aims, weight) if len(aims) and weight < 1 else Whitened(self._fit)

    def _aims(self, directions: BigInts) -> BigInts:
        """Independent rows V over the instruments; none if they would change nothing.

        An endogenous parameter is known only through the excluded instruments, and so, in part, is every
        other: they always join.
        """
        if not self._fit.has_frame:
            return directions[:0]
        instruments, basis = self._fit.equations.instruments, self._fit.metric.basis
        own = instruments < self._fit.n
        aims = np.zeros((len(directions), len(instruments)), dtype=object)
        aims[:, own] = directions[:, instruments[own]]
        aims = np.vstack([identity(len(own))[~own], aims]) if not own.all() else aims
        aims[:, np.delete(np.arange(len(own)), basis)] = 0
        aims = aims[aims.astype(bool).any(axis=1)]
        aims = np.delete(aims, null_space(aims.T)[1], axis=0) if len(aims) > 1 else aims
        return aims if len(aims) < len(basis) else aims[:0]

    def _cautious_weight(self) -> float:
        """Without pilots the rows' leverage is unknown, and so is the number of groups."""
        share = len(self._fit.metric.basis) / max(self._fit.rows, 1)
        least = 1.0 if self._grouped else min(max(4 * math.sqrt(share), 1 / 8), 1.0)
        return float(WEIGHTS[least <= WEIGHTS].min())

    @cached_property
    def _pilots(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of each pilot row's whitened sum."""
        fit, instruments = self._fit, self._fit.equations.instruments
        assert fit.moments.pilots is not None
        products = fit.block(fit.moments.pilots, instruments, instruments)
        values, vectors = np.linalg.eigh(
            products.with_matrices(fit.metric.factor, fit.metric.factor, slice(None)).at(0).mid
        )
        return values.clip(-1, 1), vectors


@cache
def _noise(pilots: int, size: int) -> Floats:
    # NumPy promises that RandomState's stream never changes.
    return np.random.RandomState(0).standard_normal((pilots, size, _DRAWS))


def _approx_widths(values: Floats, vectors: Floats, axes: Floats) -> Floats:
    """For each weight, a high quantile of simulated quadrics' supports along the axes U.

    With a pilot's sum P, residual sums b ~ N(0, I − P²) and M = I + κ U Uᵀ, a quadric is
    dᵀMd ≤ (b − Pd)ᵀM(b − Pd). In P's eigenvectors its matrix is diagonal but for a term in Y = [U, PU], so
    Woodbury's identity serves every weight at once.
    """
    rank, draws = axes.shape[1], np.arange(_DRAWS)
    values = values[..., None]
    room = 1 - values**2
    own = vectors.transpose(0, 2, 1) @ axes
    noise = np.sqrt(room) * _noise(*values.shape[:2])
    span, pull = np.concatenate([own, values * own], axis=2), values * noise
    solved = (span / (room + _RIDGE)).transpose(0, 2, 1)
    gram, images, aimed = solved @ span, solved @ pull, own.transpose(0, 2, 1) @ noise

    boost = np.maximum(1 / WEIGHTS - 1, 1e-9)[:, None, None, None]  # κ
    sizes, turn = np.linalg.eigh(gram + np.diag(np.repeat([1.0, -1.0], rank)) / boost)
    inverse = (turn / sizes[..., None, :]) @ turn.swapaxes(2, 3)
    total = images + boost * (gram[:, :, rank:] @ aimed)
    corrected, columns = inverse @ total, gram[:, :, draws % rank]
    level = (noise**2 + pull**2 / (room + _RIDGE)).sum(axis=1) - (total * corrected).sum(axis=2)
    level += (boost * aimed * (aimed + (images[:, rank:] + total[:, :, rank:]))).sum(axis=2)
    spread = gram[:, draws % rank, draws % rank] - (columns * (inverse @ columns)).sum(axis=2)
    shift = total[:, :, draws % rank, draws] - (columns * corrected).sum(axis=2)

    reach = np.sqrt(spread * level)
    is_definite = ((sizes < 0).sum(axis=2) == rank)[..., None] & np.isfinite(reach)
    supports = np.where(is_definite, [reach - shift, reach + shift], np.inf).swapaxes(0, 1)
    supports = supports.reshape(len(WEIGHTS), -1)
    place = int(_QUANTILE * supports.shape[1])
    widths: Floats = np.partition(supports, place, axis=1)[:, place]
    return widths
