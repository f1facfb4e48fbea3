"""Error against time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spsbox.bench.runs import METHODS, Runs
from spsbox.plot.style import FAINT, FONT_SIZE, INK, SERIES, SMALL_FONT_SIZE

SIZE = (9.0, 4.2)  # inches
_FLOOR = 1e-9  # where an error of zero is drawn


def new_axes() -> Any:
    """Two axes of a figure that needs no display."""
    return Figure(SIZE, layout="constrained").subplots(1, 2)


def draw(comparison: Runs, axes: Any) -> Any:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(1, 2, figsize=SIZE, layout="constrained")[1]
    if np.shape(axes) != (2,):
        raise ValueError("a comparison is drawn on two axes: one for the faces and one for the volume")
    faces, volume = axes
    _panel(faces, comparison, "face_error", "The box: its worst face", "error over the hull's width")
    _panel(
        volume, comparison, "volume_error", "The volume: the worse bound, or the estimate", "relative error"
    )
    if volume.lines and comparison.volume_noise > _FLOOR:
        volume.axhline(comparison.volume_noise, color=FAINT, linewidth=1, zorder=1)
        where = {"xycoords": ("axes fraction", "data"), "va": "bottom", "fontsize": SMALL_FONT_SIZE}
        volume.annotate("noise of the reference", (0.02, comparison.volume_noise), color="#555555", **where)
    methods = dict.fromkeys(run.method for run in comparison.runs)
    if methods:
        handles = [Line2D([], [], label=METHODS[method], **_look(method)) for method in methods]
        place = "outside lower center" if faces.figure.get_constrained_layout() else "lower center"
        faces.figure.legend(handles=handles, loc=place, ncols=4, frameon=False, fontsize=SMALL_FONT_SIZE)
    return axes


def _panel(ax: Any, comparison: Runs, field: str, title: str, label: str) -> None:
    for method in METHODS:
        runs = [run for run in comparison.runs if run.method == method and np.isfinite(getattr(run, field))]
        if runs:
            errors = [max(abs(getattr(run, field)), _FLOOR) for run in runs]
            ax.loglog([run.seconds for run in runs], errors, label=METHODS[method], **_look(method))
    ax.set_title(title, fontsize=FONT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.lines:
        ax.set(xlabel="time (s)", ylabel=label)
        ax.grid(color=FAINT, linewidth=0.4, alpha=0.6)
    else:
        ax.set(xticks=[], yticks=[])
        ax.text(0.5, 0.5, "nothing could be measured", ha="center", color=INK, transform=ax.transAxes)


def _look(method: str) -> dict[str, Any]:
    series = SERIES[{"contraction": 0, "grid": 1, "bisection": 2, "box": 3}[method]]
    hollow = {"markerfacecolor": "white"} if method == "grid" else {}
    return {
        "color": series.colour,
        "linestyle": series.dashes,
        "marker": series.marker,
        "markersize": 5,
        **hollow,
    }
