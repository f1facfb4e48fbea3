"""One box wholly inside the region."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from spsbox.geometry.algebra import residual_sums
from spsbox.geometry.model import Model
from spsbox.geometry.products import Frame
from spsbox.interval.dyadic import Dyadic, Floats, exact, round_down, round_up
from spsbox.interval.enclosure import cube_bounds
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import as_value, point_of, search_test

_MOST_WITNESSES = 4


def inner_box(extent: Extent, search: Floats | None) -> Floats:
    """All NaN if none is found: the region may hold no point whose coordinates are doubles."""
    model = extent.model
    sides = np.tile([-np.inf, np.inf], (model.n, 1)) if search is None else search
    if model.is_everything:
        return sides.copy()
    if not (extent.is_empty or model.lacks_frame):
        in_search = search_test(search)
        for centre in _centres(extent):
            box = _grow(model, centre, sides) if in_search(centre.fractions()) else None
            if box is not None:
                return box
        if _estimate_is_inside(model) and in_search([exact(value) for value in model.estimate]):
            return np.column_stack([model.estimate, model.estimate])
    return np.full((model.n, 2), np.nan)


def _centres(extent: Extent) -> Iterator[Dyadic]:
    """The estimate; then, for a search box that misses it, the witnesses' mean and points towards them."""
    yield extent.model.centre
    points = [point_of(face.witness) for face in extent.faces if face.witness is not None]
    if points:
        halvings = (len(points) - 1).bit_length()
        mean = sum((points * 2)[1 : 2**halvings], points[0]).shifted(-halvings)
        yield mean
        for point in points[:_MOST_WITNESSES]:
            yield (mean + point).shifted(-1)
            yield point


def _grow(model: Model, centre: Dyadic, sides: Floats) -> Floats | None:
    lengths = Dyadic.of(np.ones(model.n), model.axis_scales) * Dyadic.of(model.axis_proportions)
    quadrics = model.quadrics(Frame.along_axes(centre, lengths))
    constant, linear, square = cube_bounds(quadrics.forms, quadrics.radius)
    room = np.maximum(-constant, 0)
    sizes = 2 * room / (linear + np.sqrt(linear**2 + 4 * square * room))
    size = min(np.sort(sizes)[-model.need] * (1 - 1e-9), 2.0**60)
    if np.count_nonzero(constant + size * (linear + size * square) < 0) < model.need:
        return None
    half = lengths * Dyadic.of(size)
    box = []
    for lo, hi, (least, most) in zip(
        (centre - half).fractions(), (centre + half).fractions(), sides, strict=True
    ):
        box.append(
            (round_up(Fraction(max(lo, as_value(least)))), round_down(Fraction(min(hi, as_value(most)))))
        )
    is_proper = np.isfinite(box).all() and all(exact(lo) <= exact(hi) for lo, hi in box)
    return np.array(box) if is_proper else None


def _estimate_is_inside(model: Model) -> bool:
    """Is the estimate, rounded to doubles, still the exact one, and inside?"""
    if not model.pinned.any() or not np.isfinite(model.estimate).all():
        return False
    is_exact = not residual_sums(model.moments, Dyadic.of(model.estimate), 0).ints.any()
    return is_exact and model.holds_estimate
