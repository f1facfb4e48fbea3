"""The paper's scenario as data: sensors that each measure φᵀp in noise."""

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import Floats

M, Q, NORM = 10, 1, "plain"
NOISE = 0.1


def demo_data(rows: int = 100, n: int = 3, seed: int = 0) -> tuple[Floats, Floats, Floats]:
    """X, y and the true parameters (0.2, 0.3, 0.4, ...).

    The regressors are independent standard normals. Equal scales and no intercept keep the plain norm's
    region bounded, given some dozens of rows.
    """
    rows, n = checks.whole_number(rows, "rows", 1), checks.whole_number(n, "n", 1)
    seed = checks.whole_number(seed, "seed")
    checks.check_size(n, 2)
    # NumPy promises that RandomState's stream never changes; Generator's may.
    random = np.random.RandomState(seed % 2**32)
    draws = random.standard_normal((rows, n + 1))
    truth = np.arange(2, n + 2) / 10
    X = draws[:, :n].copy()
    return X, (X * truth).sum(axis=1) + NOISE * draws[:, n], truth
