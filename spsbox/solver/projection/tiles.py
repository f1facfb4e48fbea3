"""What is known of a projection on [−1, 1]²: square tiles of pixels, each inside, outside or undecided."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.curves import Grid
from spsbox.interval.dyadic import Bools, Floats, Ints

PIXELS = 32  # along a tile's side
OUTSIDE, UNDECIDED, INSIDE = -1, 0, 1


@dataclass(eq=False)
class Tile:
    """A verdict on a pixel holds on its edges too."""

    x: float  # the lower corner
    y: float
    side: float
    pixels: NDArray[np.int8]  # (x, y)
    candidates: Ints  # the other quadrics fail over every undecided pixel
    witnesses_seen: int = 0
    had_turn: bool = False  # to be probed

    @classmethod
    def whole(cls, quadrics: int) -> Tile:
        return cls(-1.0, -1.0, 2.0, np.zeros((PIXELS, PIXELS), dtype=np.int8), np.arange(quadrics))

    @property
    def pixel(self) -> float:
        return self.side / PIXELS

    def grid(self) -> Grid:
        return Grid(self.x, self.y, self.pixel, PIXELS)

    def count(self, state: int) -> int:
        return int(np.count_nonzero(self.pixels == state))

    def mark(self, proven: Bools | np.bool_, state: int) -> None:
        self.pixels[proven & (self.pixels == UNDECIDED)] = state

    def centres(self, state: int) -> Floats:
        """(2, k)."""
        return (np.array(np.nonzero(self.pixels == state)) + 0.5) * self.pixel + [[self.x], [self.y]]

    def window(self) -> Floats:
        """The lower and the upper corner of the smallest box around the undecided pixels."""
        centres = self.centres(UNDECIDED)
        return np.array([centres.min(axis=1) - self.pixel / 2, centres.max(axis=1) + self.pixel / 2])

    def outward(self, otherwise: Floats) -> Floats:
        """About the normal of the projection's edge. It has few bits, so that `cut` is exact."""
        pixels = self.pixels
        normal = np.array([(pixels[0] - pixels[-1]).sum(), (pixels[:, 0] - pixels[:, -1]).sum()], dtype=float)
        for direction in (normal, otherwise):
            if np.isfinite(direction).all() and direction.any():
                rounded: Floats = np.floor(256 * direction / np.abs(direction).max() + 0.5) / 256
                return rounded
        return np.array([1.0, 0.0])

    def cut(self, direction: Floats, bound: float) -> None:
        """Mark as outside the undecided pixels on which wᵀu > bound."""
        lowest = [
            weight * (start + self.pixel * (np.arange(PIXELS) + (weight < 0)))
            for weight, start in zip(direction, (self.x, self.y), strict=True)
        ]
        self.mark(lowest[0][:, None] + lowest[1] > bound, OUTSIDE)

    def quarters(self) -> list[Tile]:
        pixels, side = self.pixels.repeat(2, axis=0).repeat(2, axis=1), self.side / 2
        halves = slice(PIXELS), slice(PIXELS, None)
        return [
            Tile(self.x + a * side, self.y + b * side, side, pixels[halves[a], halves[b]], self.candidates)
            for a in range(2)
            for b in range(2)
        ]
