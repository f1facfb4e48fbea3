"""Pave a region's projection on two parameters: bound them, refine the tiles, and cut those into boxes."""

from __future__ import annotations

import itertools
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from spsbox.geometry.domain import Domain
from spsbox.geometry.model import Model
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import Dyadic, Floats, exact, round_down, round_up
from spsbox.notes import Kind, Note
from spsbox.queries import reasons
from spsbox.queries.hull.extent import START_TOL, Extent
from spsbox.queries.hull.faces import as_doubles
from spsbox.queries.paving import paving
from spsbox.queries.paving.lattice import Lattice, volume_range
from spsbox.queries.projection.frame import solid
from spsbox.queries.projection.plane import Plane
from spsbox.runtime.budget import Budget, Stopped
from spsbox.solver.projection.strips import Columns
from spsbox.solver.projection.tiling import Tiling

_TOL = 1e-6
_MOST_WALLED = 12  # parameters, for bounding all of them within a search box
_BYTES_PER_BOX = 48
_FEW_BOXES = 20_000
_ATTEMPTS = 3  # rounding to the lattice can leave the boxes short of a gap that the tiles reach
_NOTES = {
    "stall": f"Stopped because more work had ceased to narrow the gap. {reasons.VALID}",
    "thin": "The projection is too thin and tilted for boxes along the axes, so the gap would take over "
    f"{{count:,}} of them. {reasons.VALID} Centre the columns, or bound a combination of the two parameters.",
    "no frame": f"Only the outer box could be proven. {reasons.VALID}",
    "line": "The projection has no area, so it is given as its outer box.",
    "tied": "The constraints tie these two parameters to a line, so the projection has no area.",
}
_LINE_BOXES = 512
_NOTHING = np.zeros((0, 2, 2))


def choose_pair(i: Any, j: Any, names: tuple[str, ...]) -> tuple[int, int]:
    """The indices of two parameters, each given by its index or its name."""
    first, second = _index(i, names), _index(j, names)
    if first == second:
        raise ValueError(f"a projection needs two different parameters, but both are {names[first]!r}")
    return first, second


def _index(parameter: Any, names: tuple[str, ...]) -> int:
    if isinstance(parameter, str):
        if parameter not in names:
            raise ValueError(f"there is no parameter {parameter!r}; the parameters are {list(names)}")
        return names.index(parameter)
    if isinstance(parameter, bool) or not isinstance(parameter, numbers.Integral):
        raise ValueError(f"a parameter is given by its index or its name, not by {parameter!r}")
    if not -len(names) <= int(parameter) < len(names):
        raise ValueError(f"there is no parameter {parameter}; the indices run from 0 to {len(names) - 1}")
    return int(parameter) % len(names)


class _Cover(NamedTuple):
    inner: Floats
    boundary: Floats
    stopped_by: str = ""
    wanted_boxes: int = 0
    notes: tuple[str, ...] = ()

    def measure(self, lattice: Lattice, budget: Budget) -> tuple[tuple[float, float], float]:
        """The area's bounds, and their gap."""
        return volume_range(
            lattice.volume(self.inner, budget), lattice.volume(self.boundary, budget), Fraction(1)
        )


