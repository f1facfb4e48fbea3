"""Plain words for why a result is infinite, empty or looser than asked, and what would help."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from spsbox.geometry.model import Model
from spsbox.interval.dyadic import Floats
from spsbox.notes import Kind, Note
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import is_finite
from spsbox.runtime.budget import Budget

MEAN_RESPONSE = Note(
    Kind.MEANING, "These intervals bound the mean response, not a new observation, which adds its own noise."
)
VALID = "The result is valid, but looser than asked."
_SEARCH = "give a search box (--search, or search=)"
_MOST_NAMED = 12
_LARGEST = int(np.finfo(np.float64).max)


def on_extent(
    extent: Extent, search: Floats | None, names: Sequence[str], labels: Sequence[str], budget: Budget
) -> tuple[str, ...]:
    """`names` are the parameters', `labels` the directions'."""
    model = extent.model
    if extent.is_empty:
        return _stopped(budget, settled=True) + empty(model, search)
    notes = list(_stopped(budget, extent.is_settled))
    if model.is_everything:
        whole = "unbounded: it is the whole space" if search is None else "the whole search box"
        return (*notes, Note(Kind.UNBOUNDED, f"The region is {whole}. {_ties(model)} {_more_rows(model)}"))
    if model.lacks_frame:
        return (
            *notes,
            Note(
                Kind.UNBOUNDED,
                "These sums cannot be shown to fix all parameters (too few rows, or collinear columns), so "
                f"nothing could be ruled out. {_more_rows(model)}",
            ),
        )
    notes += _collinear(model, names)
    proven = _listed(labels[face.index] for face in extent.faces if face.attained == math.inf)
    infinite = [face for face in extent.faces if not is_finite(face.outer) and face.attained < math.inf]
    if extent.holds_open_cone:
        notes.append(
            Note(
                Kind.UNBOUNDED,
                f"The region is unbounded in {proven}: under the plain norm, enough of the perturbed sums "
                "outgrow the unperturbed one in some direction. Use the whitened norm "
                "(--norm whitened), "
                f"or {_SEARCH}.",
            )
        )
    elif extent.escapes:
        involved = np.any([direction != 0 for direction in extent.escapes], axis=0)
        notes.append(
            Note(
                Kind.UNBOUNDED,
                f"The region is unbounded in {proven}: too few rows inform on "
                f"{_listed(np.array(names)[involved])} for this level, so enough sign rows cannot tell those "
                f"values apart. {_more_rows(model)}",
            )
        )
    elif proven:
        notes.append(
            Note(Kind.UNBOUNDED, f"The region is unbounded in {proven}. Drop a column, or {_SEARCH}.")
        )
    if infinite:
        remedy = _more_rows(model) if model.whitened else f"Use --norm whitened, or {_SEARCH}."
        seems = " The region appears to be unbounded." if extent.seems_unbounded else ""
        notes.append(
            Note(
                Kind.UNBOUNDED,
                f"No finite bound was proven for {_listed(labels[f.index] for f in infinite)}."
                f"{seems} {remedy}",
            )
        )
    notes += _looseness(extent, budget)
    own = [face for face in extent.faces if is_finite(face.limit) and face.outer == face.limit]
    if own:
        sides = (f"{'upper' if face.sign > 0 else 'lower'} {labels[face.index]}" for face in own)
        notes.append(
            Note(Kind.SEARCH, f"These bounds are the search box's own, not the data's: {_listed(sides)}.")
        )
    if any(is_finite(face.outer) and not -_LARGEST <= face.outer <= _LARGEST for face in extent.faces):
        notes.append(
            Note(
                Kind.LOOSE,
                "Some bounds lie beyond the range of doubles and are rounded outward. Rescale the columns.",
            )
        )
    if model.cone_need > 0:
        notes.append(
            Note(
                Kind.PERFECT_FIT,
                "The fit is perfect, or the residuals cancel under the signs, so the region has no width.",
            )
        )
    return tuple(notes)


def on_paving(
    axes: Extent,
    search: Floats | None,
    names: Sequence[str],
    budget: Budget,
    status: str,
    stopped_by: str,
    whitened: bool,
    is_flat: bool,
) -> tuple[str, ...]:
    model = axes.model
    if status == "empty":
        return empty(model, search)
    notes = list(_stopped(budget, stopped_by != "time"))
    if stopped_by == "memory":
        notes.append(Note(Kind.LOOSE, f"Stopped at the memory limit of {budget.megabytes:g} MB. {VALID}"))
    if stopped_by == "resolution":
        notes.append(Note(Kind.LOOSE, f"Stopped at the finest boxes that the paving can hold. {VALID}"))
    if stopped_by and not whitened and not budget.interrupted and model.n > 1:
        notes.append(
            Note(
                Kind.ADVICE,
                "If the region is thin and tilted, boxes along the axes fit it badly: "
                'try --frame whitened (frame="whitened").',
            )
        )
    if is_flat:
        notes.append(
            Note(
                Kind.PERFECT_FIT,
                "The fit is perfect, or the residuals cancel under the signs, so the region has no volume.",
            )
        )
    if any(is_finite(face.limit) and face.outer == face.limit for face in axes.faces):
        notes.append(
            Note(Kind.SEARCH, "The search box cuts the region; the paving covers the part inside it.")
        )
    return (*notes, *_collinear(model, names))


def empty(model: Model, search: Floats | None) -> tuple[str, ...]:
    if model.is_nothing and model.ties:
        return (Note(Kind.EMPTY, f"The region is empty. {_ties(model)} {_more_rows(model)}"),)
    if search is not None and not model.is_nothing:
        return (
            Note(
                Kind.EMPTY,
                "No point of the search box is in the region. Widen the search box, or leave it out.",
            ),
        )
    return (
        Note(
            Kind.EMPTY,
            "The region is empty: the fit is perfect, and the seeded order broke the ties against it.",
        ),
    )


def _stopped(budget: Budget, settled: bool) -> tuple[str, ...]:
    if settled or not budget.stop[0]:
        return ()
    if budget.interrupted:
        return (Note(Kind.INTERRUPTED, f"Interrupted. {VALID}"),)
    return (Note(Kind.TIME, f"Stopped at the time limit of {budget.seconds:g} s. {VALID}"),)


def _looseness(extent: Extent, budget: Budget) -> list[str]:
    faces = [face for face in extent.faces if not face.is_done and is_finite(face.outer)]
    if not faces:
        return []
    shares = [
        (face.outer - face.attained) / (face.outer + face.opposite.outer)
        for face in faces
        if is_finite(face.attained) and is_finite(face.opposite.outer) and face.outer > -face.opposite.outer
    ]
    if len(shares) < len(faces):
        return [Note(Kind.LOOSE, "No point inside was proven near some bounds, so they may be far too wide.")]
    cause = "" if budget.stop[0] else "The tolerance is finer than the arithmetic can prove here. "
    return [
        Note(
            Kind.LOOSE,
            f"{cause}Each finite bound is too wide by at most {1.05 * float(max(shares)):.2g} of its "
            "interval.",
        )
    ]


def _collinear(model: Model, names: Sequence[str]) -> list[str]:
    notes: list[str] = []
    for direction in model.null.T[:_MOST_NAMED]:
        involved = np.array(names)[direction != 0]
        notes.append(
            Note(Kind.COLLINEAR, f"Column {involved[0]} is zero in every row, so the data say nothing of it.")
            if len(involved) == 1
            else Note(
                Kind.COLLINEAR,
                f"Columns {_listed(involved)} are collinear, so the data fix only combinations "
                "of them, and the estimate is one of many.",
            )
        )
    return notes


def _ties(model: Model) -> str:
    return (
        f"With so few rows, {model.ties} of the {model.moments.m - 1} perturbed sums equal the unperturbed "
        "one everywhere, and the seeded order of ties decides. The level is still exact."
    )


def _more_rows(model: Model) -> str:
    """A sign row is of no use along a direction that k rows see with probability 2^(1 − k)."""
    rows = math.ceil(math.log2(model.moments.m / model.q)) + 3
    in_all = f", and the model about {2 * model.n + rows - 2} in all" if model.n > 1 else ""
    return (
        f"At this level each parameter needs about {rows} or more rows (or groups) that inform on it"
        f"{in_all}: add rows, drop columns, lower the level, or {_SEARCH}."
    )


def _listed(items: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more
