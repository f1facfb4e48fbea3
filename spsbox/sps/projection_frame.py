"""The frame of a projection: two coordinates fix the two parameters exactly, and the others are hidden."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.interval.elimination import rank_at_least
from spsbox.interval.shadow import on_lifts
from spsbox.solver.shadow import Solid
from spsbox.solver.shadow_strips import SHEAR_BITS, Shear
from spsbox.sps.faces import walls, whole_frame
from spsbox.sps.lattice import Lattice
from spsbox.sps.model import Model
from spsbox.sps.products import Frame

_FINEST_BITS = 23
_LEAST_CORRELATION = 0.8  # below it, a shear gains too little


class Plane:
    """Two parameters, a lattice over their outer box, and the tiles' place on it."""

    def __init__(self, pair: tuple[int, int], box: Floats) -> None:
        self.pair, self.box, self.lattice = list(pair), box, Lattice(box)
        self._quanta = self.lattice.frame.basis @ Dyadic.of(np.diag(self.lattice.steps))
        width, height = (int(side) for side in np.abs(self.lattice.start).max(axis=1))
        bits = min(max(width.bit_length() - 1, 4), _FINEST_BITS)
        self.shear = Shear(-(-width >> bits) << bits, height, 0, 0, bits)

    def tilt(self, model: Model) -> int:
        """The slope of the classical ellipse on the lattice, or 0 if it is not worth following."""
        rows = _inverse_diagonal(self._quanta) @ model.frame.basis[self.pair]
        x, y = rows.to_float(-rows.magnitude())
        if not (x @ y) ** 2 > _LEAST_CORRELATION**2 * (x @ x) * (y @ y):
            return 0
        (top,), (bottom,) = (rows[0] @ rows[1]).fractions(), (rows[0] @ rows[0]).fractions()
        return round(top / bottom * 2**SHEAR_BITS) if abs(top) < 4 * bottom else 0

    def across(self, slope: int, n: int) -> Dyadic:
        """The direction w for which wᵀp is Y − slope X / 2^28, up to a constant."""
        picks = Dyadic(np.eye(n, dtype=np.int64).astype(object)[self.pair])
        weights = Dyadic(np.array([[-slope, 1 << SHEAR_BITS]], dtype=object), -SHEAR_BITS)
        return weights @ _inverse_diagonal(self._quanta) @ picks

    def follow(self, slope: int, lo: Fraction, hi: Fraction) -> None:
        """Shear the tiles, given the range of `across` over the region, if that makes them smaller."""
        (offset,) = (
            self.across(slope, max(self.pair) + 1)[:, self.pair] @ self.lattice.frame.origin
        ).fractions()
        bottom, top = math.floor(lo - offset), math.ceil(hi - offset)
        middle = (bottom + top) // 2
        if top - middle < 0.75 * self.shear.height and abs(middle) < 2**31:
            self.shear = self.shear._replace(height=max(top - middle, 1), middle=middle, slope=slope)

    @property
    def placement(self) -> Dyadic:
        """The (2, 3) matrix that takes (u, 1) to the two parameters."""
        width, height, middle, slope, _ = self.shear
        one = 1 << SHEAR_BITS
        steps = np.array([[width * one, 0, 0], [slope * width, height * one, middle * one]], dtype=object)
        origin = Dyadic.join([Dyadic.zeros(2, 2), self.lattice.frame.origin[:, None]], axis=1)
        return self._quanta @ Dyadic(steps, -SHEAR_BITS) + origin

    def rim(self) -> Floats:
        """Curves that are negative only outside the outer box."""
        sides = walls(Frame(self.placement[:, 2], self.placement[:, :2]), self.box)
        assert sides is not None
        return on_lifts(-sides.forms, sides.radius, np.eye(3))


