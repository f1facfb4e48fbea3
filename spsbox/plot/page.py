"""What surrounds the panels: the title, the legend and the notes.

A new figure is cut to fit its panels, whose size is fixed in inches. Matplotlib's layout engines do the
reverse, and measure every panel several times over.
"""

from __future__ import annotations

import contextlib
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from spsbox.plot.style import INK, OUTSIDE, SMALL_FONT_SIZE, legible, literal

Grid = Sequence[Sequence[Axes | None]]
_MARGIN, _GAP, _NARROWEST = 0.15, 0.1, 5.6  # inches
_TITLE_SIZE, _LEGEND_SIZE = 12.0, 9.0
_BARE = {"loc": "upper left", "framealpha": 1, "edgecolor": "none", "borderaxespad": 0}


@dataclass
class Caption:
    title: str
    keys: list[tuple[Any, str]] = field(default_factory=list)  # the legend: a sample, and what it means
    notes: list[str] = field(default_factory=list)


def new_figure() -> Figure:
    """Made through pyplot, so that `plt.show()` and notebooks find it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(10, 10), layout="none")


def new_axes(figure: Figure, size: tuple[float, float], **options: Any) -> Any:
    """Axes of their final size in inches; `arrange` gives them their place."""
    width, height = size / figure.get_size_inches()
    return figure.add_axes((0.0, 0.0, width, height), **options)


def check_axes(ax: Any) -> None:
    if ax is not None and not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")


def check_panels(axes: Any, count: int) -> np.ndarray:
    panels = np.array(axes, dtype=object).ravel()
    if len(panels) != count or not all(isinstance(ax, Axes) for ax in panels):
        raise ValueError(f"axes must hold one matplotlib Axes for each of the {count} panel(s)")
    return panels


def whiten(ax: Any) -> None:
    """In every matplotlib style: white means "proven outside", and the marks are chosen to show on it."""
    if ax.name != "3d":
        ax.set_facecolor(OUTSIDE)
        return
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):  # its labels lie on its face, in the style's colour
        axis.set_pane_color(OUTSIDE)


@contextlib.contextmanager
def single(
    ax: Axes | None, size: tuple[float, float], caption: Caption, legend: bool, **options: Any
) -> Iterator[Axes]:
    """The user's axes, or new ones of a size in inches. The caption is added once they are drawn on."""
    if ax is not None:
        whiten(ax)
        yield ax
        annotate(ax, caption, legend)
    else:
        figure = new_figure()
        new = new_axes(figure, size, **options)
        whiten(new)
        yield new
        arrange(figure, [[[new]]], caption, legend)


def annotate(ax: Axes, caption: Caption, legend: bool) -> None:
    """On the user's own axes, whose surroundings are not ours to fill."""
    if legend and caption.keys:
        if ax.figure.figure.get_layout_engine() is None:  # nothing would make room for it outside
            _legend(ax, caption, SMALL_FONT_SIZE - 1, loc="upper right", framealpha=0.85).set_zorder(9)
        else:
            below = (_overhang(ax)[1] + _GAP) * ax.figure.dpi / ax.bbox.height * 1.2
            _legend(ax, caption, SMALL_FONT_SIZE - 1, bbox_to_anchor=(0, -below), ncols=2, **_BARE)
    if caption.notes:
        text = _wrapped(caption.notes, 0.95 * ax.bbox.width / ax.figure.dpi, SMALL_FONT_SIZE - 1)
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
        style = literal(text, SMALL_FONT_SIZE - 1)
        ax.annotate(text, (0.02, 0.02), xycoords="axes fraction", color=INK, bbox=backing, zorder=9, **style)


