"""Drawing one panel of a scene."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from spsbox.interval.dyadic import Floats
from spsbox.plot import marks, page
from spsbox.plot.scene import Panel, Scene, is_connected
from spsbox.plot.shapes import Shape
from spsbox.plot.style import INK, SMALL_FONT_SIZE, fitted, literal
from spsbox.plot.ticks import dress, padded
from spsbox.region.report import format_interval

_ARROWS = (("<", ">"), ("v", "^"))  # by axis and side


def draw_panel(ax: Axes, scene: Scene, panel: Panel, named: tuple[bool, bool] = (True, True)) -> None:
    """`named` says which of the two axes get their values and name."""
    page.whiten(ax)
    if len(panel.parameters) == 1:
        return _draw_ranges(ax, scene, panel.parameters[0])
    shown, names = list(panel.parameters), scene.boxes[0].names
    window = scene.window[shown]
    ax.set(xlim=window[0], ylim=window[1])
    for axis, index, is_named in zip((ax.xaxis, ax.yaxis), shown, named, strict=True):
        dress(axis, names[index] if is_named else None)
    _draw_sets(ax, scene, panel.shapes, np.eye(len(names))[shown], is_thin=panel.shear is not None)
    for subject, box, shape, is_line in zip(
        scene.subjects, scene.boxes, panel.shapes, panel.lines, strict=True
    ):
        if is_line:
            marks.draw_as_line(ax, shape, subject.series)
        if box.status != "empty":
            marks.draw_line(ax, _frame(box.outer[shown], window), "_box", marks.box_style(subject.series))
            _draw_arrows(ax, shape, window, np.isinf(box.outer[shown]))
        elif subject.region.search is not None:
            marks.draw_line(ax, _frame(subject.region.search[shown], window), "_search", marks.SEARCH)
    if all(box.status == "empty" for box in scene.boxes):
        ax.text(0.5, 0.75, "empty", transform=ax.transAxes, ha="center", color=INK, **literal(""))


def draw_straightened(ax: Axes, scene: Scene, panel: Panel) -> None:
    """A thin panel again, with its tilt taken out."""
    assert panel.shear is not None
    page.whiten(ax)
    names = scene.boxes[0].names
    view = panel.shear.view(len(names))
    shapes = [shape.mapped(view[:, list(panel.parameters)]) for shape in panel.shapes]
    heights = [np.asarray(shape.outer.vertices)[:, 1] for shape in shapes]
    heights += [s.ellipsoid.rim(view)[:, 1] for s in scene.subjects if s.ellipsoid is not None]
    heights += [
        view[1:] @ point for point in (scene.truth, *(b.estimate for b in scene.boxes)) if point is not None
    ]
    everything = np.concatenate(heights)
    ax.set(xlim=scene.window[panel.shear.second], ylim=padded(np.nanmin(everything), np.nanmax(everything)))
    dress(ax.xaxis, names[panel.shear.second])
    dress(ax.yaxis, panel.shear.name(names))
    _draw_sets(ax, scene, shapes, view)


def _draw_sets(ax: Axes, scene: Scene, shapes: list[Shape], view: Floats, is_thin: bool = False) -> None:
    """`view` maps the parameters to the panel."""
    for subject, box, shape in zip(scene.subjects, scene.boxes, shapes, strict=True):
        marks.draw_shape(ax, shape, subject.series)
        marks.draw_line(ax, view @ box.estimate, "_estimate", marks.estimate_style(subject.series))
        if subject.ellipsoid is not None:
            fine = {"lw": 0.4, "path_effects": []} if is_thin else {}  # or it would hide the set
            style = marks.ellipse_style(subject.series) | fine
            marks.draw_line(ax, subject.ellipsoid.rim(view), "_ellipse", style)
    if scene.truth is not None:
        marks.draw_line(ax, view @ scene.truth, "_truth", marks.TRUTH)


def _frame(box: Floats, window: Floats) -> Floats:
    """A loop through a box's corners, with its infinite sides out of view."""
    x, y = np.where(np.isfinite(box), box, window + np.diff(window) * [-1, 1])
    return np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]])


def _draw_arrows(ax: Axes, shape: Shape, window: Floats, is_open: np.ndarray) -> None:
    """Where the outer set runs into an edge of the view."""
    corners = (np.asarray(shape.outer.vertices) - window[:, 0]) / np.diff(window)[:, 0]
    for axis, side in np.argwhere(is_open):
        along = np.unique(corners[abs(corners[:, axis] - side) < 1e-3, 1 - axis])
        if len(along):
            widest = 2 * np.argmax(np.diff(along)[::2]) if len(along) > 1 else 0
            place = np.roll([side, along[widest : widest + 2].mean()], axis)
            style = marks.OPEN | {"marker": _ARROWS[axis][side], "transform": ax.transAxes, "clip_on": False}
            marks.draw_line(ax, place, "_open", style)


def _draw_ranges(ax: Axes, scene: Scene, index: int) -> None:
    """One parameter: a bar for each region."""
    window, count = scene.window[index], len(scene.subjects)
    ax.set(xlim=window, ylim=(count - 0.4, -0.8), yticks=[])
    dress(ax.xaxis, scene.boxes[0].names[index])
    for row, (subject, box) in enumerate(zip(scene.subjects, scene.boxes, strict=True)):
        bar, text = [row - 0.16, row + 0.16], "empty"
        if box.status != "empty":
            outer = np.clip(box.outer[index], *window)
            known = box.attained if is_connected(subject.region) else box.inner
            inner = np.array([[np.clip(known[index], *window), bar]])
            inner = inner[inner[:, 0, 0] <= inner[:, 0, 1]]
            marks.draw_shape(ax, Shape.of_boxes(inner, np.array([[outer, bar]])), subject.series)
            text = "within [{}, {}]".format(*format_interval(*box.outer[index])).replace("-", "−")
            for side in np.flatnonzero(np.isinf(box.outer[index])):
                style = marks.OPEN | {"marker": _ARROWS[0][side], "clip_on": False}
                marks.draw_line(ax, np.array([window[side], row]), "_open", style)
        text = text if subject.series is None else f"{fitted(subject.label, 2.2, 1)}: {text}"
        across = ax.get_yaxis_transform()
        ax.text(
            0.5,
            row - 0.22,
            text,
            ha="center",
            va="bottom",
            color=INK,
            transform=across,
            **literal(text, SMALL_FONT_SIZE),
        )
        estimate = box.estimate[index]
        marks.draw_line(ax, np.array([estimate, row]), "_estimate", marks.estimate_style(subject.series))
        if subject.ellipsoid is not None:
            reach = subject.ellipsoid.reach(np.eye(len(box.names)))[index]
            ends = np.array([[estimate - reach, row + 0.28], [estimate + reach, row + 0.28]])
            marks.draw_line(ax, ends, "_ellipse", marks.ellipse_style(subject.series) | {"marker": "|"})
        if scene.truth is not None:
            marks.draw_line(ax, np.array([scene.truth[index], row]), "_truth", marks.TRUTH)
