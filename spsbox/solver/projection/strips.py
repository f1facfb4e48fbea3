"""From tiles to upright boxes on a lattice, in integer arithmetic.

The tiles may be sheared to fit a thin, tilted projection. Their columns stay upright, so each column is cut
into strips, and each strip into a few boxes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Bools, Ints
from spsbox.solver.boxes.paver import Cells
from spsbox.solver.projection.tiles import INSIDE, OUTSIDE, PIXELS, Tile

SHEAR_BITS = 28
_CHUNK = 1 << 16


class Shear(NamedTuple):
    """The point u of the tiles is the lattice point X = width u₀, Y = middle + slope X / 2^28 + height u₁."""

    width: int  # a multiple of 2^bits
    height: int
    middle: int
    slope: int
    bits: int  # pixels' corners are multiples of 2^−bits


class Runs(NamedTuple):
    """Intervals in numbered columns, each inside the projection or undecided."""

    column: Ints
    lo: Ints
    hi: Ints
    inside: Ints  # 1 or 0


class Columns:
    def __init__(self, tiles: list[Tile], shear: Shear) -> None:
        self._shear = shear
        left, right, runs = _runs(tiles, shear.bits)
        edges = np.unique(np.concatenate([left, right]))
        first, last = np.searchsorted(edges, left), np.searchsorted(edges, right)
        source, offset = _spread(last - first)
        self._runs = _merged(Runs(first[source] + offset, *(part[source] for part in runs)))
        self._edges = edges * (shear.width >> shear.bits)

    def strip_width(self, loss: float) -> int:
        """How wide strips may be for their steps to add about the share `loss` to the gap."""
        runs, shear = self._runs, self._shear
        widths = np.diff(self._edges)[runs.column].astype(np.float64)
        area = widths @ (runs.hi - runs.lo) * shear.height / 2**shear.bits
        joined = (runs.column[1:] == runs.column[:-1]) & (runs.lo[1:] == runs.hi[:-1])
        edge = 2 * (widths.sum() - widths[1:] @ joined)
        steepness = abs(shear.slope) / 2**SHEAR_BITS
        return int(min(max(loss * area / max(edge * steepness, 1e-9), 1), 2**32))

    def count(self, width: int) -> int:
        """About how many boxes strips of this width give."""
        return int((-(-np.diff(self._edges) // width))[self._runs.column].sum())

    def boxes(self, width: int, start: Cells, hurry: Callable[[], bool]) -> tuple[list[Cells], list[Cells]]:
        """Inner and boundary cells within the (2, 2) box `start`. Once `hurry()`, columns stay whole."""
        inner, boundary = [], []
        spans = np.diff(self._edges)
        work = (-(-spans // width))[self._runs.column].cumsum() // _CHUNK
        cuts = np.unique(np.searchsorted(self._runs.column, self._runs.column[np.flatnonzero(np.diff(work))]))
        for rows in np.split(np.arange(len(work)), cuts):
            if len(rows):
                cells, inside = self._strips(
                    Runs(*(part[rows] for part in self._runs)), 2**32 if hurry() else width, start
                )
                inner.append(cells[inside])
                boundary.append(cells[~inside])
        return inner, boundary

    def _strips(self, runs: Runs, width: int, start: Cells) -> tuple[Cells, Bools]:
        shear = self._shear
        lefts, rights = self._edges[runs.column], self._edges[runs.column + 1]
        pieces = -((lefts - rights) // width)
        source, offset = _spread(pieces)
        left, right = (
            lefts[source] + (rights - lefts)[source] * k // pieces[source] for k in (offset, offset + 1)
        )
        left, right = np.maximum(left, start[0, 0]), np.minimum(right, start[0, 1])
        wanted = left < right
        source, left, right = source[wanted], left[wanted], right[wanted]
        low, high = (left, right) if shear.slope >= 0 else (right, left)
        lo, hi = (
            (side[source] * shear.height << (SHEAR_BITS - shear.bits)) + (shear.middle << SHEAR_BITS)
            for side in (runs.lo, runs.hi)
        )
        inside = runs.inside[source] == 1
        cover = (lo + shear.slope * low) >> SHEAR_BITS, -(-(hi + shear.slope * high) >> SHEAR_BITS)
        core = (
            -(-(lo + shear.slope * high)[inside] >> SHEAR_BITS),
            (hi + shear.slope * low)[inside] >> SHEAR_BITS,
        )
        bottom, top = (np.clip(np.concatenate(pair), *start[1]) for pair in zip(cover, core, strict=True))
        strips, first, index = np.unique(left, return_index=True, return_inverse=True)
        found = _merged(
            Runs(np.append(index, index[inside]), bottom, top, (np.arange(len(top)) >= len(left)) * 1)
        )
        cells = np.column_stack([strips[found.column], right[first][found.column], found.lo, found.hi])
        return cells.astype(np.int32).reshape(-1, 2, 2), found.inside == 1


def _runs(tiles: list[Tile], bits: int) -> tuple[Ints, Ints, tuple[Ints, Ints, Ints]]:
    """Each upright run of like pixels: its left and right, bottom, top and state, in units of 2^−bits."""
    pixels = np.array([tile.pixels for tile in tiles])
    x, y, size = np.ldexp([[tile.x, tile.y, tile.pixel] for tile in tiles], bits).astype(np.int64).T
    changes = pixels[:, :, 1:] != pixels[:, :, :-1]
    ends = np.ones((len(tiles), PIXELS, 1), dtype=np.bool_)
    kept = pixels != OUTSIDE
    tile, column, bottom = np.nonzero(np.concatenate([ends, changes], axis=2) & kept)
    top = np.nonzero(np.concatenate([changes, ends], axis=2) & kept)[2] + 1
    left, inside = x[tile] + column * size[tile], (pixels[tile, column, bottom] == INSIDE) * 1
    return left, left + size[tile], (y[tile] + bottom * size[tile], y[tile] + top * size[tile], inside)


def _spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and the number of each repeat."""
    source = np.arange(len(counts)).repeat(counts)
    return source, np.arange(len(source)) - (counts.cumsum() - counts)[source]


def _merged(runs: Runs) -> Runs:
    """The same sets as sorted, disjoint, longest intervals. Inside wins over undecided; empty ones go."""
    column, lo, hi, inside = (part[runs.lo < runs.hi] for part in runs)
    keys = (np.append(column, column) << 33) + np.append(lo, hi) + 2**32
    order = np.argsort(keys, kind="stable")
    keys, opens = keys[order], np.where(order < len(lo), 1, -1)
    state = (opens.cumsum() > 0) * 1 + ((opens * np.append(inside, inside)[order]).cumsum() > 0)
    last = np.diff(keys, append=-1) != 0
    keys, state = keys[last], state[last]
    changes = np.diff(state, prepend=0) != 0
    keys, state = keys[changes], state[changes]
    starts, places = np.flatnonzero(state), (keys & (2**33 - 1)) - 2**32
    return Runs(keys[starts] >> 33, places[starts], places[starts + 1], state[starts] - 1)
