"""A hypothesis' p-value is (1 + c) / m, where c is the most sign rows above row 0 at any of its points."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from spsbox.geometry.domain import Domain
from spsbox.geometry.flats import Flats
from spsbox.geometry.model import Model
from spsbox.geometry.slides import slides_along, slides_along_lines
from spsbox.geometry.space import Space
from spsbox.queries.hull.ranges import BRIEF
from spsbox.queries.membership import count_exactly
from spsbox.runtime.budget import Budget, Stopped, checkpoint
from spsbox.solver.subsets.counting import most_holding

EXACT_BELOW = 0.2  # a larger p-value is not worth a long search
_LONG_QUOTA = 2e10  # several seconds


class Count(NamedTuple):
    """Proven bounds on c."""

    upper: int
    attained: int

    def is_settled(self, model: Model) -> bool:
        """Is c known, or known to be too large to matter at this level or any usual one?"""
        is_large = self.attained >= model.q and self.attained + 1 >= EXACT_BELOW * model.moments.m
        return is_large or self.attained == self.upper


def most_above(model: Model, domain: Domain, budget: Budget, effort: float = 1.0) -> Count:
    """Over the points of a domain. `effort` scales the work that a large count gets."""
    if domain.is_empty:
        return Count(0, 0)
    tied = model.q - model.need
    count = Count(tied + len(model.live), tied)
    if not model.lacks_frame and len(model.live):
        with suppress(Stopped):
            for better in _counts(model, domain, budget, effort, count):
                count = better
    return count


def _counts(model: Model, domain: Domain, budget: Budget, effort: float, count: Count) -> Iterator[Count]:
    """Ever better bounds."""
    checkpoint()
    tied = count.attained
    space = Space(model, domain)
    if not space.dimension:
        exactly = tied + count_exactly(model, space.frame.centre, model.live)
        yield Count(exactly, exactly)
        return
    if model.fit.vanishing.any() and domain.contains(model.fit.exact_estimate):
        exactly = tied + int(model.holding_at_estimate.sum())  # no other point can have more, if convex
        count = Count(exactly if model.norm.is_convex else count.upper, exactly)

    flats = Flats(model, domain)
    quota = effort * max(BRIEF, 1000.0 * model.n**3)
    while True:
        known = len(flats.found)
        slides = slides_along_lines(space) + [s for flat in flats.found for s in slides_along(space, flat)]
        usable = [(slide.ends, slide.unchanged) for slide in slides]
        (found,) = budget.map(
            lambda task: most_holding(space.quadrics, space.walls, *task, budget.stop),
            [(usable, quota)],
            quota <= BRIEF,
        )
        count = Count(min(count.upper, tied + found.upper), max(count.attained, tied + found.attained))
        yield count
        if budget.spent() or count.upper == count.attained:
            break
        if found.unbounded:
            flats.examine(tuple(sorted(found.unbounded)))
        if len(flats.found) == known:
            if count.is_settled(model) or quota >= _LONG_QUOTA:
                break
            quota = _LONG_QUOTA
    if not count.is_settled(model) and model.can_be_more_precise and not budget.stop[0]:
        finer = most_above(model.precise(), domain, budget, effort)
        yield Count(min(count.upper, finer.upper), max(count.attained, finer.attained))
