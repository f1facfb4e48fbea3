"""The grid as most people would write it: every sum's norm at every point, vectorised, from raw rows."""

import numpy as np

from benchmarks.cases import Case
from spsbox.bench.grid import grid_axes, grid_blocks
from spsbox.interval.dyadic import Floats


def direct_grid_box(case: Case, start: Floats, per_axis: int, seed: int = 0) -> Floats:
    """The box around the points found inside. They are the points that `sample_grid` tests."""
    rows = np.column_stack([case.X, case.y])
    signs = np.column_stack([np.ones(len(rows)), case.signs])
    sums = np.einsum("ij,ia,ib->jab", signs, case.X, rows, optimize=True)
    if case.norm == "whitened":
        sums = np.linalg.inv(np.linalg.cholesky(sums[0, :, :-1])) @ sums
    maps = sums.reshape(-1, case.n + 1)
    axes = start.mean(axis=1, keepdims=True) + np.diff(start) / 2 * grid_axes(case.n, per_axis, seed)
    box = np.tile([np.inf, -np.inf], (case.n, 1))
    for points in grid_blocks(axes, max((1 << 17) // len(maps), 256)):
        residuals = (maps @ np.vstack([points, -np.ones(points.shape[1])])).reshape(len(sums), case.n, -1)
        squares = np.einsum("jap,jap->jp", residuals, residuals)
        inside = points[:, (squares[1:] > squares[0]).sum(axis=0) >= case.q]
        box[:, 0] = np.minimum(box[:, 0], inside.min(axis=1, initial=np.inf))
        box[:, 1] = np.maximum(box[:, 1], inside.max(axis=1, initial=-np.inf))
    return box
