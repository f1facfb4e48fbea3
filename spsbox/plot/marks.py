"""The marks in a panel, each beside its sample for the legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from spsbox.interval.dyadic import Floats
from spsbox.plot.shapes import Shape
from spsbox.plot.style import FAINT, INK, INSIDE, OUTSIDE, UNDECIDED, Series, fitted
from spsbox.plot.subjects import Subject

Key = tuple[Any, str]
Style = dict[str, Any]
_RIM = "#B97F0A"  # keeps a set thinner than a pixel in sight
_MOST_VERTICES = 60_000  # beyond them, a path goes into an SVG or PDF as pixels
_GREY = Series("#555555", "-", "o")
TRUTH: Style = {"marker": "*", "ms": 12, "mfc": "#F0E442", "mec": INK, "mew": 0.8, "ls": "", "zorder": 7}
SEARCH: Style = {"color": INK, "ls": ":", "lw": 1.0}
OPEN: Style = {"ms": 7, "mfc": INK, "mec": "white", "mew": 0.8, "ls": "", "zorder": 7}


def colour_of(series: Series | None) -> str:
    return INSIDE if series is None else series.colour


def inner_style(series: Series | None) -> Style:
    return {"facecolor": INSIDE if series is None else to_rgba(series.colour, 0.3), "edgecolor": "none"}


def outer_style(series: Series | None) -> Style:
    if series is None:
        return {"facecolor": UNDECIDED, "edgecolor": _RIM, "lw": 0.5}
    return {
        "facecolor": to_rgba(series.colour, 0.1),
        "edgecolor": series.colour,
        "ls": series.dashes,
        "lw": 1.2,
    }


def box_style(series: Series | None) -> Style:
    return {"color": INK if series is None else series.colour, "ls": (0, (4, 3)), "lw": 0.6, "zorder": 3}


def estimate_style(series: Series | None) -> Style:
    marker, face, edge = ("o", "white", INK) if series is None else (series.marker, series.colour, "white")
    return {"marker": marker, "ms": 6, "mfc": face, "mec": edge, "mew": 0.9, "ls": "", "zorder": 6}


def ellipse_style(series: Series | None) -> Style:
    halo = [patheffects.withStroke(linewidth=2.4, foreground="white")]
    return {"color": INK if series is None else series.colour, "lw": 1.0, "path_effects": halo, "zorder": 5}


def draw_path(ax: Axes, path: Path, **style: Any) -> None:
    if len(path):
        # `add_patch` would walk the whole path in Python to update the data limits.
        ax.add_artist(PathPatch(path, snap=False, rasterized=len(path) > _MOST_VERTICES, **style))


def draw_shape(ax: Axes, shape: Shape, series: Series | None) -> None:
    draw_path(ax, shape.outer, label="_outer", joinstyle="round", **outer_style(series))
    draw_path(ax, shape.inner, label="_inner", **inner_style(series))


def draw_as_line(ax: Axes, shape: Shape, series: Series | None) -> None:
    """A shape thinner than a pixel, widened into sight."""
    colours = (UNDECIDED, INSIDE) if series is None else (to_rgba(series.colour, 0.3), series.colour)
    for path, colour in zip((shape.outer, shape.inner), colours, strict=True):
        draw_path(ax, path, label="_line", fill=False, edgecolor=colour, lw=2, joinstyle="round", zorder=5.5)


def draw_line(ax: Axes, points: Floats, label: str, style: Style) -> None:
    """A curve through (k, 2) points, or a marker at one."""
    x, y = points.reshape(-1, 2).T
    ax.add_line(Line2D(x, y, label=label, **style))


def sample(style: Style) -> Line2D:
    return Line2D([], [], **style)


def series_label(subject: Subject) -> str:
    return fitted(subject.label, 4.0, 2)


def series_keys(subjects: Sequence[Subject]) -> list[Key]:
    return [
        (
            (Patch(**inner_style(series)), Patch(**outer_style(series)), sample(estimate_style(series))),
            series_label(subject),
        )
        for subject in subjects
        if (series := subject.series)
    ]


def neutral(subjects: Sequence[Subject]) -> Series | None:
    """The series in which the legend explains a mark that every subject has."""
    return _GREY if len(subjects) > 1 else None


def proof_keys(series: Series | None, subject: str) -> list[Key]:
    undecided: Style = outer_style(series) | ({} if series is None else {"edgecolor": "none"})
    return [
        (Patch(**inner_style(series)), f"proven inside {subject}"),
        (Patch(**undecided), "undecided"),
        (Patch(facecolor=OUTSIDE, edgecolor=FAINT), "proven outside"),
    ]


def truth_key(subjects: Sequence[Subject], truth: Floats) -> Key:
    """A point can lie in every projection and still miss the region, so the legend says which it is."""
    held = sum(subject.region.contains(truth) for subject in subjects)
    if len(subjects) > 1:
        return sample(TRUTH), f"true value (in {held} of the {len(subjects)} regions)"
    return sample(TRUTH), f"true value ({'in' if held else 'not in'} the region)"
