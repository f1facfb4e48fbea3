"""All that a corner plot computes: the boxes, the view, and each region's projection in each panel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spsbox.interval.dyadic import Floats
from spsbox.plot.classical import f_ellipsoid
from spsbox.plot.shapes import Shape
from spsbox.plot.subjects import Allowance, Subject
from spsbox.plot.ticks import padded
from spsbox.plot.tilt import Shear, approx_shear
from spsbox.region.region import Region
from spsbox.region.results import Box

_NO_BOXES = np.zeros((0, 2, 2))
_SWAP = np.array([[0.0, 1.0], [1.0, 0.0]])
_OPEN_VIEW = 4  # how far an unbounded region is followed, in radii of the classical one


@dataclass(frozen=True)
class Panel:
    parameters: tuple[int, ...]  # across and up
    shapes: list[Shape]  # one for each subject
    shear: Shear | None  # if a projection is too thin to see into
    lines: list[bool]  # for each subject: is it too thin to see at all?


@dataclass(frozen=True)
class Scene:
    subjects: Sequence[Subject]
    boxes: list[Box]
    window: Floats  # (n, 2): the range of each parameter's axis
    truth: Floats | None
    panels: list[Panel]


def survey(
    subjects: Sequence[Subject],
    chosen: Sequence[tuple[int, ...]],
    truth: Floats | None,
    gap: float,
    tol: float,
    allowance: Allowance,
) -> Scene:
    count = len(subjects)
    boxes = [allowance.spend(0.3 / count, subject.region.box, tol) for subject in subjects]
    window = _window(subjects, boxes, truth)
    panels, left = [], count * len(chosen)
    for parameters in chosen:
        shapes, shears, tied = [], [], []
        for subject, box in zip(subjects, boxes, strict=True):
            if len(parameters) == 1:
                continue  # the box says it all
            i, j = sorted(parameters)
            tied.append(box.status != "empty" and _is_tied(subject.region, i, j))
            is_solid = not tied[-1] and np.isfinite(box.outer[[i, j]]).all()
            shear = approx_shear(subject.region, i, j) if is_solid else None
            stopped_before = allowance.stopped_early
            shape = _projection(subject.region, box, (i, j), window, shear, gap, allowance, 1 / left)
            if tied[-1] and not allowance.interrupted:  # a line has no area, so no time would close its gap
                allowance.stopped_early = stopped_before
            shape = shape.within(box.outer[[i, j]])
            shapes.append(shape if parameters == (i, j) else shape.mapped(_SWAP))
            shears += [shear] if shear else []
            left -= 1
        lines = [is_tied or bool(shears and shears[0].is_line) for is_tied in tied]
        panels.append(Panel(parameters, shapes, shears[0] if shears else None, lines))
    return Scene(subjects, boxes, window, truth, panels)


def is_connected(region: Region) -> bool:
    """If so, the region takes every value between two that it attains."""
    if len(region.names) == 1:
        return not region.sums.endogenous
    return region.model.norm.is_convex and region.domain.is_whole  # then it is star-shaped


def _is_tied(region: Region, i: int, j: int) -> bool:
    """Do equalities leave the projection on these two no area?"""
    return bool({i, j} & set(region.domain.dependent((i, j))))


def _projection(
    region: Region,
    box: Box,
    pair: tuple[int, int],
    window: Floats,
    shear: Shear | None,
    gap: float,
    allowance: Allowance,
    share: float,
) -> Shape:
    """Within the window, where the region has no bound."""

    def project(region: Region) -> Shape:
        return Shape.of(allowance.spend(share, region.project, *pair, gap))

    if box.status == "empty":
        return Shape.of_boxes(_NO_BOXES, _NO_BOXES)
    shown = list(pair)
    seen = np.where(np.isfinite(box.outer), box.outer, window)
    undecided = Shape.of_boxes(_NO_BOXES, seen[None, shown])
    if allowance.interrupted:
        return undecided
    try:
        if not np.isfinite(box.outer[shown]).all():
            search = np.tile([-np.inf, np.inf], (len(seen), 1)) if region.search is None else region.search
            search[shown] = np.where(np.isfinite(box.outer), search, window)[shown]
            return project(region.with_settings(search=search))
        if shear is not None and len(seen) == 2:
            return Shape.of(allowance.spend(share, partial(region.pave, frame="whitened"), gap))
        if shear is not None and (sheared := shear.applied(_without_idle_search(region, box))):
            return project(sheared).mapped(np.array([[1, -shear.factor], [0, 1]]))
        return project(region)
    except ValueError:  # no bound was proven within this panel's share of the time
        allowance.stopped_early = True
        return undecided


def _without_idle_search(region: Region, box: Box) -> Region:
    """A search box that a connected region does not reach takes nothing from it."""
    if region.search is None:
        return region
    free = region.with_settings(search=None)
    return free if is_connected(free) and not box.at_search.any() else region


def _window(subjects: Sequence[Subject], boxes: list[Box], truth: Floats | None) -> Floats:
    """It holds every finite bound, estimate, ellipse and true value, and goes some way along open sides."""
    n = len(boxes[0].names)
    marks = [np.full(n, np.nan) if truth is None else truth]
    for subject, box in zip(subjects, boxes, strict=True):
        marks += [*box.outer.T, box.estimate]
        if box.status == "empty" and subject.region.search is not None:
            marks += [*subject.region.search.T]
        if subject.ellipsoid is not None:
            marks += [box.estimate + side * subject.ellipsoid.reach(np.eye(n)) for side in (-1, 1)]
    is_open = np.isinf([box.outer for box in boxes])
    reaches = [
        _OPEN_VIEW * ellipsoid.reach(np.eye(n))
        for subject, sides in zip(subjects, is_open, strict=True)
        if sides.any() and (ellipsoid := f_ellipsoid(subject.region))
    ]
    window = []
    for axis, values in enumerate(np.transpose(marks)):
        known = values[np.isfinite(values)]
        lo, hi = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        reach = max([0.0, *(reach[axis] for reach in reaches)]) or max(hi - lo, abs(lo), abs(hi)) or 1.0
        below, above = np.where(is_open[:, axis].any(axis=0), max(reach, (hi - lo) / 2), 0)
        window.append(padded(lo - below, hi + above))
    return np.array(window)
