"""From a lattice's integers to boxes of doubles, and the volume of those."""

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.ball import UNIT
from spsbox.interval.dyadic import Floats
from spsbox.runtime.compiled import kernel


@kernel
def to_doubles(
    cells: NDArray[np.int32], centres: Floats, quanta: Floats, limits: Floats, boxes: Floats
) -> None:
    """(centre + k) × quantum, cut back to `limits`. Exact for |centre + k| ≤ 2^53 and powers of two."""
    for i in range(len(cells)):
        for axis in range(len(centres)):
            for side in range(2):
                value = (centres[axis] + cells[i, axis, side]) * quanta[axis]
                boxes[i, axis, side] = min(max(value, limits[axis, 0]), limits[axis, 1])


@kernel
def approx_volume(boxes: Floats, scales: Floats) -> float:
    """With each axis multiplied by both its `scales`, which are powers of two and leave no width above 2."""
    total = 0.0
    for i in range(len(boxes)):
        volume = 1.0
        for axis in range(len(scales)):
            first, second = scales[axis, 0], scales[axis, 1]
            volume *= boxes[i, axis, 1] * first * second - boxes[i, axis, 0] * first * second
        total += volume
    return total


def volume_error(count: int, n: int) -> float:
    """A bound on `approx_volume`'s relative error, apart from underflow."""
    return (2 * n + count) * 2 * UNIT
