"""The coefficient table as a picture: each interval on an axis of its own, beside the box's side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from spsbox.interval.dyadic import Floats
from spsbox.plot import marks, page, wording
from spsbox.plot.pairs import MOST_PANELS
from spsbox.plot.shapes import rectangles
from spsbox.plot.style import INK, SMALL_FONT_SIZE, Series, fitted, literal
from spsbox.plot.subjects import STOPPED, Allowance, Regions, Subject, check_truth, choose_subjects
from spsbox.plot.ticks import dress, padded
from spsbox.region.report import format_interval, format_p_value
from spsbox.region.results import Bounds, Intervals

TOL = 1e-6  # as in the table, whose figures the picture prints
_SIDE_TOL = 1e-3
_MOST_IN_A_COLUMN = 14
_OWN, _SIDE, _CLASSICAL = (-0.32, -0.08), (0.02, 0.18), 0.33  # their depths in a strip of height 1
_ZERO: marks.Style = {"color": INK, "ls": ":", "lw": 0.9, "zorder": 4}


class Entry(NamedTuple):
    """What is drawn of one region. A table that came without its sums has no `subject`."""

    own: Intervals
    subject: Subject | None = None
    sides: Bounds | None = None
    classical: Floats | None = None  # (rows, 2)

    @property
    def series(self) -> Series | None:
        return None if self.subject is None else self.subject.series


@dataclass(frozen=True)
class Coefficients:
    entries: list[Entry]
    truth: Floats | None  # one for each row


def intervals(
    regions: Regions | Intervals,
    W: Any = None,
    *,
    weight: float | None = None,
    levels: Sequence[float] | None = None,
    truth: Any = None,
    ellipse: bool = False,
    axes: Any = None,
    legend: bool = True,
    **budget: Any,
) -> np.ndarray:
    """Draw `region.intervals(W, weight=weight)` beside the box's sides, and return an Axes for each row.

    `truth` is the true parameters, and `ellipse` adds the classical t intervals; the rest is as in `corner`.
    What `Region.intervals` returned is drawn alone; `truth` then has a value for each of its rows.
    """
    allowance = Allowance(**budget)
    if isinstance(regions, Intervals):
        if ellipse or any(option is not None for option in (W, weight, levels)):
            raise ValueError("W, weight, levels and ellipse need the Region, not its finished intervals")
        own = _check_axes(axes, len(regions.names))
        found = Coefficients([Entry(regions)], check_truth(truth, regions.names))
    else:
        subjects = choose_subjects(regions, levels, ellipse)
        point = check_truth(truth, subjects[0].region.names)
        own = _check_axes(axes, len(_directions(subjects[0], W)))
        found = find_coefficients(subjects, W, weight, point, TOL, allowance)
    return draw_coefficients(found, describe(found, allowance, ellipse), own, legend)


def check_rows(count: int) -> None:
    if count > MOST_PANELS:
        raise ValueError(
            f"{count:,} intervals are too many to read; the most is {MOST_PANELS}. Choose some with --of "
            "(in Python, W)"
        )


def find_coefficients(
    subjects: Sequence[Subject],
    W: Any,
    weight: float | None,
    truth: Floats | None,
    tol: float,
    allowance: Allowance,
    finished: Intervals | None = None,
) -> Coefficients:
    """`finished` is a lone subject's intervals along W, if they are at hand."""
    rows, entries = _directions(subjects[0], W), []
    for done, subject in enumerate(subjects):
        region, left = subject.region, len(subjects) - done
        own = finished or allowance.spend(0.7 / left, partial(region.intervals, weight=weight), W, tol)
        sides = allowance.spend(0.3 / (left - 0.7), region.bounds, rows if W is None else W, _SIDE_TOL)
        classical = None
        if (ellipsoid := subject.ellipsoid) is not None:
            classical = own.estimate[:, None] + ellipsoid.own_share * ellipsoid.reach(rows)[:, None] * [-1, 1]
        entries.append(Entry(own, subject, sides, classical))
    return Coefficients(entries, None if truth is None else rows @ truth)


