"""The classical F ellipsoid and t interval, for comparison. Nothing here is proven."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spsbox.geometry.fit import InstrumentedFit
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.region.region import Region

_WEAKEST = 1e-10  # correlation of the regressors with the instruments; the fit ignores less


@dataclass(frozen=True)
class Ellipsoid:
    """The points centre + axes @ u with ‖u‖ ≤ 1."""

    centre: Floats
    axes: Floats
    own_share: float  # of a `reach`, that the t interval at the same level takes

    def reach(self, directions: Floats) -> Floats:
        """For each row w, the largest wᵀ(p − centre)."""
        return np.hypot.reduce(directions @ self.axes, axis=1, initial=0.0)

    def rim(self, view: Floats) -> Floats:
        """Points around the projection under a (2, n) map."""
        triangle = np.linalg.qr((view @ self.axes).T, mode="r")
        angles = np.linspace(0, 2 * np.pi, 181)
        return view @ self.centre + np.column_stack([np.cos(angles), np.sin(angles)]) @ triangle


def f_ellipsoid(region: Region) -> Ellipsoid | None:
    """The region of least-squares theory at the same level, in two stages if there are instruments.

    None without full rank and a spare row.
    """
    from scipy.special import fdtri

    model = region.model
    spare = region.sums.rows - model.n
    if model.lacks_frame or model.null.size or spare < 1:
        return None
    point = Dyadic.join([-model.centre, Dyadic.of([0.0] * model.moments.excluded + [1.0])], axis=0)
    residual = point[None] @ model.moments.matrix(0) @ point  # exact, so nothing cancels
    half = residual.magnitude() // 2
    variance = max(float(residual.to_float(-2 * half)[0]), 0.0) / spare
    quantile = model.n * fdtri(model.n, spare, region.level)
    axes = math.sqrt(quantile * variance) * model.whitening.to_float(half)
    if isinstance(model.fit, InstrumentedFit):
        _, correlations, turn = np.linalg.svd(model.fit.first_stage, full_matrices=False)
        if len(correlations) < model.n or correlations[-1] < _WEAKEST:
            return None
        axes = axes @ turn.T / correlations
    return Ellipsoid(region.estimate, axes, math.sqrt(fdtri(1, spare, region.level) / quantile))
