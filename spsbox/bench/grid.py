"""The baseline: test every point of a grid, in plain doubles. It proves nothing."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spsbox.geometry.frame import Frame
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.region.region import Region

_CACHED = 1 << 17  # values in a block, which then stays in the processor's cache


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """The points d where at least `need` forms are negative. [−1, 1]ⁿ stands for the box `start`."""

    forms: Floats  # (count, n + 1, n + 1), applied to (d, 1)
    need: int
    start: Floats

    @classmethod
    def of(cls, region: Region, start: Floats) -> ScaledProblem:
        """The region's own quadrics, so that a baseline gets its ties and scaling for free."""
        middle, half = _middle_and_half(start)
        quadrics = region.model.quadrics(Frame.along_axes(Dyadic.of(middle), Dyadic.of(half)))
        return cls(quadrics.forms, quadrics.need, start)

    def in_parameters(self, box: Floats) -> Floats:
        middle, half = _middle_and_half(self.start)
        return middle[:, None] + half[:, None] * box

    def volume(self, share: float) -> float:
        """The volume, in the parameters' units, of that share of the start box."""
        return math.prod((hi - lo for lo, hi in self.start.tolist()), start=share)


@dataclass(frozen=True, eq=False)
class GridSample:
    hull: Floats  # (n, 2), around the points found inside; NaN if there are none
    volume: float
    hits: int


def grid_axes(n: int, per_axis: int, seed: int) -> Floats:
    """(n, per_axis) coordinates in [−1, 1]. The random offset makes the volume's estimate unbiased."""
    offsets = np.random.RandomState(seed % 2**32).random_sample((n, 1))
    return (np.arange(per_axis) + offsets) * (2 / per_axis) - 1


def sample_grid(
    problem: ScaledProblem, per_axis: int, seed: int = 0, time_limit: float = math.inf
) -> GridSample:
    """Test per_axisⁿ points, or raise TimeoutError.

    A point is a head (its first coordinates) and a tail (the rest). A form is then a term for the head, a
    term for the tail and a thin matrix product, so a point costs about n/2 multiplications a form, in BLAS.
    """
    deadline = time.perf_counter() + time_limit
    n = len(problem.start)
    axes, cut = grid_axes(n, per_axis, seed), n // 2
    forms = problem.forms
    head_part, tail_part = np.append(np.arange(cut), n), np.arange(cut, n)
    hull, hits = np.tile([np.inf, -np.inf], (n, 1)), 0
    for tails in grid_blocks(axes[cut:], min(max(4 * _CACHED // max(len(forms), 1), 256), _CACHED // 32)):
        limits = -_values(forms[:, tail_part[:, None], tail_part], tails)
        for heads in grid_blocks(axes[:cut], min(_CACHED // tails.shape[1], 256)):
            if time.perf_counter() > deadline:
                raise TimeoutError(f"a grid of {per_axis} points an axis takes over {time_limit:g} s")
            lifted = _lifted(heads)
            slopes = lifted.T @ (2 * forms[:, head_part[:, None], tail_part])
            constants = _values(forms[:, head_part[:, None], head_part], lifted)
            planes = np.concatenate([slopes, constants[..., None]], axis=2)
            inside = _count_below(planes, _lifted(tails), limits) >= problem.need
            if inside.any():
                hits += int(np.count_nonzero(inside))
                _extend(hull[:cut], heads[:, inside.any(axis=1)])
                _extend(hull[cut:], tails[:, inside.any(axis=0)])
    hull = problem.in_parameters(hull if hits else np.full((n, 2), np.nan))
    return GridSample(hull, problem.volume(hits / per_axis**n), hits)


def grid_blocks(axes: Floats, size: int) -> Iterator[Floats]:
    """All points of a grid, as the columns of blocks of at most `size`."""
    n, per_axis = axes.shape
    count, strides = per_axis**n, per_axis ** np.arange(n)[:, None]
    for first in range(0, count, size):
        places = np.arange(first, min(first + size, count)) // strides % per_axis
        yield np.take_along_axis(axes, places, axis=1)


def _lifted(points: Floats) -> Floats:
    return np.vstack([points, np.ones(points.shape[1])])


def _values(forms: Floats, points: Floats) -> Floats:
    """(forms, points)."""
    size = len(points) ** 2
    return forms.reshape(-1, size) @ (points[:, None] * points).reshape(size, -1)


def _count_below(planes: Floats, points: Floats, limits: Floats) -> NDArray[np.unsignedinteger]:
    """(heads, tails): for how many j is planes[j] @ points below limits[j]? The loop allocates nothing."""
    shape = planes.shape[1], points.shape[1]
    values, holds = np.empty(shape), np.empty(shape, dtype=np.bool_)
    counts = np.zeros(shape, dtype=np.min_scalar_type(len(planes)))
    for plane, limit in zip(planes, limits, strict=True):
        np.less(np.matmul(plane, points, out=values), limit, out=holds)
        counts += holds.view(np.uint8)
    return counts


def _extend(hull: Floats, coordinates: Floats) -> None:
    hull[:, 0] = np.minimum(hull[:, 0], coordinates.min(axis=1))
    hull[:, 1] = np.maximum(hull[:, 1], coordinates.max(axis=1))


def _middle_and_half(box: Floats) -> tuple[Floats, Floats]:
    return box[:, 0] / 2 + box[:, 1] / 2, box[:, 1] / 2 - box[:, 0] / 2
