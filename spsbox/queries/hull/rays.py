"""Looks along lines through the region, in plain floating point, for what its range alone does not tell."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spsbox.geometry.domain import Slab
from spsbox.interval.dyadic import Floats
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import Face
from spsbox.queries.hull.ranges import Ranges
from spsbox.runtime.budget import Budget

_STEADY = 3.0  # the most that a bound may shrink by without a note


def gap_between_rays(
    ranges: Ranges, face: Face, tol: float, budget: Budget
) -> tuple[Fraction, Fraction] | None:
    """An open interval of wᵀp that is proven to miss the region, for an upper face that is infinite."""
    guess = _approx_gap(ranges, face)
    if guess is None or budget.spent():
        return None
    start, middle, end = (Fraction(ranges.free[1].to_value(face, value)) for value in guess)
    direction, reached = ranges.directions[[face.index]], []
    for sides, inward in (((start, middle), 1), ((middle, end), 0)):
        part = Extent(ranges.model, ranges.domain.meet([Slab.of(direction.fractions(), *sides)]), direction)
        part.tighten(tol, budget, until_finite=True)
        edge = part.faces[inward]
        reached.append(sides[1 - inward] if part.is_empty else edge.sign * Fraction(edge.outer))
    return (reached[0], reached[1]) if reached[0] < middle < reached[1] else None


def _approx_gap(ranges: Ranges, face: Face) -> tuple[float, float, float] | None:
    """On the line where Z_0 is least for each wᵀd: the place most surely outside, and one on each side."""
    space, view = ranges.free
    direction, own = view.direction(face), space.maps.mid[0]
    size = len(direction)
    system = np.block([[own[:, :-1].T @ own[:, :-1], direction[:, None]], [direction, 0.0]])
    targets = np.column_stack([np.eye(size + 1)[-1], np.append(-own[:, :-1].T @ own[:, -1], 0.0)])
    line = np.vstack([np.linalg.lstsq(system, targets)[0][:-1], [0.0, 1.0]])
    forms = line.T @ space.quadrics.forms @ line
    roots = np.sort(_roots(forms), axis=None)
    roots = roots[np.abs(roots) < 1e100]
    roots = roots[:: max(len(roots) // 512, 1)]
    places = np.column_stack([(roots[1:] + roots[:-1]) / 2, np.ones(max(len(roots) - 1, 0))])
    counts = (np.einsum("pa,jab,pb->pj", places, forms, places) < 0).sum(axis=1)
    if not len(counts) or counts.min() >= space.model.need:
        return None
    lowest = np.flatnonzero(counts == counts.min())
    middle, inside = places[lowest[len(lowest) // 2], 0], places[counts >= space.model.need, 0]
    start, end = inside[inside < middle].max(initial=roots[0]), inside[inside > middle].min(initial=roots[-1])
    return start - (end - start) / 8, middle, end + (end - start) / 8


def rests_on_few_rows(ranges: Ranges) -> bool:
    """Would a few sign rows fewer, as another seed may well give, bring a bound much nearer?"""
    space, need = ranges.free[0], ranges.model.need
    fewer = need + math.ceil(2 * math.sqrt(max(need, 0)))
    for face in ranges.faces:
        if face.witness is not None and face.witness[0] is space.frame and fewer <= len(space.quadrics):
            line = np.zeros((space.dimension + 1, 2))
            line[:-1, 0], line[-1, 1] = face.witness[1], 1.0
            forms = line.T @ space.quadrics.forms @ line
            roots = _roots(forms)
            exits = np.where(forms[:, 1, 1] < 0, np.where(roots > 0, roots, np.inf).min(axis=0), 0.0)
            if 0 < _STEADY * np.sort(exits)[-fewer] < 1:
                return True
    return False


def _roots(forms: Floats) -> Floats:
    """(2, quadrics): where each (2, 2) form is zero on (t, 1); NaN where it is not."""
    square, half, constant = forms[:, 0, 0], forms[:, 0, 1], forms[:, 1, 1]
    with np.errstate(all="ignore"):
        return (np.array([[-1.0], [1.0]]) * np.sqrt(half * half - square * constant) - half) / square
