"""What a paving peer hands back."""

from dataclasses import dataclass

import numpy as np

from spsbox.interval.dyadic import Floats


@dataclass(frozen=True, eq=False)
class Paved:
    """Boxes (k, n, 2) within [−1, 1]ⁿ."""

    inner: Floats
    boundary: Floats
    seconds: float  # of CPU

    @property
    def shares(self) -> tuple[float, float]:
        """Lower and upper bounds on the region's share of the start box."""
        inner, boundary = (
            float((np.diff(part) / 2).prod(axis=1).sum()) for part in (self.inner, self.boundary)
        )
        return inner, inner + boundary

    @property
    def gap(self) -> float:
        lower, upper = self.shares
        return 1 - lower / upper
