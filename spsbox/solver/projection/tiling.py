"""The projection of "enough quadrics hold" on the first two coordinates, within [−1, 1]².

Each quadric's own projection rules out most of the outside. Then the tiles with the most left undecided are
probed or split, in rounds. A round's probes are fixed before it starts, so the result does not depend on
the threads.
"""

from __future__ import annotations

import math

import numpy as np

from spsbox.interval.curves import eliminated
from spsbox.runtime.budget import Budget
from spsbox.solver.projection.lifts import Lifts
from spsbox.solver.projection.probe import Solid, probe
from spsbox.solver.projection.tiles import INSIDE, OUTSIDE, PIXELS, UNDECIDED, Tile

_FIRST_SPLITS = 2
_WORTH_A_PROBE = 1.5 * PIXELS  # an edge that is known exactly leaves about this many pixels undecided
_PATIENCE, _LEAST_GAIN = 4, 0.2  # so many rounds must decide this share of what was left
_MOST_FRUITLESS_TILES = 1000  # while nothing is proven inside
_BYTES_PER_TILE = 4000
_CURVES_AT_ONCE = 512
_TILES_PER_CHECK = 32


class Tiling:
    def __init__(self, solid: Solid, finest: float) -> None:
        """No pixel gets smaller than `finest`, a power of two between 2^−23 and 2^−4."""
        self._solid, self._finest = solid, finest
        self._curves = eliminated(solid.quadrics.forms, solid.quadrics.radius)
        self._lifts = Lifts(solid.quadrics, solid.walls, solid.centre)
        self.tiles = [Tile.whole(len(solid.quadrics))]
        self._paint(self.tiles[0])
        for _ in range(_FIRST_SPLITS):
            for child in self._split(self.tiles):
                self._paint(child)

    @property
    def gap(self) -> float:
        undecided = self._area(UNDECIDED)
        return undecided / (undecided + self._area(INSIDE)) if undecided else 0.0

    def refine(self, gap: float, budget: Budget) -> str:
        """Returns what stopped it short of `gap`: "", "time", "memory", "resolution" or "stall"."""
        left: list[float] = []
        while (reached := self.gap) > gap:
            budget.done = gap / reached
            left.append(self._area(UNDECIDED))
            if budget.spent():
                return "time"
            # A round can triple the tiles and the lifts.
            if 3 * (len(self.tiles) * _BYTES_PER_TILE + self._lifts.nbytes) > 1e6 * budget.megabytes:
                return "memory"
            if len(left) > _PATIENCE + 1 and left[-1] > (1 - _LEAST_GAIN) * left[-1 - _PATIENCE]:
                return "stall"
            if reached == 1 and len(self.tiles) > _MOST_FRUITLESS_TILES:
                return "stall"
            if not self._run_round(gap, reached, budget):
                return "resolution"
        return ""

    def _run_round(self, gap: float, reached: float, budget: Budget) -> bool:
        """False if no tile could be refined."""
        worst = self._worst(min(2.5 * (1 - gap / reached) + 0.1, 0.7))
        children = self._split([tile for tile in worst if tile.had_turn])
        for index, child in enumerate(children, 1):
            self._paint(child)
            if index % _TILES_PER_CHECK == 0 and budget.spent():
                return True
        fresh = [tile for tile in worst if not tile.had_turn] + children
        if self.gap > gap:
            self._probe([tile for tile in fresh if tile.count(UNDECIDED) > _WORTH_A_PROBE], budget)
            for tile in fresh:
                tile.had_turn = True
        return bool(fresh)

    def _area(self, state: int) -> float:
        return sum(tile.count(state) * tile.pixel**2 for tile in self.tiles)

    def _worst(self, share: float) -> list[Tile]:
        """The fewest tiles that hold this share of the undecided area."""
        areas = np.array([tile.count(UNDECIDED) * tile.pixel**2 for tile in self.tiles])
        order = np.argsort(-areas, kind="stable")
        count = np.searchsorted(areas[order].cumsum(), share * areas.sum()) + 1
        return [self.tiles[index] for index in order[:count]]

    def _split(self, tiles: list[Tile]) -> list[Tile]:
        parents = dict.fromkeys(t for t in tiles if t.pixel > self._finest and t.count(UNDECIDED))
        children = [child for tile in parents for child in tile.quarters()]
        self.tiles = [tile for tile in self.tiles if tile not in parents] + children
        return children

    def _paint(self, tile: Tile) -> None:
        if not tile.count(UNDECIDED):
            return
        grid, curves = tile.grid(), self._curves[tile.candidates]
        tile.mark(grid.negative(self._solid.rim).any(axis=0), OUTSIDE)
        fails = np.concatenate(
            [grid.negative(curves[k : k + _CURVES_AT_ONCE]) for k in range(0, len(curves), _CURVES_AT_ONCE)]
        )
        tile.mark(len(fails) - fails.sum(axis=0, dtype=np.int32) < self._solid.quadrics.need, OUTSIDE)
        self._lifts.paint(tile)
        tile.candidates = tile.candidates[~fails[:, tile.pixels == UNDECIDED].all(axis=1)]

    def _probe(self, tiles: list[Tile], budget: Budget) -> None:
        outcomes = budget.map(lambda tile: probe(self._solid, tile, budget.stop), tiles)
        witnesses = []
        for tile, (outward, found) in zip(tiles, outcomes, strict=True):
            tile.cut(outward, found.outer)
            if found.attained > -math.inf:
                witnesses.append((found.witness, outward, tile.side))
        self._lifts.add(witnesses)
        for index, tile in enumerate(self.tiles, 1):
            self._lifts.paint(tile)
            if index % _TILES_PER_CHECK == 0 and budget.spent():
                return
