"""The classical F ellipsoid, for comparison. Nothing here is proven."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.region.region import Region


@dataclass(frozen=True)
class Ellipsoid:
    """The points centre + axes @ u with ‖u‖ ≤ 1."""

    centre: Floats
    axes: Floats

    def reach(self, directions: Floats) -> Floats:
        """For each row w, the largest wᵀ(p − centre)."""
        return np.hypot.reduce(directions @ self.axes, axis=1, initial=0.0)

    def rim(self, view: Floats) -> Floats:
        """Points around the projection under a (2, n) map."""
        triangle = np.linalg.qr((view @ self.axes).T, mode="r")
        angles = np.linspace(0, 2 * np.pi, 181)
        return view @ self.centre + np.column_stack([np.cos(angles), np.sin(angles)]) @ triangle


def f_ellipsoid(region: Region) -> Ellipsoid | None:
    """The region of least-squares theory at the same level; None without full rank and a spare row."""
    from scipy.special import fdtri

    model = region.model
    spare = region.sums.rows - model.n
    if model.lacks_frame or model.null.size or spare < 1:
        return None
    point = Dyadic.join([-model.centre, Dyadic.of([1.0])], axis=0)
    residual = point[None] @ model.moments.matrix(0) @ point  # exact, so nothing cancels
    half = residual.magnitude() // 2
    variance = max(float(residual.to_float(-2 * half)[0]), 0.0) / spare
    radius = math.sqrt(model.n * fdtri(model.n, spare, region.level) * variance)
    return Ellipsoid(region.estimate, radius * model.whitening.to_float(half))