def arrange(figure: Figure, grids: Sequence[Grid], caption: Caption, legend: bool) -> None:
    """Stack the title, the grids, the legend and the notes, and cut the figure to fit."""
    places: list[tuple[Axes, float, float, float, float]] = []  # left, top, width and height in inches
    depth = 0.0
    for grid in grids:
        depth = _place(grid, depth, places) + 2 * _GAP
    right = max(left + width for _, left, _, width, _ in places)
    width = max(max(left + size + _overhang(ax)[2] for ax, left, _, size, _ in places), _NARROWEST)

    key, key_at = None, (_MARGIN, depth)
    if legend and caption.keys:
        key = _legend(figure, caption, _LEGEND_SIZE, **_BARE)
        key_width, key_height = _inches(key)
        if not any(x + w + _GAP > right - key_width and y < key_height + _GAP for _, x, y, w, _ in places):
            key_at = right - key_width, 0.0  # the empty half of a corner plot
        else:
            if 2 * key_width < width:
                key.remove()
                key = _legend(figure, caption, _LEGEND_SIZE, ncols=2, **_BARE)
                key_width, key_height = _inches(key)
            width, depth = max(width, key_width + _MARGIN), depth + key_height + _GAP
    heading, footing = (
        figure.text(0, 0, text, va="top", **literal(text, size))
        for lines, size in (([caption.title], _TITLE_SIZE), (caption.notes, SMALL_FONT_SIZE))
        for text in [_wrapped(lines, width - _MARGIN, size)]
    )
    top = _MARGIN + _inches(heading)[1] + 1.5 * _GAP
    width, height = width + _MARGIN, top + depth + (_inches(footing)[1] + _MARGIN if caption.notes else 0)

    figure.set_size_inches(width, height)
    heading.set_position((_MARGIN / width, 1 - _MARGIN / height))
    footing.set_position((_MARGIN / width, 1 - (top + depth) / height))
    if key is not None:
        key.set_bbox_to_anchor((key_at[0] / width, 1 - (top + key_at[1]) / height))
    for ax, x, y, w, h in places:
        ax.set_position((x / width, 1 - (top + y + h) / height, w / width, h / height))


def _place(grid: Grid, depth: float, places: list[tuple[Axes, float, float, float, float]]) -> float:
    """Add a grid's panels to `places`, below `depth`, and return the depth that they reach."""
    cells = {(r, c): ax for r, row in enumerate(grid) for c, ax in enumerate(row) if ax is not None}
    overhangs = np.zeros((len(grid), max(map(len, grid)), 4))
    for cell, ax in cells.items():
        overhangs[cell] = _overhang(ax)
    first: Any = next(iter(cells.values()))
    width, height = first.get_position(original=True).size * first.figure.bbox.size / first.figure.dpi
    (before, _, after, _), (_, below, _, above) = overhangs.max(axis=0).T, overhangs.max(axis=1).T
    lefts = _MARGIN + np.cumsum(before + width + after + _GAP) - (width + after + _GAP)
    tops = depth + np.cumsum(above + height + below + _GAP) - (height + below + _GAP)
    places += [(ax, lefts[c], tops[r], width, height) for (r, c), ax in cells.items()]
    return float(tops[-1] + height + below[-1])


def _overhang(ax: Any) -> Any:
    """How far the labels reach beyond a panel's left, bottom, right and top, in inches."""
    if not (ax.get_xlabel() or ax.get_ylabel() or ax.child_axes):
        return np.zeros(4)
    frame = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return np.maximum((ax.get_tightbbox().extents - frame.extents) * [-1, -1, 1, 1], 0) / ax.figure.dpi


def _legend(owner: Axes | Figure, caption: Caption, size: float, **options: Any) -> Legend:
    # The texts are set afterwards, because matplotlib drops a label that starts with an underscore.
    samples = [sample for sample, _ in caption.keys]
    legend = owner.legend(
        samples, ["-"] * len(samples), fontsize=size, handlelength=2.4, facecolor=OUTSIDE, **options
    )
    for text, (_, meaning) in zip(legend.get_texts(), caption.keys, strict=True):
        text.set(text=meaning, color=INK, **literal(meaning, size))
    return legend


def _wrapped(paragraphs: Sequence[str], inches: float, size: float) -> str:
    width = max(int(inches * 72 / (0.56 * size)), 20)
    return "\n".join(textwrap.fill(legible(text), width, break_on_hyphens=False) for text in paragraphs)


def _inches(artist: Any) -> Any:
    return artist.get_window_extent().size / artist.figure.dpi
