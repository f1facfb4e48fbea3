"""The frame of a projection: two coordinates fix the two parameters exactly, and the others are hidden."""

from __future__ import annotations

import numpy as np

from spsbox.geometry.model import Model
from spsbox.geometry.products import Frame
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats
from spsbox.interval.elimination import rank_at_least
from spsbox.queries.hull.faces import across_flat, walls, whole_frame
from spsbox.queries.projection.plane import Plane
from spsbox.solver.projection.probe import Solid

_NARROW_BITS = 8  # a side of the search box this much thinner than the region gets its own coordinate
_OPEN = -np.inf, np.inf
_FARTHEST = 1e12


def solid(
    model: Model, search: Floats | None, plane: Plane, box: Floats, flats: list[tuple[BigInts, Bools]]
) -> Solid | None:
    """The region over a plane, or None if no frame was proven to reach all of it.

    `box` holds the region, and may be infinite. Each flat is a direction, and the live rows whose quadrics
    do not change along it.
    """
    sides = np.tile(_OPEN, (model.n, 1)) if search is None else search.copy()
    in_cube = not model.whitened and bool(np.isfinite(box).all())
    placed = _in_cube(model, plane, box) if in_cube else _whitened(model, sides, plane)
    if placed is None:
        return None
    frame, centre = placed
    # The lattice ends at the plane's own sides, and the frame cannot leave a fixed parameter's value.
    settled = ~frame.basis.ints.astype(bool).any(axis=1) & (sides[:, 0] == sides[:, 1])
    settled[plane.pair] = True
    sides[settled] = _OPEN
    # A star-shaped region is not changed by the sides that it does not reach.
    matters = (np.isfinite(sides) & ((sides == box) | (not model.whitened))).any(axis=1) | in_cube
    matters &= ~settled & frame.basis.ints.astype(bool).any(axis=1)
    fences = walls(frame, np.where(matters[:, None], box, _OPEN))
    hidden_flats = [
        (across_flat(model, frame, direction), unchanged)
        for direction, unchanged in flats
        if not in_cube and not direction[settled | matters].any()
    ]
    centre = np.nan_to_num(centre).clip(-_FARTHEST, _FARTHEST)
    return Solid(
        model.quadrics(frame), walls(frame, sides), fences, hidden_flats, plane.rim(), centre, in_cube
    )


def _in_cube(model: Model, plane: Plane, box: Floats) -> tuple[Frame, Floats]:
    """Hidden coordinates from −1 to 1 over the box, for branching on them; and about the estimate's place."""
    others = [axis for axis in range(model.n) if axis not in plane.pair]
    pinned = _pins(plane, box[others])
    order = np.argsort(plane.pair + others)
    frame = Frame(pinned.origin[order], pinned.basis[order])
    shift = -frame.basis.magnitudes().max(axis=1)
    with np.errstate(over="ignore"):
        offset = (model.centre - frame.origin).to_float(shift).clip(-_FARTHEST, _FARTHEST)
    return frame, np.linalg.lstsq(frame.basis.to_float(shift[:, None]), offset)[0].clip(-1, 1)


def _whitened(model: Model, sides: Floats, plane: Plane) -> tuple[Frame, Floats] | None:
    """The model's frame, turned; and about the estimate's place."""
    # Nothing changes along a null direction that meets no side of the search box, so it is left out.
    met = np.count_nonzero(model.null[np.isfinite(sides).any(axis=1)], axis=0) > 0
    basis = whole_frame(model, sides).basis[:, np.append(np.ones(model.n - len(met), dtype=np.bool_), met)]
    scales = basis.magnitudes().max(axis=1)
    closed = [axis for axis in range(model.n) if axis not in plane.pair and np.isfinite(sides[axis]).all()]
    widths = (Dyadic.of(sides[closed, 1]) - Dyadic.of(sides[closed, 0])).magnitudes()
    narrow = [axis for axis, width in zip(closed, widths, strict=True) if width < scales[axis] - _NARROW_BITS]
    axes, pinned = plane.pair + narrow, _pins(plane, sides[narrow])

    rows, shift = basis[axes].to_float(-scales[axes, None]), -scales[axes, None]
    inverse = np.linalg.pinv(rows, 1e-30)
    free = np.linalg.svd(rows)[2][len(axes) :].T
    with np.errstate(over="ignore", invalid="ignore"):
        turn = np.nan_to_num(np.column_stack([inverse @ pinned.basis.to_float(shift), free]))
        start = np.nan_to_num(inverse @ (pinned.origin - model.centre[axes]).to_float(shift[:, 0]))
    # The turn is only about right, so the rows that must be exact are put in afterwards.
    exact_rows = Dyadic.join([pinned.basis, Dyadic.zeros(len(axes), free.shape[1])], axis=1)
    frame = Frame(
        _with_rows(model.centre + basis @ Dyadic.of(start), axes, pinned.origin),
        _with_rows(basis @ Dyadic.of(turn), axes, exact_rows),
    )
    moving = frame.basis.ints[frame.basis.ints.astype(bool).any(axis=1)]
    if not len(moving) == turn.shape[1] == rank_at_least(moving):
        return None
    return frame, np.linalg.lstsq(turn, -start, 1e-30)[0]


def _pins(plane: Plane, sides: Floats) -> Frame:
    """A frame for the plane's two parameters, then for others, each from −1 to 1 unless it is fixed."""
    own, cube = plane.frame(), Frame.over_box(sides)
    spans = cube.basis[:, cube.basis.ints.diagonal() != 0]
    top = Dyadic.join([own.basis, Dyadic.zeros(2, spans.shape[1])], axis=1)
    bottom = Dyadic.join([Dyadic.zeros(len(sides), 2), spans], axis=1)
    return Frame(Dyadic.join([own.origin, cube.origin], axis=0), Dyadic.join([top, bottom], axis=0))


def _with_rows(array: Dyadic, rows: list[int], values: Dyadic) -> Dyadic:
    exp = min(array.exp, values.exp)
    ints = array.in_units(exp).copy()
    ints[rows] = values.in_units(exp)
    return Dyadic(ints, exp)
