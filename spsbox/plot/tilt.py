"""Thin, tilted projections. Upright boxes fit them badly, and they look like lines, so they are sheared."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.region.region import Region

_THIN = 0.1  # a projection's thickness over its box's


@dataclass(frozen=True)
class Shear:
    """The combination p[first] + factor × p[second], which the data fix far better than either."""

    first: int
    second: int
    factor: float
    thickness: float  # about the projection's, over its box's

    @property
    def is_line(self) -> bool:
        """Too thin to see, so drawn as a line."""
        return self.thickness < 0.01

    def name(self, names: tuple[str, ...]) -> str:
        size = repr(abs(self.factor)).removesuffix(".0")
        return f"{names[self.first]} {'+' if self.factor > 0 else '−'} {size} × {names[self.second]}"

    def view(self, n: int) -> Floats:
        """The (2, n) map to p[second] across and the combination up."""
        rows = np.zeros((2, n))
        rows[0, self.second], rows[1, [self.first, self.second]] = 1, (1, self.factor)
        return rows

    def applied(self, region: Region) -> Region | None:
        """The same region, exactly, with the combination for a parameter in place of p[first].

        None if the change would alter the norm, the instruments or the domain.
        """
        moments, focus = region.sums.moments, region.settings.focus
        spoils_instrument = self.first in moments.endogenous and self.second not in moments.endogenous
        is_restricted = any(slab.normal[self.first] for slab in region.domain.slabs)
        if region.norm == "plain" or spoils_instrument or is_restricted:
            return None
        column = np.zeros((moments.width, 1))
        column[self.second] = -self.factor
        if focus is not None:
            focus = focus + focus[:, [self.first]] * Dyadic.of(column[: moments.n].T)

        def changed(matrix: Dyadic, shift: Dyadic) -> Dyadic:
            matrix = matrix + shift * matrix[..., self.first, None, :]
            matrix = matrix + shift.T * matrix[..., self.first, None]
            return matrix[(..., *np.triu_indices(moments.width))]

        radius = moments.radius
        if radius is not None:
            unpacked = type(moments)(radius[None]).matrix(0)
            radius = changed(unpacked, Dyadic.of(abs(column)))
        gram = changed(moments.matrix(slice(None)), Dyadic.of(column))
        sums = dataclasses.replace(
            region.sums, moments=dataclasses.replace(moments, gram=gram, radius=radius, pilots=None)
        )
        return Region.of(sums, dataclasses.replace(region.settings, focus=focus))


def approx_shear(region: Region, i: int, j: int) -> Shear | None:
    """A shear that rounds out the projection on two parameters, if the regressors make it thin."""
    model = region.model
    return None if model.lacks_frame or model.null.size else shear_of(model.whitening, *sorted((i, j)))


def shear_of(axes: Dyadic, first: int, second: int) -> Shear | None:
    """The same for the ellipsoid that a matrix makes of the unit ball."""
    rows = axes[[first, second]]
    aa, ab, _, bb = (rows @ rows.T).fractions()
    slack = 1 - ab * ab / (aa * bb)
    if not 1e-26 < slack < _THIN**2 or not 1e-300 < abs(ab / bb) < 1e300:
        return None
    digits = math.ceil(1 - math.log10(slack) / 2)  # just enough to leave little tilt
    return Shear(first, second, float(f"{float(-ab / bb):.{digits}e}"), math.sqrt(slack))
