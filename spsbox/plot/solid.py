"""A paving of three parameters as a solid.

Matplotlib hides surfaces by sorting whole faces, which fails for boxes of unequal size. So the boxes are put
on a grid of equal cells, which also bounds the cost.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from spsbox.interval.dyadic import Bools, Floats
from spsbox.plot import marks, page
from spsbox.plot.shapes import on_grid
from spsbox.plot.style import INSIDE, UNDECIDED
from spsbox.plot.ticks import dress, padded
from spsbox.region.results import Paving

_CELLS = 64
_ELEVATION, _AZIMUTHS = 25, (-60, 30, 120, -150)  # degrees
_LIGHT = (0.8, 0.62, 1.0)  # for faces across each axis


def draw_solid(ax: Any, result: Paving, truth: Floats | None, caption: page.Caption) -> None:
    points = [np.nan_to_num(result.estimate), *([] if truth is None else [truth])]
    if len(result.inner) + len(result.boundary):
        edges, inside, touched = on_grid(result.inner, result.boundary, _CELLS)
        shell = touched & ~inside
        if inside.any():
            shell[:, :, _CELLS // 2 :] = False
            caption.notes.append("Half of the undecided shell is cut away to show the inner set.")
        caption.notes.append(
            f"Drawn on a grid of {_CELLS}³ cells; a cell that is not all inner is undecided."
        )
        faces, colours = _faces(inside, shell, edges)
        cells = np.argwhere(touched)  # the view holds the half that is cut away too
        corners = edges[np.arange(3), np.concatenate([cells, cells + 1])]
        if result.transform is not None and result.origin is not None:
            faces, corners = (result.origin + part @ result.transform.T for part in (faces, corners))
        ax.view_init(_ELEVATION, _widest_view(corners))
        points += [corners.min(axis=0), corners.max(axis=0)]
        # An edge of the face's own colour closes the seams. As vectors, so many faces would take megabytes.
        surface = Poly3DCollection(faces, facecolors=colours, edgecolors=colours, lw=0.3, rasterized=True)
        ax.add_collection(surface, autolim=False)
    if truth is not None:
        ax.plot(*truth[:, None], label="_truth", **marks.TRUTH)
        caption.notes.append("The true value is drawn in front, wherever it lies.")
    limits = map(padded, np.min(points, axis=0), np.max(points, axis=0))
    ax.set(**dict(zip(("xlim", "ylim", "zlim"), limits, strict=True)))
    ax.set_box_aspect((1, 1, 1), zoom=0.85)
    ax.computed_zorder = False
    for axis, name in zip((ax.xaxis, ax.yaxis, ax.zaxis), result.names, strict=True):
        dress(axis, name, 2.4)
        longest = max(map(len, axis.get_major_formatter().format_ticks(axis.get_majorticklocs())), default=0)
        axis.set_tick_params(pad=(2.2 if axis is ax.zaxis else 1.6) * longest - 3)
        axis.labelpad = (4.6 if axis is ax.zaxis else 3.8) * longest - 6


def _widest_view(points: Floats) -> float:
    """The azimuth from which a cloud covers the most area, so that a needle is not seen end-on."""
    scaled = (points - points.min(axis=0)) / np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    spread = np.cov(scaled.T) + 1e-6 * np.eye(3)
    around, up = np.radians(_AZIMUTHS), np.radians(_ELEVATION)
    sights = np.array([np.cos(around), np.sin(around), np.full(len(around), np.tan(up))])
    return _AZIMUTHS[np.argmax((sights * np.linalg.solve(spread, sights)).sum(axis=0))]


def _faces(inside: Bools, shell: Bools, edges: Floats) -> tuple[Floats, Floats]:
    """The corners (k, 4, 3) and the colour of every face between a drawn cell and the open air."""
    kinds = np.pad(inside + 2 * shell, 1)
    palette = np.array([to_rgb(INSIDE), to_rgb(UNDECIDED)])
    faces, colours = [], []
    for axis in range(3):
        layers = np.moveaxis(kinds, axis, 0)[:, 1:-1, 1:-1]
        cells = np.argwhere((layers[1:] == 0) != (layers[:-1] == 0))
        kind = (layers[1:] + layers[:-1])[tuple(cells.T)]
        corners = cells[:, None] + np.array([[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])
        order = np.argsort([axis, *(other for other in range(3) if other != axis)])
        faces.append(edges[np.arange(3), corners[..., order]])
        colours.append(palette[kind - 1] * _LIGHT[axis])
    return np.concatenate(faces), np.concatenate(colours)