class Projector:
    """Keeps the parameters' ranges from one pair to the next."""

    def __init__(self, model: Model, domain: Domain, words: reasons.Words) -> None:
        self._model, self._domain, self._words = model, domain, words
        self._extents: dict[int | None, Extent] = {}

    def project(self, pair: tuple[int, int], gap: float, budget: Budget) -> dict[str, Any]:
        """The fields of a `Paving` that depend on the run."""
        model = self._model
        extents = [self._extent(axis, budget) for axis in pair]
        box = np.concatenate([as_doubles(extent.faces)[0] for extent in extents])
        if self._domain.inequalities or not model.norm.whitens or model.cone_need > 0:
            extents.append(self._extent(None, budget))
        if not any(extent.is_empty or _is_reversed(extent) for extent in extents):
            for axis, extent, sides in zip(pair, extents, box, strict=False):
                if not np.isfinite(sides).all():
                    raise ValueError(self._why_unbounded(axis, extent, budget))
            try:
                cover = self._cover(pair, box, extents, gap, budget)
            except Stopped:
                cover = _Cover(_NOTHING, box[None], "time")
            if len(cover.inner) + len(cover.boundary):
                with budget.finishing():
                    return self._fields(cover, box, extents[-1], gap, budget)
        fields = {"inner": _NOTHING, "boundary": _NOTHING, "volume": (0.0, 0.0), "gap": 0.0}
        return fields | {"status": "empty", "notes": reasons.empty(model, self._domain, self._words)}

    def _extent(self, axis: int | None, budget: Budget) -> Extent:
        """Of one parameter, tightly, or of all, roughly."""
        if axis in self._extents:
            return self._extents[axis]
        model, axes = self._model, Dyadic.of(np.eye(self._model.n))
        extent = Extent(model, self._domain, None if axis is None else axes[[axis]])
        is_ordinary = model.norm.whitens and not (
            model.lacks_frame or model.is_everything or model.cone_need > 0
        )
        if axis is None and is_ordinary and model.n > _MOST_WALLED and not extent.is_empty:
            extent.glance(budget)  # this only tells which sides of the search box the region reaches
        else:
            extent.tighten(START_TOL if axis is None else _TOL, budget, until_finite=True)
        if not budget.stop[0]:
            self._extents[axis] = extent
        return extent

    def _why_unbounded(self, axis: int, extent: Extent, budget: Budget) -> str:
        name = self._words.names[axis]
        remarks = reasons.on_extent(extent, self._words, [name], budget)
        remedy = "allow more time" if budget.stop[0] else "give a search box (--search, or search=)"
        return " ".join([f"cannot project on {name}, which has no finite bounds: {remedy}.", *remarks])

    def _cover(
        self, pair: tuple[int, int], box: Floats, extents: list[Extent], gap: float, budget: Budget
    ) -> _Cover:
        """`extents` are the two parameters', then perhaps that of all."""
        model = max((extent.model for extent in extents), key=lambda model: model.fit.is_precise)
        if extents[0].fills_box:
            return _Cover(box[None], _NOTHING)
        if any(exact(lo) == exact(hi) for lo, hi in box):
            return _Cover(_NOTHING, box[None], "line")
        if model.lacks_frame or model.is_everything:
            return _Cover(_NOTHING, box[None], "no frame")
        if set(pair) & set(self._domain.dependent(pair)):
            return _Cover(_NOTHING, _along_line(Space(model, self._domain), pair, box), "tied")
        plane = Plane(pair, box)
        if slope := plane.tilt(model):
            picks = Dyadic.of(np.eye(model.n)[plane.pair])
            across = Extent(model, self._domain, plane.across(slope)[None] @ picks)
            across.tighten(START_TOL, budget, until_finite=True)
            lower, upper = (face.outer for face in across.faces)
            if isinstance(lower, Fraction) and isinstance(upper, Fraction):
                plane.follow(slope, -lower, upper)
        if model.n == 2 and not plane.shear.slope:
            return self._paved(plane, gap, budget)
        whole = np.tile([-np.inf, np.inf], (model.n, 1))
        if len(extents) > 2:
            whole = as_doubles(extents[2].faces)[0]
        flats = max((extent.flats.found for extent in extents), key=len)
        body = solid(model, self._domain, plane, whole, flats)
        if body is None:
            return _Cover(_NOTHING, box[None], "no frame")
        return _tiled(Tiling(body, 2.0**-plane.shear.bits), plane, gap, budget)

    def _paved(self, plane: Plane, gap: float, budget: Budget) -> _Cover:
        """With nothing hidden, the projection is the region."""
        options: dict[str, Any] = {"gap": gap, "eps": None, "whitened": False, "contract": True}
        try:
            fields = paving.pave(self._model, self._domain, self._words, budget=budget, **options)
        except paving.NoStartBox:  # its own search for one was cut short
            return _Cover(_NOTHING, plane.box[None], "time" if budget.stop[0] else "no frame")
        boundary = fields["boundary"][:, plane.pair]
        meets = (boundary[..., 0] <= plane.box[:, 1]) & (plane.box[:, 0] <= boundary[..., 1])
        boundary = boundary[meets.all(axis=1)].clip(plane.box[:, :1], plane.box[:, 1:])
        return _Cover(fields["inner"][:, plane.pair], boundary, notes=fields["notes"])

    def _fields(
        self, cover: _Cover, box: Floats, extent: Extent, gap: float, budget: Budget
    ) -> dict[str, Any]:
        volume, reached = cover.measure(Lattice(box), budget)
        status = "converged" if reached <= gap else "budget"
        cause = cover.stopped_by if status == "budget" or cover.stopped_by in ("line", "tied") else ""
        remarks = reasons.on_paving(extent, self._words, budget, status, cause, True)
        if cause in _NOTES:
            remarks = (
                Note(Kind.LOOSE, _NOTES[cause].format(count=10 ** (len(str(cover.wanted_boxes)) - 1))),
                *remarks,
            )
        fields = {"inner": cover.inner, "boundary": cover.boundary, "volume": volume, "gap": reached}
        return fields | {"status": status, "notes": cover.notes or remarks}