def describe(found: Coefficients, allowance: Allowance, ellipse: bool) -> page.Caption:
    entries, first = found.entries, found.entries[0].own
    subjects = [entry.subject for entry in entries if entry.subject]
    series = marks.neutral(subjects)
    keys: list[marks.Key] = [
        (Patch(**_own_style(s.series)), marks.series_label(s)) for s in subjects if s.series
    ]
    keys.append((Patch(**_own_style(series)), "interval: each holds on its own"))
    if subjects:
        keys.append((Patch(**_side_style(series)), "side of the box: all hold together"))
    if any(entry.classical is not None for entry in entries):
        keys.append((marks.sample(_classical_style(series)), wording.classical(subjects, "t interval")))
    if any(np.isfinite(entry.own.estimate).any() for entry in entries):
        estimator = wording.estimator([entry.own for entry in entries])
        keys.append((marks.sample(marks.estimate_style(series)), estimator))
    results = [result for entry in entries for result in (entry.own, entry.sides) if result]
    if any(np.isinf(result.outer).any() for result in results):
        keys.append((marks.sample(marks.OPEN | {"marker": ">"}), "no bound on this side"))
    if found.truth is not None:
        keys.append((marks.sample(marks.TRUTH), "true value"))

    notes = ["Each row has its own scale. The p-values are for zero, the dotted line."]
    if subjects:
        notes += wording.on_models(subjects, ellipse)
    else:
        notes += wording.on_constraints(first.constraints)
    for entry in entries:
        if np.isnan(entry.own.outer).any():
            notes += map(entry.subject.said if entry.subject else str, wording.why_empty(entry.own))
    if any((np.isinf(result.outer) & ~np.isinf(result.attained)).any() for result in results):
        notes.append("Where an arrow stands, there may be a bound that was not found.")
    notes += allowance.notes() or [STOPPED] * (first.status == "budget")
    title = "SPS intervals" if series else wording.title(first.level, first.rows, "intervals")
    return page.Caption(title, keys, notes)


def draw_coefficients(
    found: Coefficients, caption: page.Caption, axes: np.ndarray | None = None, legend: bool = True
) -> np.ndarray:
    count = len(found.entries[0].own.names)
    if axes is not None:
        for row, ax in enumerate(axes):
            _draw_row(ax, found, row)
        page.annotate(axes[-1], caption, legend)
        return axes
    figure = page.new_figure()
    new = [page.new_axes(figure, (3.8, 0.46 * len(found.entries))) for _ in range(count)]
    for row, ax in enumerate(new):
        _draw_row(ax, found, row)
    height = math.ceil(count / min(math.ceil(count / _MOST_IN_A_COLUMN), 3))
    page.arrange(figure, [[new[first::height] for first in range(height)]], caption, legend)
    return np.array(new, dtype=object)


def _draw_row(ax: Axes, found: Coefficients, row: int) -> None:
    page.whiten(ax)
    window = _window(found, row)
    ax.set(xlim=window, ylim=(len(found.entries) - 0.5, -0.5), yticks=[])
    dress(ax.xaxis, "")
    name = fitted(found.entries[0].own.names[row], 2.5, 2)
    ax.set_ylabel(name, rotation=0, ha="right", va="center", labelpad=8, **literal(name))
    if window[0] <= 0 <= window[1]:
        marks.draw_line(ax, np.array([[0, -0.5], [0, len(found.entries)]]), "_zero", _ZERO)
    for strip, entry in enumerate(found.entries):
        series, middle = entry.series, strip + np.mean(_OWN)
        _draw_bars(ax, _pieces(entry.own, row), np.add(strip, _OWN), "_interval", _own_style(series))
        if entry.sides is not None:
            _draw_bars(ax, _pieces(entry.sides, row), np.add(strip, _SIDE), "_side", _side_style(series))
        if entry.classical is not None:
            ends = np.column_stack([entry.classical[row], [strip + _CLASSICAL] * 2])
            marks.draw_line(ax, ends, "_ellipse", _classical_style(series))
        estimate = np.array([entry.own.estimate[row], middle])
        marks.draw_line(ax, estimate, "_estimate", marks.estimate_style(series))
        if found.truth is not None:
            marks.draw_line(ax, np.array([found.truth[row], middle]), "_truth", marks.TRUTH | {"ms": 10})
        text = _figures(entry.own, row)
        place = ax.get_yaxis_transform()
        ax.text(1.03, strip, text, va="center", transform=place, **literal(text, SMALL_FONT_SIZE))


