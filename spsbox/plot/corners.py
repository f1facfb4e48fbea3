"""Corner plots: a region's projections on pairs of parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from spsbox import checks
from spsbox.notes import Kind, of_kind
from spsbox.plot import marks, page, wording
from spsbox.plot.pairs import Choice, choose_panels
from spsbox.plot.panels import draw_panel, draw_straightened
from spsbox.plot.scene import Scene, survey
from spsbox.plot.subjects import Allowance, Regions, check_truth, choose_subjects

TOL = 1e-6
_MOST_NAMED = 4
_TELLING = Kind.PERFECT_FIT, Kind.COLLINEAR  # the solver's notes that explain an odd picture


def corner(
    regions: Regions,
    pairs: Any = None,
    *,
    levels: Sequence[float] | None = None,
    truth: Any = None,
    ellipse: bool = False,
    gap: float | None = None,
    axes: Any = None,
    legend: bool = True,
    **budget: Any,
) -> np.ndarray:
    """Draw the projections on all pairs of parameters, and return the panels' axes as a flat array.

    `regions` is a Region, or a list or a dict by label of those to overlay; each is drawn at each of
    `levels`, if given. `pairs` lists the pairs to draw, or the parameters to pair, by name or index.
    `ellipse` adds the classical F region. `axes` has one Axes for each panel, or is a square grid.
    The budget is that of `Region.box`, for the whole picture.
    """
    allowance = Allowance(**budget)
    subjects = choose_subjects(regions, levels, ellipse)
    names = subjects[0].region.names
    choice = choose_panels(names, pairs)
    own = None if axes is None else _check_axes(axes, choice)
    scene = survey(
        subjects, choice.panels, check_truth(truth, names), choose_gap(gap, choice), TOL, allowance
    )
    caption = describe(scene, allowance, ellipse)
    if own is None:
        return draw_corner(scene, choice, caption, legend)
    for ax, panel in zip(own, scene.panels, strict=True):
        draw_panel(ax, scene, panel)
    for unused in set(np.ravel(axes)) - set(own):
        unused.set_axis_off()
    page.annotate(own[0], caption, legend)
    return own


def projection(
    regions: Regions,
    i: int | str = 0,
    j: int | str = 1,
    *,
    levels: Sequence[float] | None = None,
    truth: Any = None,
    ellipse: bool = False,
    gap: float | None = None,
    straighten: bool = False,
    ax: Axes | None = None,
    legend: bool = True,
    **budget: Any,
) -> Axes:
    """One panel of `corner`: parameter i across and j up.

    If the projection is thin and tilted, `straighten` draws it with the tilt taken out.
    """
    page.check_axes(ax)
    allowance = Allowance(**budget)
    subjects = choose_subjects(regions, levels, ellipse)
    names = subjects[0].region.names
    choice = choose_panels(names, [(i, j)])
    scene = survey(
        subjects, choice.panels, check_truth(truth, names), choose_gap(gap, choice), TOL, allowance
    )
    straighten = straighten and scene.panels[0].shear is not None
    caption = describe(scene, allowance, ellipse, straighten)
    if ax is None and not straighten:
        return draw_corner(scene, choice, caption, legend)[0]
    with page.single(ax, (4.2, 4.2), caption, legend) as target:
        (draw_straightened if straighten else draw_panel)(target, scene, scene.panels[0])
    return target


def choose_gap(gap: float | None, choice: Choice) -> float:
    """A lone panel is large, so it gets finer boxes."""
    return checks.share(gap, "gap") if gap is not None else 0.02 if len(choice.panels) == 1 else 0.05


def draw_corner(scene: Scene, choice: Choice, caption: page.Caption, legend: bool = True) -> np.ndarray:
    """On a new figure. Straightened views of thin panels come last."""
    figure, count = page.new_figure(), len(scene.panels)
    columns = _side(count) if choice.is_triangle else min(count, max(math.ceil(math.sqrt(count)), 3))
    side = {1: 4.2, 2: 2.8, 3: 2.2, 4: 1.9}.get(columns, 1.6)
    thin = [panel for panel in scene.panels if panel.shear]
    if len(thin) > columns and choice.is_triangle:
        caption.notes.append(f"{len(thin)} projections are thin. Choose some (--pairs) to see into them.")
        thin = []
    elif thin:
        caption.notes.append(_on_straightening(len(thin)))
        side = min(side, 3.2)
    size = (side, side) if len(choice.panels[0]) == 2 else (5.4, 0.45 + 0.65 * len(scene.subjects))

    axes = [page.new_axes(figure, size) for _ in range(count + len(thin))]
    for ax, panel in zip(axes[count:], thin, strict=True):
        draw_straightened(ax, scene, panel)
    if choice.is_triangle:
        triangle: list[list[Axes]] = [[] for _ in range(columns)]
        for ax, panel, row, column in zip(axes, scene.panels, *np.tril_indices(columns), strict=False):
            draw_panel(ax, scene, panel, named=(row == columns - 1, column == 0))
            triangle[row].append(ax)
        grids = [triangle, *([[axes[count:]]] if thin else [])]
    else:
        for ax, panel in zip(axes, scene.panels, strict=False):
            draw_panel(ax, scene, panel)
        columns = max(columns, 2)
        grids = [[axes[first : first + columns] for first in range(0, len(axes), columns)]]
    page.arrange(figure, grids, caption, legend)
    return np.array(axes, dtype=object)


def describe(scene: Scene, allowance: Allowance, ellipse: bool, straightened: bool = False) -> page.Caption:
    subjects, names = scene.subjects, scene.boxes[0].names
    series, shown = marks.neutral(subjects), sorted({i for panel in scene.panels for i in panel.parameters})
    is_projected = len(names) > len(scene.panels[0].parameters)
    keys = marks.series_keys(subjects)
    keys += marks.proof_keys(series, "the projection" if is_projected else "the region")
    outer = np.array([box.outer[shown] for box in scene.boxes])
    if len(shown) > 1 and np.isfinite(outer).any() and not straightened:
        keys.append((marks.sample(marks.box_style(series)), "outer box: holds the whole region"))
    pairs = zip(subjects, scene.boxes, strict=True)
    if len(shown) > 1 and any(b.status == "empty" and s.region.search is not None for s, b in pairs):
        keys.append((marks.sample(marks.SEARCH), "search box"))
    if np.isinf(outer).any():
        keys.append((marks.sample(marks.OPEN | {"marker": ">"}), "no bound on this side"))
    if np.isfinite([box.estimate for box in scene.boxes]).any():
        keys.append((marks.sample(marks.estimate_style(series)), wording.estimator(scene.boxes)))
    if scene.truth is not None:
        keys.append(marks.truth_key(subjects, scene.truth))
    if any(subject.ellipsoid for subject in subjects):
        keys.append((marks.sample(marks.ellipse_style(series)), wording.classical(subjects, "F region")))

    notes = wording.on_models(subjects, ellipse) + allowance.notes()
    if not straightened and any(any(panel.lines) for panel in scene.panels):
        notes.append("A set that is too thin to see is drawn as a line.")
    for subject, box in zip(subjects, scene.boxes, strict=True):
        if box.status == "empty":
            notes += map(subject.said, wording.why_empty(box))
        else:
            notes += map(subject.said, of_kind(box.notes, *_TELLING))
        is_open = [i for i in shown if np.isinf(box.outer[i]).any()]
        proven = [i for i in is_open if np.isinf(box.attained[i]).any()]
        unproven = [i for i in is_open if i not in proven]
        cut = [i for i in range(len(names)) if box.at_search[i].any()]
        walls = ["search box"] * (subject.region.search is not None) + ["constraints"] * bool(box.constraints)
        for text, indices in (
            ("The region goes on beyond the view: it is unbounded in {}.", proven),
            ("The region may go on beyond the view: no bound was found for {}.", unproven),
            (f"The {' or the '.join(walls)} cut{'s' * (not box.constraints)} the region in {{}}.", cut),
        ):
            if indices:
                notes.append(subject.said(text.format(_listed([names[i] for i in indices]))))
    title = wording.title_of(subjects, "confidence region")
    return page.Caption(
        f"{title}: projection{'s' * (len(scene.panels) > 1)}" if is_projected else title, keys, notes
    )


def _on_straightening(count: int) -> str:
    which = "panel shows the thin set" if count == 1 else f"{count} panels show the thin sets"
    return f"The last {which} again with the tilt taken out: the data fix that sum far better than its terms."


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _side(panels: int) -> int:
    return math.isqrt(2 * panels)


def _check_axes(axes: Any, choice: Choice) -> np.ndarray:
    grid, count = np.array(axes, dtype=object), len(choice.panels)
    if choice.is_triangle and grid.shape == (_side(count),) * 2:
        grid = grid[np.tril_indices(_side(count))]
    return page.check_panels(grid, count)
