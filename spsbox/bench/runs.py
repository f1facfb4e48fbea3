"""What `compare` returns. An error that could not be measured is NaN."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spsbox.interval.dyadic import Floats

if TYPE_CHECKING:
    from spsbox.region.results import Status

METHODS = {
    "box": "outer box only",
    "contraction": "paving with contraction",
    "bisection": "paving without contraction",
    "grid": "grid (proves nothing)",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One method at one budget."""

    method: str  # "box", "contraction", "bisection" or "grid"
    setting: str  # the tolerance, the gap or the points an axis
    seconds: float
    megabytes: float  # the most that it had allocated at one time
    face_errors: Floats  # (n, 2), over the hull's width: above 0 is too wide, below 0 cuts into the region
    volume_errors: tuple[float, float]  # of the lower and the upper bound, relative; a grid has one estimate
    cut_off: float  # the share of the region's volume that lies outside the method's box

    @property
    def face_error(self) -> float:
        """The worst face's error, with its sign."""
        return float(self.face_errors.flat[np.argmax(np.abs(self.face_errors))])

    @property
    def volume_error(self) -> float:
        """The size of the worse bound's error."""
        return float(np.abs(self.volume_errors).max())


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Runs:
    """The data of a `Comparison`."""

    names: tuple[str, ...]
    runs: tuple[Run, ...]
    hull: Floats  # (n, 2): each face is reached by a point that is proven inside
    volume: float
    volume_noise: float  # the relative standard error of `volume`
    threads: int
    status: Status
    notes: tuple[str, ...]