def _is_reversed(extent: Extent) -> bool:
    return any(face.outer < -face.opposite.outer for face in extent.faces)


def _along_line(space: Space, pair: tuple[int, int], box: Floats) -> Floats:
    """Small boxes that cover the part of `box` where the equalities, which tie the pair, can hold."""
    slopes, origin = space.frame.basis.ints[list(pair)].T, space.frame.centre.fractions()
    slopes = slopes[(slopes != 0).all(axis=1)]
    if not len(slopes):
        return box[None]
    lo, hi = map(exact, box[0])
    xs = [lo + (hi - lo) * step / _LINE_BOXES for step in range(_LINE_BOXES + 1)]
    points = [(x, origin[pair[1]] + (x - origin[pair[0]]) * Fraction(*slopes[0, ::-1])) for x in xs]
    boxes = [
        [(round_down(min(ends)), round_up(max(ends))) for ends in zip(*piece, strict=True)]
        for piece in itertools.pairwise(points)
    ]
    return np.clip(boxes, box[:, :1], box[:, 1:])


def _tiled(tiling: Tiling, plane: Plane, gap: float, budget: Budget) -> _Cover:
    lattice, most = plane.lattice, budget.megabytes * 1e6 / _BYTES_PER_BOX
    target = gap * (0.7 if plane.shear.slope else 0.99)  # the rest is for the steps of sheared tiles
    for _ in range(_ATTEMPTS):
        stopped_by = tiling.refine(target, budget)
        columns = Columns(tiling.tiles, plane.shear)
        loss = max(0.9 * (gap - tiling.gap), 0.25 * tiling.gap, 0.1 * gap)
        width = columns.strip_width(loss)
        wanted = columns.count(width)
        if wanted > most and plane.shear.slope:
            is_hopeless = loss * wanted > most  # even with all the memory, little would be proven inside
            stopped_by = "thin" if is_hopeless else "memory"
            width = int(min(width * wanted / (min(most, _FEW_BOXES) if is_hopeless else 0.9 * most), 2**32))
        inner, boundary = columns.boxes(width, lattice.start, budget.spent)
        stopped_by = "time" if budget.stop[0] else stopped_by
        cover = _Cover(
            lattice.boxes(inner, budget), lattice.boxes(boundary, budget), stopped_by or "resolution", wanted
        )
        if stopped_by or cover.measure(lattice, budget)[1] <= gap:
            break
        target = 0.7 * min(target, tiling.gap)
    return cover
