"""A projection's inside. A lift u → (u, h₀ + M u) proves each pixel where enough quadrics hold along it.

Any lift is valid, so nothing in choosing one needs to be accurate.
"""

from __future__ import annotations

import numpy as np

from spsbox.interval.curves import monomials, on_lifts
from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.solver.projection.tiles import INSIDE, UNDECIDED, Tile
from spsbox.solver.quadrics import Quadrics

_NEAREST = 16  # witnesses whose lifts a tile tries
_SAMPLES = 48  # of a tile's undecided pixels, to choose lifts by
_MOST_PER_TILE = 6


class Lifts:
    """A few lifts for each witness, as the curves of the quadrics that suit it best, then of the walls."""

    def __init__(self, quadrics: Quadrics, walls: Quadrics | None, centre: Floats) -> None:
        """`centre` is a point at which the quadrics probably hold."""
        parts = [quadrics] if walls is None else [quadrics, walls]
        self._forms = np.concatenate([part.forms for part in parts])
        self._radius = np.concatenate([part.radius for part in parts])
        self._count, self._need, self._convex = len(quadrics), quadrics.need, quadrics.convex
        self._kept = min(self._need + 8 + min(self._need, 32), self._count)
        self._walls = np.arange(self._count, len(self._forms))
        self._centre = centre
        self._curves = [self._through(centre, np.zeros(2), 1.0)]
        self._places = centre[None, :2]

    @property
    def nbytes(self) -> int:
        return sum(curves.nbytes for curves in self._curves)

    def add(self, witnesses: list[tuple[Floats, Floats, float]]) -> None:
        """Each is a point near the projection's edge, its normal, and how far its lifts should serve."""
        self._curves += [self._through(*witness) for witness in witnesses]
        self._places = np.vstack([self._places, *(point[:2] for point, _, _ in witnesses)])

    def paint(self, tile: Tile) -> None:
        """Apply the most useful of the nearby lifts that the tile has not seen."""
        first, tile.witnesses_seen = tile.witnesses_seen, len(self._curves)
        if first == len(self._curves) or not tile.count(UNDECIDED):
            return
        centres = tile.centres(UNDECIDED)
        offsets = self._places[first:] - centres[:, centres.shape[1] // 2]
        distances = np.einsum("ka,ka->k", offsets, offsets)
        nearest = first + np.argpartition(distances, min(_NEAREST, len(distances)) - 1)[:_NEAREST]
        curves = np.concatenate([self._curves[index] for index in nearest])
        samples = monomials(*centres[:, :: (centres.shape[1] // _SAMPLES) | 1])
        gains = self._enough((curves[..., :6].reshape(-1, 6) @ samples < 0).reshape(*curves.shape[:2], -1))
        chosen: list[int] = []
        while len(chosen) < _MOST_PER_TILE and gains.any():
            chosen.append(int(gains.sum(axis=1).argmax()))
            gains = gains & ~gains[chosen[-1]]
        if chosen:
            holds = tile.grid().negative(curves[chosen].reshape(-1, 8))
            tile.mark(self._enough(holds.reshape(len(chosen), -1, *holds.shape[1:])).any(axis=0), INSIDE)

    def _enough(self, holds: Bools) -> Bools:
        votes = holds[:, : self._kept].sum(axis=1, dtype=np.int32)
        enough: Bools = (votes >= self._need) & holds[:, self._kept :].all(axis=1)
        return enough

    def _through(self, point: Floats, outward: Floats, reach: float) -> Floats:
        z = np.append(point, 1.0)
        images = self._forms @ z
        values, gradients = images @ z, 2 * images[:, :-1]
        steepness = np.linalg.norm(gradients, axis=1) + 1e-100
        ranked = np.argsort((values / steepness)[: self._count], kind="stable")
        members = np.append(ranked[: self._need], self._walls)
        slack = np.abs(values[members]) + 0.05 * reach * steepness[members]
        push, hessian = self._barrier(members, gradients[members], slack)
        solved = -np.linalg.solve(hessian[2:, 2:], np.column_stack([hessian[2:, :2], push[2:]]))
        slope = np.asarray(solved[:, :2], dtype=np.float64)
        recentring = np.append(np.zeros(2), 0.5 * solved[:, 2])
        lifts = [_lift(point, slope), _lift(np.add(point, recentring), slope)]
        # That slope is right along the edge; across it, a plane through an interior point does better.
        for inward in (self._centre - point, -np.linalg.solve(hessian, push)):
            across = outward @ inward[:2]
            if abs(across) > 1e-9:
                turn = np.outer(inward[2:] - slope @ inward[:2], outward / across)
                lifts.append(_lift(point, slope + turn))
        rows = np.append(ranked[: self._kept], self._walls)
        return on_lifts(self._forms[rows], self._radius[rows], np.array(lifts)[:, None])

    def _barrier(self, members: Ints, gradients: Floats, slack: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian of −Σ log slack, which tell how h must follow u for members to hold."""
        normals = gradients / slack[:, None]
        bend = np.einsum("j,jab->ab", 2 / slack, self._forms[members, :-1, :-1])
        if not self._convex:
            sizes, axes = np.linalg.eigh(bend)
            bend = (axes * np.abs(sizes)) @ axes.T
        hessian = normals.T @ normals + bend
        ridge = 1e-12 * np.abs(hessian).max() + 1e-100
        return normals.sum(axis=0), hessian + ridge * np.eye(len(hessian))


def _lift(point: Floats, slope: Floats) -> Floats:
    """The (n + 1, 3) matrix that takes (u, 1) to (u, h, 1) on a plane through the point."""
    lift = np.zeros((len(point) + 1, 3))
    lift[0, 0] = lift[1, 1] = lift[-1, 2] = 1.0
    lift[2:-1, :2], lift[2:-1, 2] = slope, point[2:] - slope @ point[:2]
    return lift
