"""The frame of a projection: two coordinates fix the two parameters exactly, and the others are hidden."""

from __future__ import annotations

import numpy as np

from spsbox.geometry.domain import Domain, box_slabs, normals, walls
from spsbox.geometry.flats import Flat
from spsbox.geometry.frame import Frame, approx_quotient
from spsbox.geometry.model import Model
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.interval.elimination import rank_at_least
from spsbox.queries.projection.plane import Plane
from spsbox.solver.projection.probe import Solid

_NARROW_BITS = 8  # a side of the search box this much thinner than the region gets its own coordinate
_OPEN = -np.inf, np.inf
_FARTHEST = 1e12


def solid(model: Model, domain: Domain, plane: Plane, box: Floats, flats: list[Flat]) -> Solid | None:
    """The region over a plane, or None if no frame was proven to reach all of it.

    `box` holds the region, and may be infinite. The equalities must leave the plane's parameters free.
    """
    space, sides = Space(model, domain), domain.box.copy()
    in_cube = not model.norm.whitens and bool(np.isfinite(box).all())
    placed = _in_cube(space, plane, box) if in_cube else _whitened(space, plane)
    if placed is None:
        return None
    frame, centre = placed
    moves = frame.basis.ints.astype(bool).any(axis=1)
    # The lattice ends at the plane's own sides, and the frame cannot leave a fixed parameter's value.
    settled = ~moves & ((sides[:, 0] == sides[:, 1]) | np.isin(range(model.n), domain.dependent(plane.pair)))
    settled[plane.pair] = True
    sides[settled] = _OPEN
    oblique = list(filter(domain.is_oblique, domain.inequalities))
    # A star-shaped region is not changed by the sides that it does not reach.
    matters = (np.isfinite(sides) & ((sides == box) | (not model.norm.whitens))).any(axis=1) | in_cube
    matters &= ~settled & moves
    fences = [*box_slabs(np.where(matters[:, None], box, _OPEN)), *oblique]
    hidden_flats = [
        (space.across(direction, frame), unchanged)
        for direction, unchanged in flats
        if not (in_cube or direction[settled].any() or (normals(fences, model.n) @ direction).any())
    ]
    limits = walls(frame, [*box_slabs(sides), *oblique])
    centre = np.nan_to_num(centre).clip(-_FARTHEST, _FARTHEST)
    return Solid(
        model.quadrics(frame), limits, walls(frame, fences), hidden_flats, plane.rim(), centre, in_cube
    )


def _in_cube(space: Space, plane: Plane, box: Floats) -> tuple[Frame, Floats]:
    """Hidden coordinates from −1 to 1 over the box, for branching on them; and about the estimate's place."""
    dependent = space.domain.dependent(plane.pair)
    others = [axis for axis in range(len(box)) if axis not in plane.pair]
    given = _over_sides(plane, np.where(np.isin(others, dependent)[:, None], 0.0, box[others]))
    order = np.argsort(plane.pair + others)
    frame = Frame(given.origin[order], given.basis[order])
    shift = -frame.basis.magnitudes().max(axis=1)
    with np.errstate(over="ignore"):
        offset = (
            (space.frame.centre.approx_dyadic() - frame.origin).to_float(shift).clip(-_FARTHEST, _FARTHEST)
        )
    centre = np.linalg.lstsq(frame.basis.to_float(shift[:, None]), offset)[0].clip(-1, 1)
    return space.domain.completed(frame, dependent), centre


def _whitened(space: Space, plane: Plane) -> tuple[Frame, Floats] | None:
    """The space's frame, turned; and about the estimate's place."""
    domain, sides = space.domain, space.domain.box
    basis, middle = (
        approx_quotient(space.frame.basis, space.frame.denominator),
        space.frame.centre.approx_dyadic(),
    )
    scales = basis.magnitudes().max(axis=1)
    closed = [axis for axis in range(domain.n) if axis not in plane.pair and np.isfinite(sides[axis]).all()]
    widths = (Dyadic.of(sides[closed, 1]) - Dyadic.of(sides[closed, 0])).magnitudes()
    narrow = [axis for axis, width in zip(closed, widths, strict=True) if width < scales[axis] - _NARROW_BITS]
    dependent = domain.dependent(narrow + plane.pair)
    narrow = [axis for axis in narrow if axis not in dependent]
    axes, given = plane.pair + narrow, _over_sides(plane, sides[narrow])

    rows, shift = basis[axes].to_float(-scales[axes, None]), -scales[axes, None]
    inverse = np.linalg.pinv(rows, 1e-30)
    free = np.linalg.svd(rows)[2][len(axes) :].T
    with np.errstate(over="ignore", invalid="ignore"):
        turn = np.nan_to_num(np.column_stack([inverse @ given.basis.to_float(shift), free]))
        start = np.nan_to_num(inverse @ (given.origin - middle[axes]).to_float(shift[:, 0]))
    # The turn is only about right, so the rows that must be exact are put in afterwards.
    exact_rows = Dyadic.join([given.basis, Dyadic.zeros(len(axes), free.shape[1])], axis=1)
    frame = Frame(
        _with_rows(middle + basis @ Dyadic.of(start), axes, given.origin),
        _with_rows(basis @ Dyadic.of(turn), axes, exact_rows),
    )
    frame = domain.completed(frame, dependent)
    spanned = np.hstack([frame.basis.ints, space.lines])
    if not domain.n - len(dependent) == spanned.shape[1] == rank_at_least(spanned):
        return None
    return frame, np.linalg.lstsq(turn, -start, 1e-30)[0]


def _over_sides(plane: Plane, sides: Floats) -> Frame:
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
