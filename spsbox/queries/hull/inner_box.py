"""One box wholly inside the region."""

from fractions import Fraction

import numpy as np

from spsbox.geometry.domain import Domain
from spsbox.geometry.frame import Frame, Point
from spsbox.geometry.model import Model
from spsbox.interval.dyadic import Dyadic, Floats, exact, round_down, round_up
from spsbox.interval.enclosure import cube_bounds
from spsbox.queries.hull.ranges import Ranges


def inner_box(ranges: Ranges) -> Floats:
    """All NaN if none is found: the region may hold no point whose coordinates are doubles."""
    model, domain = ranges.model, ranges.domain
    if ranges.fills_box:
        return domain.box.copy()
    if not (ranges.is_empty or model.lacks_frame or model.is_everything):
        model.fit.free_memory()  # maps along the axes take as much again
        for centre in ranges.deep_points():
            if (box := _grow(model, centre.approx_dyadic(), domain)) is not None:
                return box
        if _estimate_is_inside(model, domain):
            return np.column_stack([model.estimate, model.estimate])
    return np.full((model.n, 2), np.nan)


def _grow(model: Model, centre: Dyadic, domain: Domain) -> Floats | None:
    lengths = Dyadic.of(model.fit.axis_proportions).shifted(model.fit.axis_scales)
    longest = min([2.0**60, *(round_down(room) for room in _rooms(centre, lengths, domain))])
    if longest < 0:
        return None
    quadrics = model.quadrics(Frame.along_axes(centre, lengths))
    constant, linear, square = cube_bounds(quadrics.forms, quadrics.radius)
    room = np.maximum(-constant, 0)
    sizes = 2 * room / (linear + np.sqrt(linear**2 + 4 * square * room))
    size = min(np.sort(sizes)[-model.need] * (1 - 1e-9), longest)
    if np.count_nonzero(constant + size * (linear + size * square) < 0) < model.need:
        return None
    half = lengths * Dyadic.of(size)
    box = []
    for lo, hi, (least, most) in zip(
        (centre - half).fractions(), (centre + half).fractions(), domain.box, strict=True
    ):
        lo, hi = (
            max(lo, exact(least)) if least > -np.inf else lo,
            min(hi, exact(most)) if most < np.inf else hi,
        )
        box.append((round_up(lo), round_down(hi)))
    is_proper = np.isfinite(box).all() and all(exact(lo) <= exact(hi) for lo, hi in box)
    return np.array(box) if is_proper else None


def _rooms(centre: Dyadic, lengths: Dyadic, domain: Domain) -> list[Fraction]:
    """For each oblique side, the multiple of `lengths` that fits between the centre and it."""
    if not domain.oblique:
        return []
    lifted = Dyadic.join([centre, Dyadic.of(1.0)], axis=0)
    return [
        (Dyadic(side) @ lifted).fractions()[0] / (abs(Dyadic(side[:-1])) @ lengths).fractions()[0]
        for slab in domain.oblique
        for side in slab.sides()
    ]


def _estimate_is_inside(model: Model, domain: Domain) -> bool:
    """Is the estimate, rounded to doubles, still the exact one, and inside?"""
    if not model.fit.vanishing.any() or not np.isfinite(model.estimate).all():
        return False
    point = Point(Dyadic.of(model.estimate))
    is_exact = not model.fit.equations.residuals(point, 0).ints.any()
    return is_exact and model.holds_estimate and domain.contains(point)
