"""The inside of a shadow. A lift u → (u, h₀ + M u) proves each pixel on which enough quadrics hold along it.

Any lift is valid, so nothing in choosing one needs to be accurate.
"""

from __future__ import annotations

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.interval.shadow import monomials, on_lifts
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.shadow_tiles import INSIDE, UNDECIDED, Tile

_SAMPLES = 48  # of a tile's undecided pixels, to choose lifts by
_MOST_PER_TILE = 6


class Lifts:
    """The lifts found so far, each as the curves of the walls and of the quadrics that suit it best."""

    def __init__(self, quadrics: Quadrics, walls: Quadrics | None, centre: Floats) -> None:
        """`centre` is a point at which the quadrics probably hold."""
        parts = [quadrics] if walls is None else [quadrics, walls]
        self._forms = np.concatenate([part.forms for part in parts])
        self._radius = np.concatenate([part.radius for part in parts])
        self._count, self._need, self._convex = len(quadrics), max(quadrics.need, 0), quadrics.convex
        self._kept = min(2 * self._need + 4, self._count)
        self._walls = np.arange(self._count, len(self._forms))
        self._centre = np.append(centre, 1.0)
        self._curves = np.zeros((0, self._kept + len(self._walls), 8))

    def add_through(self, point: Floats, outward: Floats, reach: float) -> None:
        """Lifts that suit the shadow within about `reach` of a point near its edge."""
        z = np.append(point, 1.0)
        images = self._forms @ z
        values, slopes = images @ z, 2 * images[:, :-1]
        steepness = np.linalg.norm(slopes, axis=1) + 1e-100
        ranked = np.argsort(values[: self._count] / steepness[: self._count], kind="stable")
        members = np.append(ranked[: self._need], self._walls)
        # The logarithmic barrier's Hessian tells how h must follow u to keep the members holding.
        slack = np.abs(values[members]) + 0.05 * reach * steepness[members]
        normals = slopes[members] / slack[:, None]
        bend = np.tensordot(2 / slack, self._forms[members, :-1, :-1], 1)
        if not self._convex:
            sizes, axes = np.linalg.eigh(bend)
            bend = (axes * np.abs(sizes)) @ axes.T
        hessian = normals.T @ normals + bend
        hessian += (1e-12 * hessian.trace() + 1e-100) * np.eye(len(point))
        push = normals.sum(axis=0)
        solved = -np.linalg.solve(hessian[2:, 2:], np.column_stack([hessian[2:, :2], push[2:]]))
        slope, recentring = solved[:, :2], solved[:, 2]
        lifts = [_lift(point, slope), _lift(point + np.append([0, 0], 0.5 * recentring), slope)]
        for inward in (self._centre[:-1] - point, -np.linalg.solve(hessian, push)):
            along = outward @ inward[:2]
            if abs(along) > 1e-9:
                lifts.append(_lift(point, slope + np.outer(inward[2:] - slope @ inward[:2], outward / along)))
        rows = np.append(ranked[: self._kept], self._walls)
        curves = on_lifts(self._forms[rows], self._radius[rows], np.array(lifts)[:, None])
        self._curves = np.concatenate([self._curves, curves])

    def paint(self, tile: Tile) -> None:
        """Apply the most useful of the lifts that the tile has not seen."""
        curves, tile.lifts_seen = self._curves[tile.lifts_seen :], len(self._curves)
        centres = tile.centres(UNDECIDED)
        if not len(curves) or not centres.size:
            return
        samples = monomials(*centres[:, :: (centres.shape[1] // _SAMPLES) | 1])
        gains = self._enough((curves[..., :6].reshape(-1, 6) @ samples < 0).reshape(*curves.shape[:2], -1))
        chosen = []
        while len(chosen) < _MOST_PER_TILE and gains.any():
            chosen.append(gains.sum(axis=1).argmax())
            gains = gains & ~gains[chosen[-1]]
        if chosen:
            holds = tile.grid.negative(curves[chosen].reshape(-1, 8))
            tile.mark(self._enough(holds.reshape(len(chosen), -1, *holds.shape[1:])).any(axis=0), INSIDE)

    def _enough(self, holds):
        votes = holds[:, : self._kept].sum(axis=1, dtype=np.int32)
        return (votes >= self._need) & holds[:, self._kept :].all(axis=1)


def _lift(point: Floats, slope: Floats) -> Floats:
    """The (n + 1, 3) matrix that takes (u, 1) to (u, h, 1) on a plane through the point."""
    lift = np.zeros((len(point) + 1, 3))
    lift[0, 0] = lift[1, 1] = lift[-1, 2] = 1.0
    lift[2:-1, :2], lift[2:-1, 2] = slope, point[2:] - slope @ point[:2]
    return lift
