"""Two parameters, a lattice over their outer box, and the place of a projection's tiles on it."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spsbox.geometry.domain import box_slabs, walls
from spsbox.geometry.frame import Frame
from spsbox.geometry.model import Model
from spsbox.interval.curves import on_lifts
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.queries.paving.lattice import Lattice
from spsbox.solver.projection.strips import SHEAR_BITS, Shear

_COARSEST_BITS, _FINEST_BITS = 4, 23
_LEAST_CORRELATION = Fraction(4, 5)  # below it, a shear gains too little


class Plane:
    def __init__(self, pair: tuple[int, int], box: Floats) -> None:
        """`box` is (2, 2), with some width on both axes."""
        self.pair, self.box, self.lattice = list(pair), box, Lattice(box)
        quanta = self.lattice.frame.basis @ Dyadic.of(np.diag(self.lattice.steps))
        self._exponents = quanta.magnitudes().diagonal() - 1
        width, height = (int(side) for side in np.abs(self.lattice.start).max(axis=1))
        bits = min(max(width.bit_length() - 1, _COARSEST_BITS), _FINEST_BITS)
        self.shear = Shear(-(-width >> bits) << bits, height, 0, 0, bits)

    def tilt(self, model: Model) -> int:
        """The slope of the classical ellipse on the lattice, or 0 if it is not worth following."""
        rows = model.frame.basis[self.pair].shifted(-self._exponents[:, None])
        xx, xy, _, yy = (rows @ rows.T).fractions()
        if xy * xy <= _LEAST_CORRELATION**2 * xx * yy or abs(xy) >= 4 * xx:
            return 0
        return round(xy / xx * 2**SHEAR_BITS)

    def across(self, slope: int) -> Dyadic:
        """The two parameters' weights in Y − slope X / 2^28."""
        return Dyadic(np.array([-slope, 1 << SHEAR_BITS], dtype=object), -SHEAR_BITS).shifted(
            -self._exponents
        )

    def follow(self, slope: int, lo: Fraction, hi: Fraction) -> None:
        """Shear the tiles if that makes them smaller, given the range of `across` over the region."""
        (offset,) = (self.across(slope) @ self.lattice.frame.origin).fractions()
        # With a point to spare, no part of the projection depends on a strip that has no height.
        bottom, top = math.floor(lo - offset) - 1, math.ceil(hi - offset) + 1
        middle = (bottom + top) // 2
        if 0 < top - middle < 0.75 * self.shear.height and abs(middle) < 2**31:
            self.shear = self.shear._replace(height=top - middle, middle=middle, slope=slope)

    def frame(self) -> Frame:
        """From the tiles' coordinates to the two parameters."""
        width, height, middle, slope, _ = self.shear
        one = 1 << SHEAR_BITS
        steps = np.array([[width * one, 0, 0], [slope * width, height * one, middle * one]], dtype=object)
        columns = Dyadic(steps, -SHEAR_BITS).shifted(self._exponents[:, None])
        return Frame(self.lattice.frame.origin + columns[:, 2], columns[:, :2])

    def rim(self) -> Floats:
        """Curves that are negative only outside the outer box."""
        sides = walls(self.frame(), box_slabs(self.box))
        assert sides is not None
        return on_lifts(-sides.forms, sides.radius, np.eye(3))
