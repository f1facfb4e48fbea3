"""A paving itself."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from spsbox.interval.dyadic import Dyadic
from spsbox.notes import Kind, of_kind
from spsbox.plot import marks, page, wording
from spsbox.plot.shapes import Shape, hull, mapped, rectangles
from spsbox.plot.solid import draw_solid
from spsbox.plot.style import INK, literal, percent
from spsbox.plot.subjects import STOPPED, check_truth
from spsbox.plot.ticks import dress, padded
from spsbox.plot.tilt import shear_of
from spsbox.region.results import Paving

_MOST_FRAMED = 8000  # boxes of each kind whose edges are drawn
_SMALLEST_FRAMED = 1 / 300  # of the view; the edges of a smaller box would hide its colour
_SIZES = {1: (5.4, 1.0), 2: (5.0, 5.0), 3: (5.6, 5.6)}


def paving(result: Paving, *, truth: Any = None, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw what `Region.pave` or `Region.project` returned: box by box, or for three parameters as a solid.

    `truth` has a value for each of the paving's axes. For three parameters `ax` must be 3-D.
    """
    if not isinstance(result, Paving):
        raise ValueError(f"give a Paving, from region.pave or region.project, not {type(result).__name__}")
    n = len(result.names)
    check_dimension(n)
    page.check_axes(ax)
    if ax is not None and (ax.name == "3d") != (n == 3):
        raise ValueError(f"a paving of {n} parameter(s) needs axes with{'out' * (n != 3)} projection='3d'")
    point = check_truth(truth, result.names)
    subject = "the region" if result.projection is None else "the projection"
    caption = page.Caption(
        f"{percent(result.level)} SPS region: "
        f"{len(result.inner):,} inner and {len(result.boundary):,} boundary boxes",
        marks.proof_keys(None, subject),
    )
    caption.notes += ["The region is focused."] * (result.norm == "focused")
    caption.notes += wording.on_constraints(result.constraints)
    if result.status == "empty":
        caption.notes += wording.why_empty(result)
    elif result.status == "budget":
        caption.notes += of_kind(result.notes, Kind.LOOSE) or [STOPPED]
    if result.status != "empty":
        caption.notes += of_kind(result.notes, Kind.SEARCH, Kind.UNKNOWN)

    with page.single(ax, _SIZES[n], caption, legend, projection="3d" if n == 3 else None) as target:
        (draw_solid if n == 3 else _draw_flat)(target, result, point, caption)
        if point is not None:
            caption.keys.append((marks.sample(marks.TRUTH), "true value"))
    return target


def check_dimension(n: int) -> None:
    if n > 3:
        raise ValueError(
            f"a paving of {n} parameters cannot be drawn; choose one pair with --pairs A:B (in Python, "
            "region.project), or draw a corner plot"
        )


def _draw_flat(ax: Axes, result: Paving, truth: np.ndarray | None, caption: page.Caption) -> None:
    inner, boundary, estimate = result.inner, result.boundary, result.estimate
    matrix, origin, names = result.transform, result.origin, result.names
    if len(names) == 2 and matrix is not None and origin is not None:
        shear = shear_of(Dyadic.of(matrix), 0, 1)
        if shear is not None and shear.is_line:
            view, names = shear.view(2), (names[1], shear.name(names))
            matrix, origin, estimate = view @ matrix, view @ origin, view @ estimate
            truth = None if truth is None else view @ truth
            caption.notes.append("On its own axes the set is too thin to see, so its tilt is taken out.")
    if len(names) == 1:  # a bar of height 1
        inner, boundary = (np.insert(boxes, 1, [-0.5, 0.5], axis=1) for boxes in (inner, boundary))
        estimate, truth = np.append(estimate, 0), None if truth is None else np.append(truth, 0)
        if matrix is not None and origin is not None:
            matrix, origin = np.diag([matrix[0, 0], 1]), np.append(origin, 0)
    shape = Shape.of_boxes(inner, boundary).mapped(matrix, origin)
    marks.draw_shape(ax, shape, None)
    if len(inner) + len(boundary):
        extent = np.diff(hull(inner, boundary))[:, 0]
        if not extent.all():  # a parameter is fixed
            marks.draw_as_line(ax, shape, None)
        for boxes, colour in ((inner, "#CFE6F5"), (boundary, "#7A5200")):
            sizes = (np.diff(boxes)[:, :, 0] / np.where(extent > 0, extent, 1)).min(axis=1)
            largest = np.argsort(-sizes)[: min(_MOST_FRAMED, np.count_nonzero(sizes >= _SMALLEST_FRAMED))]
            frames = mapped(rectangles(boxes[largest]), matrix, origin)
            marks.draw_path(ax, frames, label="_frames", fill=False, edgecolor=colour, lw=0.3)
    else:
        ax.text(0.5, 0.75, "empty", transform=ax.transAxes, ha="center", color=INK, **literal(""))
    marks.draw_line(ax, estimate, "_estimate", marks.estimate_style(None))
    caption.keys.append((marks.sample(marks.estimate_style(None)), wording.estimator([result])))
    if truth is not None:
        marks.draw_line(ax, truth, "_truth", marks.TRUTH)
    points = np.vstack([shape.outer.vertices, np.nan_to_num(estimate), *([] if truth is None else [truth])])
    x, y = map(padded, points.min(axis=0), points.max(axis=0))
    ax.set(xlim=x, ylim=y)
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
        dress(axis, name)
    if len(result.names) == 1:
        ax.set(ylim=(-1.2, 1.2), yticks=[])
