"""For one predictor: the data, and the band that holds every curve of the region."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from spsbox import checks
from spsbox.formulas.frames import new_responses
from spsbox.interval.dyadic import Floats
from spsbox.plot import marks, page, wording
from spsbox.plot.style import INK, INSIDE, Series
from spsbox.plot.subjects import (
    Allowance,
    Regions,
    Subject,
    check_truth,
    choose_subjects,
)
from spsbox.plot.ticks import dress, padded
from spsbox.region.results import Bounds
from spsbox.sums.matching import new_rows
from spsbox.sums.terms import Terms

TOL = 1e-3
_MOST_DOTS, _MOST_VECTOR_DOTS = 50_000, 3000
_TRUE_CURVE = {"color": "#D55E00", "ls": (0, (5, 2)), "lw": 1.4, "zorder": 5}


@dataclass(frozen=True)
class Bands:
    subjects: Sequence[Subject]
    at: Floats
    bounds: list[Bounds]  # one for each subject


def band(
    regions: Regions,
    x: Any = None,
    y: Any = None,
    *,
    span: tuple[float, float] | None = None,
    levels: Sequence[float] | None = None,
    truth: Any = None,
    ellipse: bool = False,
    ax: Axes | None = None,
    legend: bool = True,
    **budget: Any,
) -> Axes:
    """Draw the simultaneous band for the mean response of a model with one predictor, over the data x, y.

    `span` is the predictor's range: by default the data's, or without them its mean ± 2 standard
    deviations. `truth` is the true parameters, `ellipse` adds the classical band; the rest is as in `corner`.
    With a formula, x and y are the frame's own columns, and its transforms are applied here.
    """
    page.check_axes(ax)
    allowance = Allowance(**budget)
    subjects = choose_subjects(regions, levels, ellipse)
    point = check_truth(truth, subjects[0].region.names)
    data = _as_modelled(_check_data(x, y), subjects[0].region.sums.terms)
    bands = find_bands(subjects, data, span, TOL, allowance)
    return draw_bands(bands, data, point, describe(bands, allowance, ellipse), ax, legend)


def check_one_predictor(terms: Terms) -> None:
    if terms.formula and (len(terms.predictors) != 1 or terms.formula.labels):
        raise ValueError(
            "a band needs a formula of one column of numbers, such as y ~ bs(x, df=5), but this one uses "
            f"{list(terms.predictors) or 'none'}" + ", with a factor" * bool(terms.formula.labels)
        )
    if len(terms.predictors) != 1:
        raise ValueError(
            f"a band needs a model with one predictor, but this one has {list(terms.columns) or 'none'}. "
            + (
                "Draw --kind corner or intervals"
                if terms.lags
                else "Choose one with --x; --intercept and --degree add a constant and powers"
            )
        )


def find_bands(
    subjects: Sequence[Subject], data: Floats | None, span: Any, tol: float, allowance: Allowance
) -> Bands:
    terms = subjects[0].region.sums.terms
    for subject in subjects:
        check_one_predictor(subject.region.sums.terms)
    if span is not None:
        span = checks.finite(span, "span")
        if span.shape != (2,) or span[0] >= span[1]:
            raise ValueError(f"span must be (lo, hi) with lo below hi, not {span.tolist()}")
    else:
        values = np.ravel([_typical_range(subject) for subject in subjects]) if data is None else data[:, 0]
        # Beyond the data, a formula's logarithm or spline may have no value.
        span = (
            (values.min(), values.max())
            if _is_formula_curve(terms)
            else padded(values.min(), values.max(), 0.03)
        )
    at = np.linspace(span[0], span[1], 161 if _is_curved(terms) else 61)
    bounds = [
        allowance.spend(1 / (len(subjects) - done), subject.region.predict, at, tol)
        for done, subject in enumerate(subjects)
    ]
    return Bands(subjects, at, bounds)


def describe(bands: Bands, allowance: Allowance, ellipse: bool) -> page.Caption:
    subjects, series = bands.subjects, marks.neutral(bands.subjects)
    keys: list[marks.Key] = [
        (Patch(**_band_style(s.series)), marks.series_label(s)) for s in subjects if s.series
    ]
    keys.append((Patch(**_band_style(series)), "band: proven to hold every curve of the region"))
    keys.append((marks.sample(_fit_style(series)), wording.estimator(bands.bounds, "fit")))
    if any(subject.ellipsoid for subject in subjects):
        keys.append((marks.sample(_classical_style(series)), wording.classical(subjects, "band")))
    notes = wording.on_models(subjects, ellipse)
    if any(bounds.endogenous for bounds in bands.bounds):
        notes.append("The predictor is endogenous, so the model's curve need not follow the data's mean.")
    # For a straight line the upper bound is convex in x and the lower concave, so chords lie outside them.
    if any(_is_curved(subject.region.sums.terms) for subject in subjects):
        notes.append(f"It is proven at {len(bands.at)} evenly spaced values, which straight lines join.")
    for subject, bounds in zip(subjects, bands.bounds, strict=True):
        if bounds.status == "empty":
            notes.append(subject.said("The region is empty, so there is no band."))
        elif np.isinf(bounds.outer).any():
            is_proven = np.isinf(bounds.attained[np.isinf(bounds.outer)]).all()
            why = "it has no finite bound there" if is_proven else "no finite bound was found there"
            notes.append(subject.said(f"The band goes on beyond the view: {why}."))
    notes += allowance.notes()
    return page.Caption(wording.title_of(subjects, "simultaneous band"), keys, notes)


def draw_bands(
    bands: Bands,
    data: Floats | None,
    truth: Floats | None,
    caption: page.Caption,
    ax: Axes | None = None,
    legend: bool = True,
) -> Axes:
    if ax is None:
        caption.notes.insert(0, "The band bounds the mean response; a new observation adds its own noise.")
    with page.single(ax, (5.8, 3.8), caption, legend) as target:
        _draw(target, bands, data, truth, caption)
    return target


def _draw(ax: Axes, bands: Bands, data: Floats | None, truth: Floats | None, caption: page.Caption) -> None:
    sums, at = bands.subjects[0].region.sums, bands.at
    regressors = new_rows(at, sums.terms).rows
    curves: list[tuple[Floats, str, marks.Style]] = []
    for subject, bounds in zip(bands.subjects, bands.bounds, strict=True):
        curves.append((bounds.estimate, "_estimate", _fit_style(subject.series)))
        if subject.ellipsoid is not None:
            reach, style = subject.ellipsoid.reach(regressors), _classical_style(subject.series)
            curves += [(bounds.estimate + side * reach, "_ellipse", style) for side in (-1, 1)]
    if truth is not None:
        curves.append((regressors @ truth, "_truth", _TRUE_CURVE))
        caption.keys.append((marks.sample(_TRUE_CURVE), "true curve"))
    heights = [curve for curve, _, _ in curves] + [bounds.outer.ravel() for bounds in bands.bounds]
    if data is not None:
        heights.append(data[(at[0] <= data[:, 0]) & (data[:, 0] <= at[-1]), 1])
        _draw_data(ax, data, caption)
    finite = np.concatenate([values[np.isfinite(values)] for values in heights])
    lo, hi = padded(finite.min(), finite.max()) if len(finite) else (-1.0, 1.0)
    ax.set(xlim=padded(at[0], at[-1], 0.02) if _is_formula_curve(sums.terms) else at[[0, -1]], ylim=(lo, hi))

    far = 1000 * (hi - lo)  # stands in for infinity
    for subject, bounds in zip(bands.subjects, bands.bounds, strict=True):
        if bounds.status != "empty":
            lower, upper = np.clip(bounds.outer, lo - far, hi + far).T
            ax.fill_between(at, lower, upper, label="_band", **_band_style(subject.series))
    for curve, label, style in curves:
        marks.draw_line(ax, np.column_stack([at, curve]), label, style)
    dress(ax.xaxis, sums.terms.predictors[0])
    dress(ax.yaxis, sums.response or "y")


def _draw_data(ax: Axes, data: Floats, caption: page.Caption) -> None:
    label = "data"
    if len(data) > _MOST_DOTS:
        label = f"data: a random {_MOST_DOTS:,} of {len(data):,} rows"
        data = data[np.random.default_rng(0).choice(len(data), _MOST_DOTS, replace=False)]
    style = {"marker": "o", "ms": 3.5, "mew": 0, "color": INK, "alpha": 0.7, "ls": ""}
    caption.keys.append((marks.sample(style), label))
    if len(data) > _MOST_VECTOR_DOTS:  # behind the band, which they would hide
        style |= {"ms": 1.5, "color": "#999999", "alpha": 0.4, "rasterized": True, "zorder": 0.5}
    marks.draw_line(ax, data, "_data", style)


def _band_style(series: Series | None) -> marks.Style:
    colour, dashes = (INSIDE, "-") if series is None else series[:2]
    return {
        "facecolor": to_rgba(colour, 0.3 if series is None else 0.18),
        "edgecolor": colour,
        "linestyle": dashes,
    }


def _fit_style(series: Series | None) -> marks.Style:
    return {"color": marks.colour_of(series), "lw": 1.6, "zorder": 4}


def _classical_style(series: Series | None) -> marks.Style:
    return marks.ellipse_style(series) | {"ls": (0, (4, 1.5, 1, 1.5)), "path_effects": []}


def _check_data(x: Any, y: Any) -> Floats | None:
    if x is None and y is None:
        return None
    if x is None or y is None:
        raise ValueError("give both x and y, or neither")
    across, up = checks.finite(x, "x"), checks.finite(y, "y")
    if not across.size or across.size != up.size or max(across.shape, default=1) != across.size:
        raise ValueError(
            f"x and y must be columns of one length, not of shapes {across.shape} and {up.shape}"
        )
    return np.column_stack([across.ravel(), up.ravel()])


def _is_formula_curve(terms: Terms) -> bool:
    return terms.columns != terms.predictors


def _is_curved(terms: Terms) -> bool:
    return terms.degree > 1 or _is_formula_curve(terms)


def _as_modelled(data: Floats | None, terms: Terms) -> Floats | None:
    """The data with the response that a formula makes from y."""
    if data is None or terms.formula is None:
        return data
    if len(terms.formula.response_columns) > 1:
        return data  # y can only be the response itself
    response = new_responses(terms.formula, {terms.formula.response_columns[0]: data[:, 1]})
    return np.column_stack([data[:, 0], response])


def _typical_range(subject: Subject) -> tuple[float, float]:
    """The predictor's mean ± 2 standard deviations; without an intercept the sums know only its size."""
    sums = subject.region.sums
    if sums.terms.formula and sums.terms.columns[0] != sums.terms.predictors[0]:
        if (span := sums.terms.formula.span()) is None:
            raise ValueError(
                "the sums do not tell this predictor's range; give the data, or span (--span LO:HI)"
            )
        return span
    count, total, _, squares = sums.moments.matrix(0)[:2, :2].fractions()
    if not sums.terms.intercept:  # the first entry is then the sum of squares
        count, total, squares = Fraction(sums.rows), Fraction(0), count
    mean = total / (count or 1)
    spread = 2 * math.sqrt(max(squares / (count or 1) - mean**2, Fraction(0)))
    return float(mean) - spread, float(mean) + spread
