"""The hull and the volume that errors are measured against."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.region.region import Region
from spsbox.region.results import Box, Paving

_BATCH, _MOST_BATCHES = 1 << 12, 64
_LEAST_HITS = 100


def face_errors(hull: Floats, truth: Box) -> Floats:
    """How far each face of `hull` lies beyond the region's own, over the region's width."""
    widths = np.diff(truth.outer / 2)
    beyond = (hull / 2 - truth.attained / 2) * [-1, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(beyond == 0, 0.0, beyond / widths)


@dataclass(frozen=True, eq=False)
class VolumeSample:
    """Random points of the region, weighted by the share of its volume that each stands for."""

    points: Floats
    weights: Floats
    volume: float = math.nan
    noise: float = math.nan  # the volume's relative standard error

    def share_outside(self, box: Floats) -> float:
        if np.isnan(box).any():
            return 1.0
        inside = ((box[:, 0] <= self.points) & (self.points <= box[:, 1])).all(axis=1)
        return float(self.weights[~inside].sum()) if len(self.points) else math.nan


NO_SAMPLE = VolumeSample(np.zeros((0, 1)), np.zeros(0))


def sample_volume(region: Region, paving: Paving, seconds: float) -> VolumeSample:
    """The inner boxes' volume is known, so only the boundary boxes add noise: far less than the gap."""
    lower, upper = paving.volume
    if not np.finfo(float).tiny < upper < math.inf:
        return NO_SAMPLE
    random, deadline = np.random.default_rng(0), time.perf_counter() + seconds
    found, tried = [np.zeros((0, len(region.names)))], 0
    if len(paving.boundary):
        draw = _uniform_in(paving.boundary, paving, random)
        while tried < _BATCH * _MOST_BATCHES and (not tried or time.perf_counter() < deadline):
            points = draw(_BATCH)
            found.append(points[region.contains(points)])
            tried += _BATCH
    points = np.concatenate(found)
    hits, unit = len(points), (upper - lower) / max(tried, 1)
    volume = lower + hits * unit
    if volume < _LEAST_HITS * unit or volume == 0:
        return NO_SAMPLE
    weights = np.full(hits, unit / volume)
    if len(paving.inner):
        count = _BATCH * _MOST_BATCHES
        points = np.concatenate([points, _uniform_in(paving.inner, paving, random)(count)])
        weights = np.append(weights, np.full(count, lower / volume / count))
    noise = unit / volume * math.sqrt((hits + 1) * (tried - hits + 1) / (tried + 2))
    return VolumeSample(points, weights, volume, noise)


def _uniform_in(boxes: Floats, paving: Paving, random: np.random.Generator) -> Any:
    """A function from a count to that many points, uniform over the boxes, in the parameters' units."""
    volumes = np.ones(len(boxes))
    for lo, hi in boxes.transpose(1, 2, 0):
        volumes *= (hi - lo) / (hi - lo).max()
    cumulative = np.cumsum(volumes)

    def draw(count: int) -> Floats:
        chosen = boxes[np.searchsorted(cumulative, np.sort(random.random(count)) * cumulative[-1])]
        points = random.uniform(chosen[..., 0], chosen[..., 1])
        return points if paving.transform is None else paving.origin + points @ paving.transform.T

    return draw
