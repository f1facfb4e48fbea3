"""The shadow of "enough quadrics hold" on the first two coordinates, within [−1, 1]².

Each quadric's own shadow rules out most of the outside. Then each tile with much left undecided is probed:
a search for the point over it that lies farthest outward. Its bound cuts the tile and its witness gives
lifts. A round's probes are fixed before it starts, so the result does not depend on the threads.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from spsbox.interval.ball import normalised
from spsbox.interval.dyadic import Bools, Floats
from spsbox.interval.shadow import Grid, eliminated
from spsbox.solver import branching, subsets
from spsbox.solver.budget import Budget
from spsbox.solver.goal import Found, Goal
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.shadow_lifts import Lifts
from spsbox.solver.shadow_tiles import INSIDE, OUTSIDE, PIXELS, UNDECIDED, Tile

_QUOTA = 2e8
DEBUG = False


@dataclass(frozen=True, eq=False)
class Solid:
    """The set that casts the shadow."""

    quadrics: Quadrics
    walls: Quadrics | None  # all must hold too
    touched: Quadrics | None  # the walls that are worth a place in the searches
    rim: Floats  # curves: where one is negative, the shadow is not wanted
    centre: Floats  # a point at which the quadrics probably hold
    in_cube: bool  # no hidden coordinate of the set exceeds 1


class Shadow:
    def __init__(self, solid: Solid, finest: float) -> None:
        """No pixel gets smaller than `finest`."""
        self._solid, self._finest = solid, finest
        self._curves = eliminated(solid.quadrics.forms, solid.quadrics.radius)
        self._lifts = Lifts(solid.quadrics, solid.walls, solid.centre)
        self._lifts.add_through(solid.centre, np.zeros(2), 1.0)
        self.tiles = [Tile.whole(len(solid.quadrics))]
        self._paint(self.tiles[0])
        for _ in range(2):
            self._split(self.tiles)

    @property
    def gap(self) -> float:
        undecided, inside = (sum(tile.area(state) for tile in self.tiles) for state in (UNDECIDED, INSIDE))
        return undecided / (undecided + inside) if undecided else 0.0

    def refine(self, gap: float, budget: Budget) -> str:
        """Returns what stopped it short of `gap`, if anything."""
        history = []
        while (reached := self.gap) > gap:
            if DEBUG:
                print(
                    round(reached, 4),
                    len(self.tiles),
                    sum(t.probes for t in self.tiles),
                    round(budget.elapsed, 3),
                )
            history.append(reached)
            budget.done = gap / reached
            if budget.spent():
                return "time"
            if len(history) > 6 and reached > 0.9 * history[-5]:
                return "stall"
            worst = self._worst(1 - gap / reached)
            fresh = [tile for tile in worst if not tile.probes]
            fresh += self._split([tile for tile in worst if tile.probes])
            if self.gap > gap:
                self._probe(
                    [tile for tile in fresh if tile.area(UNDECIDED) > 1.5 * PIXELS * tile.pixel**2],
                    gap,
                    budget,
                )
            for tile in fresh:
                tile.probes += 1
        return ""

    def _worst(self, excess: float) -> list[Tile]:
        areas = np.array([tile.area(UNDECIDED) for tile in self.tiles])
        order = np.argsort(-areas, kind="stable")
        count = np.searchsorted(areas[order].cumsum(), min(2.5 * excess + 0.1, 0.7) * areas.sum()) + 1
        return [self.tiles[index] for index in order[:count]]

    def _split(self, tiles: list[Tile]) -> list[Tile]:
        parents = dict.fromkeys(t for t in tiles if t.pixel > self._finest and t.area(UNDECIDED))
        children = [child for tile in parents for child in tile.quarters()]
        for child in children:
            self._paint(child)
        self.tiles = [tile for tile in self.tiles if tile not in parents] + children
        return children

    def _paint(self, tile: Tile) -> None:
        if not tile.area(UNDECIDED):
            return
        tile.mark(tile.grid.negative(self._solid.rim).any(axis=0), OUTSIDE)
        fails = tile.grid.negative(self._curves[tile.candidates])
        tile.mark(len(fails) - fails.sum(axis=0, dtype=np.int32) < self._solid.quadrics.need, OUTSIDE)
        self._lifts.paint(tile)
        tile.candidates = tile.candidates[~fails[:, tile.pixels == UNDECIDED].all(axis=1)]

    def _probe(self, tiles: list[Tile], gap: float, budget: Budget) -> None:
        outcomes = budget.map(lambda tile: self._search(tile, gap, budget), tiles, subsets.search)
        for tile, (direction, found) in zip(tiles, outcomes, strict=True):
            tile.cut(direction, found.outer)
            if found.attained > -math.inf:
                self._lifts.add_through(found.witness, direction, tile.side)
        if DEBUG:
            print(
                "  probes",
                len(tiles),
                "incomplete",
                sum(not f.complete for _, f in outcomes),
                "witnesses",
                sum(f.attained > -math.inf for _, f in outcomes),
            )
        for tile in self.tiles:
            self._lifts.paint(tile)

    def _search(self, tile: Tile, gap: float, budget: Budget) -> tuple[Floats, Found]:
        solid, window = self._solid, tile.window()
        n = solid.quadrics.n
        outward = tile.outward(window.mean(axis=0) - solid.centre[:2])
        direction = np.append(outward, np.zeros(n - 2))
        inside = tile.centres(INSIDE)
        inside = inside[:, ((window[0] < inside.T) & (inside.T < window[1])).all(axis=1)]
        best = float((outward @ inside).max(initial=-math.inf))
        slack = 0.25 * tile.pixel
        least = float((outward @ tile.centres(UNDECIDED)).min()) - tile.pixel
        goal = Goal(best, 100.0, slack / 50, least, int(_QUOTA))
        quadrics = replace(
            solid.quadrics,
            forms=solid.quadrics.forms[tile.candidates],
            radius=solid.quadrics.radius[tile.candidates],
        )
        search = subsets.SubsetSearch(quadrics, _window_walls(window, n, solid.touched))
        found = search.maximise(direction, goal, budget.stop, np.zeros(0, dtype=np.bool_))
        if solid.in_cube and found.outer > max(best, found.attained, least) + 4 * slack:
            cube = np.column_stack([window, np.array([[-1.0], [1.0]]).repeat(n - 2, axis=1)])
            goal = goal._replace(best=max(best, found.attained, least))
            boxed = branching.maximise_in_box(quadrics, cube, direction, goal, budget.stop)
            better = boxed if boxed.attained > found.attained else found
            found = better._replace(outer=min(found.outer, boxed.outer))
        return outward, found


def _window_walls(window: Floats, n: int, others: Quadrics | None) -> Quadrics:
    """(u − lo)(u − hi) for both axes, which is exact as the corners have at most 24 bits; then the others."""
    forms = np.zeros((2, n + 1, n + 1))
    for axis, (lo, hi) in enumerate(window.T):
        forms[axis, axis, axis], forms[axis, n, n] = 1.0, lo * hi
        forms[axis, axis, n] = forms[axis, n, axis] = -(lo + hi) / 2
    forms, radius = normalised(forms, np.zeros(2))
    if others is not None:
        forms, radius = np.concatenate([forms, others.forms]), np.concatenate([radius, others.radius])
    return Quadrics(forms, radius, len(forms), convex=True)
