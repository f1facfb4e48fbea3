"""Plain words for why a result is infinite, empty or looser than asked, and what would help."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from spsbox.geometry.domain import Domain, is_finite
from spsbox.geometry.model import Model
from spsbox.notes import Kind, Note
from spsbox.queries.hull.faces import LARGEST, Face
from spsbox.queries.hull.ranges import Ranges
from spsbox.runtime.budget import Budget

MEAN_RESPONSE = Note(
    Kind.MEANING, "These intervals bound the mean response, not a new observation, which adds its own noise."
)
VALID = "The result is valid, but looser than asked."
_SEARCH = "give a search box (--search, or search=)"
_PERFECT = "The fit is perfect, or the residuals cancel under the signs, so the region has no"
_MOST_NAMED = 12
_LARGEST = int(LARGEST)


class Words(NamedTuple):
    """What the notes need to know of a region beyond its geometry."""

    names: tuple[str, ...]  # of the parameters
    is_grouped: bool = False
    is_constrained: bool = False


class _Side(NamedTuple):
    face: Face
    label: str


def on_extent(extent: Ranges, words: Words, labels: Sequence[str], budget: Budget) -> tuple[str, ...]:
    """`labels` are the directions'."""
    return on_extents([extent], words, labels, budget)


def on_extents(
    extents: Sequence[Ranges], words: Words, labels: Sequence[str], budget: Budget
) -> tuple[str, ...]:
    """For several regions from the same sums. `labels` run through the directions of all."""
    model, domain = extents[0].model, extents[0].domain
    if all(extent.is_empty for extent in extents):
        return empty(model, domain, words)
    notes = list(stopped(budget, all(extent.is_settled for extent in extents)))
    if all(extent.model.is_everything for extent in extents):
        limited = "all that the constraints allow" if words.is_constrained else "the whole search box"
        whole = "unbounded: it is the whole space" if domain.is_whole else limited
        return (*notes, Note(Kind.UNBOUNDED, f"The region is {whole}. {_ties(model)} {_more_rows(model)}"))
    names = iter(labels)
    late = [name for e in extents for name in islice(names, len(e.faces) // 2) if e.model.fit.is_blank]
    if late:
        return (*notes, Note(Kind.LOOSE, f"The search had not begun for {listed(late)}. Allow more time."))
    if any(extent.model.lacks_frame for extent in extents):
        text = (
            "These sums cannot be shown to fix all parameters (too few rows, or collinear columns), so "
            f"nothing could be ruled out. {_more_rows(model)}"
        )
        return (*notes, Note(Kind.UNBOUNDED, text))
    owners = [(extent, face) for extent in extents for face in extent.faces]
    sides = [_Side(face, labels[i // 2]) for i, (extent, face) in enumerate(owners) if not extent.is_empty]
    if lost := [labels[i // 2] for i, (extent, _) in enumerate(owners) if extent.is_empty]:
        notes.append(Note(Kind.EMPTY, f"For {listed(lost)}: {empty(model, domain, words)[0]}"))
    notes += _collinear(model, words.names)
    notes += (Note(Kind.UNBOUNDED, text) for text in _unbounded(extents, sides, words, budget))
    notes += (Note(Kind.LOOSE, text) for text in _looseness([side.face for side in sides], budget))
    if own := [f"{'upper' if f.sign > 0 else 'lower'} {label}" for f, label in sides if f.is_at_limit]:
        whose = "constraints'" if words.is_constrained else "search box's"
        notes.append(Note(Kind.SEARCH, f"These bounds are the {whose} own, not the data's: {listed(own)}."))
    if model.cone_need > 0:
        notes.append(Note(Kind.PERFECT_FIT, f"{_PERFECT} width."))
    return tuple(notes)


def on_paving(
    axes: Ranges, words: Words, budget: Budget, status: str, stopped_by: str, whitened: bool
) -> tuple[str, ...]:
    model = axes.model
    if status == "empty":
        return empty(model, axes.domain, words)
    notes = list(stopped(budget, stopped_by != "time"))
    if stopped_by == "memory":
        notes.append(Note(Kind.LOOSE, f"Stopped at the memory limit of {budget.megabytes:g} MB. {VALID}"))
    if stopped_by == "resolution":
        notes.append(Note(Kind.LOOSE, f"Stopped at the finest boxes that the paving can hold. {VALID}"))
    if stopped_by and not whitened and not budget.interrupted and model.n > 1:
        text = (
            "If the region is thin and tilted, boxes along the axes fit it badly: "
            'try --frame whitened (frame="whitened").'
        )
        notes.append(Note(Kind.ADVICE, text))
    if model.is_apex_alone:
        notes.append(Note(Kind.PERFECT_FIT, f"{_PERFECT} volume."))
    if words.is_constrained:
        notes.append(
            Note(Kind.SEARCH, "The paving covers the part of the region that meets the constraints.")
        )
    elif any(face.is_at_limit for face in axes.faces):
        notes.append(
            Note(Kind.SEARCH, "The search box cuts the region; the paving covers the part inside it.")
        )
    return (*notes, *_collinear(model, words.names))


def empty(model: Model, domain: Domain, words: Words) -> tuple[str, ...]:
    has_spare_instruments = len(model.fit.equations.instruments) > model.n
    if model.is_nothing and model.ties:
        text = f"The region is empty. {_ties(model)} {_more_rows(model)}"
    elif not (domain.is_whole or model.is_nothing):
        text = (
            "No point that meets the constraints is in the region, which speaks against them or the model."
            if words.is_constrained
            else "No point of the search box is in the region. Widen the search box, or leave it out."
        )
        text += " Spare instruments that disagree can also cause this." * has_spare_instruments
    elif has_spare_instruments and not model.fit.vanishing.any():
        text = (
            "The region is empty: no parameters agree with all the instruments at once. This speaks against "
            "the model, or against an instrument being independent of the noise."
        )
    else:
        text = "The region is empty: the fit is perfect, and the seeded order broke the ties against it."
    return (Note(Kind.EMPTY, text),)


def stopped(budget: Budget, settled: bool) -> tuple[str, ...]:
    if settled or not budget.stop[0]:
        return ()
    if budget.interrupted:
        return (Note(Kind.INTERRUPTED, f"Interrupted. {VALID}"),)
    return (Note(Kind.TIME, f"Stopped at the time limit of {budget.seconds:g} s. {VALID}"),)


def listed(items: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more


def _unbounded(extents: Sequence[Ranges], sides: list[_Side], words: Words, budget: Budget) -> Iterator[str]:
    model = extents[0].model
    escapes = [flat for extent in extents for flat in extent.escapes]
    if proven := listed(label for face, label in sides if face.attained == math.inf):
        start = f"The region is unbounded in {proven}"
        if cones := [extent.model for extent in extents if extent.holds_open_cone]:
            yield f"{start}: {_why_open_cone(cones[0])}"
        elif words.is_grouped and any(flat.unchanged.all() for flat in escapes):
            yield (
                f"{start}: only one group's rows inform on that group's own effect, and since they share "
                "their signs, changing it moves all sums alike. No amount of rows in the group would bound "
                "it; the other parameters do not suffer."
            )
        elif escapes:
            involved = np.array(words.names)[np.any([flat.direction != 0 for flat in escapes], axis=0)]
            yield (
                f"{start}: too few rows inform on {listed(involved)} for this level, so the data "
                f"cannot rule out any of those values. {_more_rows(model)}"
            )
        else:
            yield f"{start}. Drop a column, or {_SEARCH}."
    if infinite := listed(label for f, label in sides if not is_finite(f.outer) and f.attained < math.inf):
        remedy = _more_rows(model) if model.norm.whitens else f"Use --norm whitened, or {_SEARCH}."
        if model.fit.equations.is_instrumented:
            remedy = f"The instruments may be weak. {remedy}"
        seems = " The region appears to be unbounded." * any(extent.seems_unbounded for extent in extents)
        remedy = "Allow more time." if budget.stop[0] and not seems else remedy
        yield f"No finite bound was proven for {infinite}.{seems} {remedy}"


def _why_open_cone(model: Model) -> str:
    if not model.norm.whitens:
        return (
            "under the plain norm, enough randomly signed copies fit worse than the data in some "
            f"direction. Use the whitened norm (--norm whitened), or {_SEARCH}."
        )
    if model.fit.equations.is_instrumented:
        aim = " Asking about one coefficient (spsbox intervals --of, or intervals()) needs less strength."
        return (
            "the instruments are too weak for this level. They explain the endogenous regressors no better "
            "than they would with random signs, so no value, however far, can be ruled out. Find stronger "
            f"instruments, add rows, or lower the level.{aim * model.norm.is_projection}"
        )
    return (
        "a few rows weigh too much in the fit for so sharp a focus. Give a larger weight (weight=1 is no "
        "focus), or use box."
    )


def _looseness(faces: list[Face], budget: Budget) -> Iterator[str]:
    loose = [face for face in faces if not face.is_done and is_finite(face.outer)]
    shares = [
        (face.outer - face.attained) / (face.outer + face.opposite.outer)
        for face in loose
        if is_finite(face.attained) and is_finite(face.opposite.outer) and face.outer > -face.opposite.outer
    ]
    if len(shares) < len(loose):
        yield "No point inside was proven near some bounds, so they may be far too wide."
    elif loose:
        cause = "" if budget.stop[0] else "The tolerance is finer than the arithmetic can prove here. "
        most = 1.05 * float(max(shares))
        yield f"{cause}Each finite bound is too wide by at most {most:.2g} of its interval."
    if any(is_finite(face.outer) and not -_LARGEST <= face.outer <= _LARGEST for face in faces):
        yield (
            "Some bounds lie beyond the range of doubles: outer ones are rounded outward, and attained ones "
            "stop at the largest double. Rescale the columns."
        )


def _collinear(model: Model, names: Sequence[str]) -> Iterator[str]:
    for direction in model.null.T[:_MOST_NAMED]:
        involved = np.array(names)[direction != 0]
        text = (
            f"Column {involved[0]} is zero in every row, so the data say nothing of it."
            if len(involved) == 1
            else f"Columns {listed(involved)} are collinear, so the data fix only combinations of them, "
            "and the estimate is one of many."
        )
        yield Note(Kind.COLLINEAR, text)


def _ties(model: Model) -> str:
    decides = "ties count for the region" if model.wins_ties[1:].all() else "the seeded order of ties decides"
    return (
        f"With so few rows, {model.ties} of the {model.moments.m - 1} randomly signed copies fit as the "
        f"data do everywhere, and {decides}. The level still holds."
    )


def _more_rows(model: Model) -> str:
    """A sign row is of no use along a direction that k rows see with probability 2^(1 − k)."""
    rows = math.ceil(math.log2(model.moments.m / model.q)) + 3
    in_all = f", and the model about {2 * model.n + rows - 2} in all" if model.n > 1 else ""
    return (
        f"At this level each parameter needs about {rows} or more rows (or groups) that inform on it"
        f"{in_all}: add rows, drop columns, lower the level, or {_SEARCH}."
    )
