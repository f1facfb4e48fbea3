"""Flats as the subset search takes them: each with the place to which a point may slide along it."""

from typing import NamedTuple

import numpy as np

from spsbox.geometry.domain import normals
from spsbox.geometry.flats import Flat
from spsbox.geometry.space import Space
from spsbox.interval.ball import exact_forms
from spsbox.interval.dyadic import BigInts, Bools, Dyadic
from spsbox.solver.quadrics import Quadrics


class Slide(NamedTuple):
    direction: BigInts
    unchanged: Bools  # the live rows, and then the walls
    ends: Quadrics  # squares: each line has a point at which one of them is zero
    is_one_way: bool  # points slide only forward, up to a wall

    def loses_nothing(self, slope: int) -> bool:
        """Is a linear function with this slope along the direction sure not to fall as a point slides?"""
        return slope >= 0 if self.is_one_way else slope == 0


def slides_along(space: Space, flat: Flat) -> list[Slide]:
    """None if a two-sided wall changes along the flat, since its curvature bounds the cylinders anyway."""
    slabs = space.domain.inequalities
    stays = normals(slabs, space.model.n) @ flat.direction == 0
    unchanged = np.append(flat.unchanged, stays).astype(np.bool_)
    if stays.all():
        return [Slide(flat.direction, unchanged, space.across(flat.direction), False)]
    sides = [
        side for slab, is_still in zip(slabs, stays, strict=True) if not is_still for side in slab.sides()
    ]
    if len(sides) > np.count_nonzero(~stays):
        return []
    slides = []
    for direction in (flat.direction, -flat.direction):
        ahead = [Dyadic(side) @ space.frame.matrix for side in sides if side[:-1] @ direction < 0]
        if ahead:
            squares = Quadrics(*exact_forms([row[:, None] * row[None] for row in ahead]), 1, convex=True)
            slides.append(Slide(direction, unchanged, squares, True))
    return sorted(slides, key=lambda slide: -len(slide.ends))  # the search prefers the last


def slides_along_lines(space: Space) -> list[Slide]:
    """Along the directions in which no comparison changes, where only one-sided walls limit them."""
    model, domain = space.model, space.domain
    every = np.ones(len(model.live), dtype=np.bool_)
    lines = [line for line in model.lines.T if not (normals(domain.equalities, model.n) @ line).any()]
    limited = [line for line in lines if (normals(domain.inequalities, model.n) @ line).any()]
    return [slide for line in limited for slide in slides_along(space, Flat(line, every))]
