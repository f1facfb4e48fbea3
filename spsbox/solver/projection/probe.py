"""A search for the point over a tile that lies farthest outward. Its bound cuts the tile."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from spsbox.interval.ball import normalised
from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.solver.boxes.branching import maximise_in_box
from spsbox.solver.goal import Found, Goal
from spsbox.solver.projection.tiles import INSIDE, UNDECIDED, Tile
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.search import SubsetSearch

_LEAST_QUOTA = 2 * 10**8
_FAR = 100.0  # as the opposite bound, it makes a goal's tolerance all but absolute


@dataclass(frozen=True, eq=False)
class Solid:
    """The set that casts the projection: enough of the quadrics hold, and all of the walls."""

    quadrics: Quadrics
    walls: Quadrics | None
    fences: Quadrics | None  # what the searches use in place of the walls; none fails in the set
    flats: list[tuple[Quadrics, Bools]]  # as for `SubsetSearch`; they change neither u nor the fences
    rim: Floats  # curves: where one is negative, the projection is not wanted
    centre: Floats  # a point at which the quadrics probably hold
    in_cube: bool  # no hidden coordinate of the set exceeds 1


def probe(solid: Solid, tile: Tile, stop: Ints) -> tuple[Floats, Found]:
    """A direction w, and what was found of wᵀu over the tile's undecided pixels."""
    n, window = solid.quadrics.n, tile.window()
    outward = tile.outward(window.mean(axis=0) - solid.centre[:2])
    direction = np.append(outward, np.zeros(n - 2))
    if stop[0]:
        return outward, Found(math.inf, -math.inf, direction, complete=False)
    inside = tile.centres(INSIDE).T
    inside = inside[((window[0] < inside) & (inside < window[1])).all(axis=1)]
    best = float((inside @ outward).max(initial=-math.inf))
    enough = float((outward @ tile.centres(UNDECIDED)).min()) - tile.pixel
    goal = Goal(best, _FAR, 0.5 * tile.pixel / _FAR, enough, max(_LEAST_QUOTA, 2000 * n**3))

    rows = tile.candidates
    quadrics = replace(solid.quadrics, forms=solid.quadrics.forms[rows], radius=solid.quadrics.radius[rows])
    search = SubsetSearch(quadrics, _window_walls(window, n, solid.fences))
    for flat, unchanged in solid.flats:
        search.add_flat(flat, unchanged[rows])
    found = search.maximise(direction, goal, stop, np.ones(len(solid.flats), dtype=np.bool_))

    best = max(best, found.attained, enough)
    if solid.in_cube and found.outer > best + tile.pixel:  # multipliers cannot settle indefinite quadrics
        cube = np.column_stack([window, np.array([[-1.0], [1.0]]).repeat(n - 2, axis=1)])
        boxed = maximise_in_box(quadrics, cube, direction, goal._replace(best=best), stop)
        better = boxed if boxed.attained > found.attained else found
        found = better._replace(outer=min(found.outer, boxed.outer))
    return outward, found


def _window_walls(window: Floats, n: int, others: Quadrics | None) -> Quadrics:
    """(u − lo)(u − hi) on both axes, which is exact as the corners have at most 24 bits; then the others."""
    forms = np.zeros((2, n + 1, n + 1))
    for axis, (lo, hi) in enumerate(window.T):
        forms[axis, axis, axis], forms[axis, n, n] = 1.0, lo * hi
        forms[axis, axis, n] = forms[axis, n, axis] = -(lo + hi) / 2
    forms, radius = normalised(forms, np.zeros(2))
    if others is not None:
        forms, radius = np.concatenate([forms, others.forms]), np.concatenate([radius, others.radius])
    return Quadrics(forms, radius, len(forms), convex=True)
