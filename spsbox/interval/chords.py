"""Quadrics plus multiples of (d_a − lo_a)(d_a − hi_a), which are not positive between lo_a and hi_a."""

import numpy as np

from spsbox.interval.ball import UNIT, above, normalised
from spsbox.interval.dyadic import Floats


def with_chords(forms: Floats, radius: Floats, weights: Floats, box: Floats) -> tuple[Floats, Floats]:
    """Enclose g_j + weights[j] Σ_a (d_a − lo_a)(d_a − hi_a), over the first k axes, as `normalised` does.

    `box` is (2, k), within [−1, 1]. An entry takes at most k + 3 roundings of numbers below
    max |G| + k × weight, and a row has k + 1 such entries.
    """
    (lo, hi), k = box, box.shape[1]
    axes, sums = np.arange(k), forms.copy()
    sums[:, axes, axes] += weights[:, None]
    sums[:, -1, :k] = sums[:, :k, -1] = forms[:, -1, :k] - weights[:, None] * ((lo + hi) / 2)
    sums[:, -1, -1] += weights * (lo * hi).sum()
    size = np.abs(forms).max(axis=(1, 2)) + k * weights
    return normalised(sums, above(radius + (k + 1) * (k + 3) * UNIT * size))
