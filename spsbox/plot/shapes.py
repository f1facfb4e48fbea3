"""From boxes to outlines. One outline has no seams, and costs far less to draw than the boxes in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from spsbox.interval.dyadic import Bools, Floats
from spsbox.region.results import Paving

_MOST_TRACED = 30_000  # boxes; more are first put on a grid
_CELLS = 1536  # along each side of that grid: finer than a picture's pixels
_CHUNK = 1 << 21


@dataclass(frozen=True)
class Shape:
    """A plane set that holds all of `inner` and lies within `outer`."""

    inner: Path
    outer: Path

    @classmethod
    def of(cls, paving: Paving) -> Shape:
        return cls.of_boxes(paving.inner, paving.boundary).mapped(paving.transform, paving.origin)

    @classmethod
    def of_boxes(cls, inner: Floats, boundary: Floats) -> Shape:
        if len(inner) + len(boundary) <= _MOST_TRACED:
            return cls(outline(inner), outline(np.concatenate([inner, boundary])))
        edges, inside, touched = on_grid(inner, boundary, _CELLS)
        return cls(outline(_runs(inside, edges)), outline(_runs(touched, edges)))

    def mapped(self, matrix: Floats | None, origin: Floats | None = None) -> Shape:
        return Shape(mapped(self.inner, matrix, origin), mapped(self.outer, matrix, origin))

    def within(self, box: Floats) -> Shape:
        """For a set that lies in the (2, 2) box. Tilted boxes stick out of it, where nothing is undecided."""
        corners = np.asarray(self.outer.vertices)
        if ((box[:, 0] <= corners) & (corners <= box[:, 1])).all():
            return self
        return Shape(self.inner, self.outer.clip_to_bbox(Bbox(box.T)))


def mapped(path: Path, matrix: Floats | None, origin: Floats | None = None) -> Path:
    if matrix is None:
        return path
    x, y = (0.0, 0.0) if origin is None else origin
    return path.transformed(Affine2D(np.array([[*matrix[0], x], [*matrix[1], y], [0, 0, 1]])))


def rectangles(boxes: Floats) -> Path:
    """Each of the (k, 2, 2) boxes as a loop of its own."""
    corners = np.stack([boxes[:, 0, [0, 1, 1, 0, 0]], boxes[:, 1, [0, 0, 1, 1, 0]]], axis=-1)
    codes = [Path.MOVETO, Path.LINETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY]
    return Path(corners.reshape(-1, 2), np.tile(codes, len(boxes)))


def outline(boxes: Floats) -> Path:
    """The edge of the boxes' union: anticlockwise loops, and clockwise ones around holes."""
    is_flat = (boxes[:, :, 0] == boxes[:, :, 1]).any(axis=1)
    flat, solid = rectangles(boxes[is_flat]), boxes[~is_flat]
    if not len(solid):
        return flat
    # Where boxes meet, their signed corners cancel; those that are left are the outline's.
    corners = (solid[:, 0, [0, 1, 1, 0]] + 1j * solid[:, 1, [0, 0, 1, 1]]).ravel()
    corners, which = np.unique(corners, return_inverse=True)
    weights = np.bincount(which, np.tile([-1, 1, -1, 1], len(solid))).astype(np.int64)
    corners, weights = corners[weights != 0], weights[weights != 0]
    starts, ends = [], []
    for order, sign in ((np.arange(len(corners)), 1), (np.lexsort((corners.real, corners.imag)), -1)):
        flow = sign * np.cumsum(weights[order])[:-1]
        starts.append(np.repeat(np.where(flow > 0, order[:-1], order[1:]), abs(flow)))
        ends.append(np.repeat(np.where(flow > 0, order[1:], order[:-1]), abs(flow)))
    start, end = np.concatenate(starts), np.concatenate(ends)
    following = np.empty_like(start)
    following[np.argsort(end)] = np.argsort(start)
    sides, codes = _loops(following.tolist())
    points = corners[start[sides]]
    return Path.make_compound_path(Path(np.column_stack([points.real, points.imag]), codes), flat)


def _loops(following: list[int]) -> tuple[list[int], list[np.uint8]]:
    sides, codes = [], []
    for first in range(len(following)):
        side = first
        while following[side] >= 0:
            sides.append(side)
            codes.append(Path.MOVETO if side == first else Path.LINETO)
            following[side], side = -1, following[side]
            if side == first:
                sides.append(first)
                codes.append(Path.CLOSEPOLY)
    return sides, codes


def hull(*box_lists: Floats) -> Floats:
    """The smallest box around some lists of boxes, not all empty."""
    lows = [boxes[:, :, 0].min(axis=0) for boxes in box_lists if len(boxes)]
    highs = [boxes[:, :, 1].max(axis=0) for boxes in box_lists if len(boxes)]
    return np.column_stack([np.min(lows, axis=0), np.max(highs, axis=0)])


def on_grid(inner: Floats, boundary: Floats, cells: int) -> tuple[Floats, Bools, Bools]:
    """A grid's edges (n, cells + 1), the cells that inner boxes fill, and the cells that any box enters.

    So the inner set can only shrink, and the outer one only grow.
    """
    lo, hi = hull(inner, boundary).T[:, :, None]
    shape = (cells + 2,) * len(lo)
    filled, entered = np.zeros(shape), np.zeros(shape)
    step = _CHUNK // 4 ** len(lo)
    for boxes in (inner, boundary):
        for first in range(0, len(boxes), step):
            sides = (boxes[first : first + step] - lo) / np.where(hi > lo, hi - lo, 1) * cells
            sides[:, (hi == lo)[:, 0], 1] = cells
            low = np.minimum(np.floor(sides[..., :1]), cells - 1)
            whole = np.concatenate([low, np.maximum(np.ceil(sides[..., 1:]), low + 1)], axis=-1)
            _add_corners(entered, whole, np.broadcast_to([1.0, -1.0], whole.shape))
            if boxes is inner:
                cell, part = np.divmod(sides, 1)
                shares = np.concatenate([1 - part, part], axis=-1) * [1, -1, 1, -1]
                _add_corners(filled, np.concatenate([cell, cell + 1], axis=-1), shares)
    for axis in range(len(lo)):
        np.cumsum(filled, axis, out=filled)
        np.cumsum(entered, axis, out=entered)
    grid = (slice(cells),) * len(lo)
    return np.linspace(lo[:, 0], hi[:, 0], cells + 1, axis=1), filled[grid] > 1 - 1e-9, entered[grid] > 0.5


def _add_corners(differences: Floats, places: Floats, weights: Floats) -> None:
    """For each box, add the outer product of its axes' weights, both arrays being (boxes, n, entries)."""
    index, weight = np.zeros((len(places), 1), dtype=np.int64), np.ones((len(places), 1))
    for axis, length in enumerate(differences.shape):
        index = (index[:, :, None] * length + places[:, axis, None].astype(np.int64)).reshape(len(index), -1)
        weight = (weight[:, :, None] * weights[:, axis, None]).reshape(len(index), -1)
    differences += np.bincount(index.ravel(), weight.ravel(), differences.size).reshape(differences.shape)


def _runs(mask: Bools, edges: Floats) -> Floats:
    """A plane grid's marked cells as boxes, one for each unbroken run in a column."""
    column, row = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    return np.stack([edges[0][column[::2, None] + [0, 1]], edges[1][row.reshape(-1, 2)]], axis=1)
