"""Pave a region's shadow on two parameters: bound them, refine the tiles, and cut those into boxes."""

from __future__ import annotations

import numbers
from fractions import Fraction
from typing import Any

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.solver.budget import Budget
from spsbox.solver.shadow import Shadow
from spsbox.solver.shadow_strips import Columns
from spsbox.sps import notes, paving
from spsbox.sps.extent import Extent
from spsbox.sps.faces import as_doubles, is_finite
from spsbox.sps.lattice import Lattice, volume_range
from spsbox.sps.model import Model
from spsbox.sps.projection_frame import Plane, solid

_TOL = 1e-6
_START_TOL = 0.01
_BYTES_PER_BOX = 48
_FEW_BOXES = 20_000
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


class Projector:
    """Keeps the parameters' ranges from one pair to the next."""

    def __init__(self, model: Model, search: Floats | None, names: tuple[str, ...]) -> None:
        self._model, self._search, self._names = model, search, names
        self._extents: dict[int | None, Extent] = {}

    def project(self, pair: tuple[int, int], gap: float, budget: Budget) -> dict[str, Any]:
        """The fields of a `Paving` that depend on the run."""
        model, search = self._model, self._search
        extents = [self._extent(axis, budget) for axis in pair]
        if any(extent.is_empty for extent in extents):
            return dict(
                inner=_NOTHING,
                boundary=_NOTHING,
                volume=(0.0, 0.0),
                gap=0.0,
                status="empty",
                notes=notes.empty(model, search),
            )
        box = np.concatenate([as_doubles(extent.faces)[0] for extent in extents])
        for axis, extent, sides in zip(pair, extents, box, strict=True):
            if not np.isfinite(sides).all():
                reasons = notes.on_extent(extent, search, self._names, [self._names[axis]], budget)
                raise ValueError(
                    " ".join(
                        [
                            f"cannot project on {self._names[axis]}, which has no finite bounds; give a search box (--search, or search=).",
                            *reasons,
                        ]
                    )
                )
        plane = Plane(pair, box)
        if model.is_everything or model.is_blind or np.any(box[:, 0] == box[:, 1]):
            boxes = (box[None], _NOTHING) if model.is_everything else (_NOTHING, box[None])
            fields = _measured(plane.lattice, *boxes)
            return fields | dict(status="converged" if fields["gap"] <= gap else "budget", notes=())
        if slope := plane.tilt(model):
            across = Extent(model, search, plane.across(slope, model.n))
            across.tighten(_START_TOL, budget, until_finite=True)
            lower, upper = (face.outer for face in across.faces)
            if is_finite(lower) and is_finite(upper):
                plane.follow(slope, -lower, upper)
        whole = None
        if search is not None or not model.whitened:
            whole = as_doubles(self._extent(None, budget).faces)[0]
        shadow = Shadow(solid(model, search, plane, whole), 2.0**-plane.shear.bits)
        target = gap * (0.7 if plane.shear.slope else 0.99)
        stopped_by = shadow.refine(target, budget)
        columns = Columns(shadow.tiles, plane.shear)
        width = columns.strip_width(max(0.9 * (gap - shadow.gap), 0.25 * gap))
        if columns.count(width) > max(budget.megabytes * 1e6 / _BYTES_PER_BOX, 1):
            width = max(width * columns.count(width) // _FEW_BOXES, 1)
            stopped_by = "memory"
        inner, boundary = columns.boxes(width, plane.lattice.start, budget.spent)
        fields = _measured(plane.lattice, plane.lattice.boxes(inner), plane.lattice.boxes(boundary))
        if fields["gap"] <= gap:
            return fields | dict(status="converged", notes=())
        return fields | dict(
            status="budget", notes=(f"Stopped by {stopped_by}. The result is valid, but looser than asked.",)
        )

    def _extent(self, axis: int | None, budget: Budget) -> Extent:
        """Of one parameter, tightly, or of all, roughly."""
        if axis in self._extents:
            return self._extents[axis]
        row = None if axis is None else Dyadic.of(np.eye(self._model.n)[[axis]])
        extent = Extent(self._model, self._search, row)
        extent.tighten(_START_TOL if axis is None else _TOL, budget, until_finite=True)
        if not budget.stop[0]:
            self._extents[axis] = extent
        return extent


def _measured(lattice: Lattice, inner: Floats, boundary: Floats) -> dict[str, Any]:
    volume, gap = volume_range(lattice.volume(inner), lattice.volume(boundary), Fraction(1))
    return dict(inner=inner, boundary=boundary, volume=volume, gap=gap)