def _draw_bars(ax: Axes, pieces: Floats, depths: Floats, label: str, style: marks.Style) -> None:
    window = ax.get_xlim()
    boxes = np.stack([pieces.clip(*window), np.broadcast_to(depths, pieces.shape)], axis=1)
    marks.draw_path(ax, rectangles(boxes), label=label, **style)
    for side in np.flatnonzero(np.isinf(pieces).any(axis=0)):
        arrow = marks.OPEN | {"marker": "<>"[side], "clip_on": False}
        marks.draw_line(ax, np.array([window[side], depths.mean()]), "_open", arrow)


def _pieces(result: Bounds, row: int) -> Floats:
    """(k, 2): none if the range is empty, and two if it has a gap."""
    lo, hi = result.outer[row]
    if np.isnan(lo):
        return np.zeros((0, 2))
    if result.excluded is None or np.isnan(result.excluded[row]).any():
        return np.array([[lo, hi]])
    return np.array([lo, *result.excluded[row], hi]).reshape(2, 2)


def _figures(result: Intervals, row: int) -> str:
    pieces = _pieces(result, row)
    spans = " ∪ ".join("[{}, {}]".format(*format_interval(*piece)) for piece in pieces) or "empty"
    spans = spans.replace("[-inf", "(-∞").replace("inf]", "∞)").replace("-", "−")
    p_value = format_p_value(result.p_value[row], result.p_attained[row], result.m)
    return f"{spans}\np {'' if p_value.startswith('≤') else '= '}{p_value}"


def _window(found: Coefficients, row: int) -> tuple[float, float]:
    """It holds every finite end, goes some way along open sides, and takes in zero if that is near."""
    values = [] if found.truth is None else [found.truth[row]]
    is_open = np.zeros(2, dtype=np.bool_)
    for entry in found.entries:
        values += [entry.own.estimate[row], *(() if entry.classical is None else entry.classical[row])]
        for result in filter(None, (entry.own, entry.sides)):
            values += [*_pieces(result, row).ravel()]
            is_open |= np.isinf(result.outer[row])
    known = [value for value in values if math.isfinite(value)] or [0.0]
    lo, hi = min(known), max(known)
    reach = (hi - lo) / 2 or abs(hi) or 1.0
    lo, hi = lo - reach * is_open[0], hi + reach * is_open[1]
    if lo - reach <= 0 <= hi + reach:
        lo, hi = min(lo, 0.0), max(hi, 0.0)
    return padded(lo, hi)


def _own_style(series: Series | None) -> marks.Style:
    colour = marks.colour_of(series)
    return {"facecolor": colour, "edgecolor": colour, "lw": 0.8}  # the edge keeps a single value in sight


def _side_style(series: Series | None) -> marks.Style:
    return _own_style(series) | {"facecolor": (marks.colour_of(series), 0.25), "lw": 0.5}


def _classical_style(series: Series | None) -> marks.Style:
    return marks.ellipse_style(series) | {"marker": "|", "ms": 4.5, "path_effects": []}


def _directions(subject: Subject, W: Any) -> Floats:
    region = subject.region
    return np.eye(len(region.names)) if W is None else region.read_directions(W)[0].as_doubles()


def _check_axes(axes: Any, count: int) -> np.ndarray | None:
    check_rows(count)
    return None if axes is None else page.check_panels(axes, count)