def solid(model: Model, search: Floats | None, plane: Plane, box: Floats | None) -> Solid:
    """The region over a plane. `box`, if known, is an outer box for all parameters.

    The search box's sides on the plane's own parameters are left out, since the lattice ends at them.
    """
    sides = np.tile([-np.inf, np.inf], (model.n, 1)) if search is None else search.copy()
    in_cube = not model.whitened and box is not None and bool(np.isfinite(box).all())
    fixed = np.flatnonzero(sides[:, 0] == sides[:, 1]).tolist()
    if in_cube:
        frame, centre = _along_axes(model, plane, box)
    else:
        frame, centre = _whitened(model, sides, plane, fixed)
    sides[plane.pair + fixed] = -np.inf, np.inf
    touched = sides if box is None or not model.whitened else np.where(sides == box, sides, [-np.inf, np.inf])
    touched = np.where(np.isfinite(touched).any(axis=1)[:, None], sides, touched)
    return Solid(
        model.quadrics(frame), walls(frame, sides), walls(frame, touched), plane.rim(), centre, in_cube
    )


def _along_axes(model: Model, plane: Plane, box: Floats) -> tuple[Frame, Floats]:
    hidden = [axis for axis in range(model.n) if axis not in plane.pair]
    lo, hi = Dyadic.of(box[:, 0]), Dyadic.of(box[:, 1])
    cube = Frame.along_axes((lo + hi).shifted(-1), (hi - lo).shifted(-1))
    columns = Dyadic.join([Dyadic.zeros(model.n, 2), cube.basis[:, hidden], cube.origin[:, None]], axis=1)
    frame = _pinned(columns, plane.pair, _padded(plane.placement, len(hidden)))
    shift = -frame.basis.magnitudes().max(axis=1).clip(-5000)
    offset = (model.centre - frame.origin).to_float(shift)
    centre = np.linalg.lstsq(frame.basis.to_float(shift[:, None]), np.nan_to_num(offset).clip(-1e9, 1e9))[0]
    return frame, centre.clip(-1, 1)


def _whitened(model: Model, sides: Floats, plane: Plane, fixed: list[int]) -> tuple[Frame, Floats]:
    # Along a null direction that meets no side of the search box, nothing changes.
    met = (model.null.astype(bool) & np.isfinite(sides).any(axis=1)[:, None]).any(axis=0)
    basis = whole_frame(model, sides).basis[:, np.append([True] * (model.n - len(met)), met).astype(bool)]
    pinned = plane.pair + fixed
    hidden = basis.shape[1] - len(pinned)
    values = _padded(plane.placement, hidden)
    if fixed:
        constants = Dyadic.join([Dyadic.zeros(len(fixed), hidden + 2), Dyadic.of(sides[fixed, :1])], axis=1)
        values = Dyadic.join([values, constants], axis=0)
    shift = -basis[pinned].magnitudes().max(axis=1)[:, None]
    rows = basis[pinned].to_float(shift)
    start = Dyadic.join([Dyadic.zeros(model.n, hidden + 2), model.centre[:, None]], axis=1)
    turn = np.linalg.pinv(rows) @ (values - start[pinned]).to_float(shift)
    turn[:, 2:-1] = np.linalg.svd(rows)[2][len(pinned) :].T
    frame = _pinned(basis @ Dyadic.of(turn) + start, pinned, values)
    assert rank_at_least(frame.basis.ints) == hidden + 2
    return frame, np.linalg.lstsq(turn[:, :-1], -turn[:, -1])[0]


def _padded(placement: Dyadic, hidden: int) -> Dyadic:
    return Dyadic.join([placement[:, :2], Dyadic.zeros(2, hidden), placement[:, 2:]], axis=1)


def _pinned(columns: Dyadic, rows: list[int], values: Dyadic) -> Frame:
    """The frame [basis | origin] with some rows replaced."""
    exp = min(columns.exp, values.exp)
    ints = columns.in_units(exp).copy()
    ints[rows] = values.in_units(exp)
    return Frame(Dyadic(ints[:, -1], exp), Dyadic(ints[:, :-1], exp))


def _inverse_diagonal(powers: Dyadic) -> Dyadic:
    """Of a diagonal matrix of powers of two."""
    return Dyadic(np.eye(2, dtype=np.int64).astype(object)).shifted(1 - powers.magnitudes().diagonal())
