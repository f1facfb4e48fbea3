import numpy as np
import pytest

import spsbox
from spsbox.sums.rounding import on_rounding

X = np.arange(1, 21) / 10


@pytest.mark.parametrize(
    ("x", "y", "noted"),
    [
        (X, np.round(0.7 + 0.3 * X, 2), True),
        (X + 2000, np.round(0.3 * X, 2), True),  # the terms cancel, and their rounding remains
        (X, 0.7 + 0.3 * X + 1e-14 * np.sin(40 * X), False),
        (np.arange(20.0), 1 + 2 * np.arange(20.0), False),  # no rounding at all
    ],
)
def test_residuals_that_are_only_rounding(x, y, noted):
    region = spsbox.confidence_region(x, y, intercept=True)
    assert bool(on_rounding(region.sums.moments, region.estimate)) == noted
