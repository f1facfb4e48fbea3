"""Runs the queries on a region, and turns what they prove into the fields of its results."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from spsbox.geometry.domain import Domain, Slab, normals
from spsbox.geometry.fit import Fit
from spsbox.geometry.focus import Focuser
from spsbox.geometry.frame import Point
from spsbox.geometry.model import Model
from spsbox.geometry.norms import named_norm
from spsbox.interval.dyadic import BigInts, Dyadic, round_down, round_nearest, round_up
from spsbox.notes import Kind, Note
from spsbox.queries import reasons
from spsbox.queries.certificate.writing import Certificate
from spsbox.queries.hull import rays
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import as_doubles
from spsbox.queries.hull.inner_box import inner_box
from spsbox.queries.membership import Membership
from spsbox.queries.projection.projector import Projector
from spsbox.queries.significance import EXACT_BELOW, Count, most_above
from spsbox.region import linear
from spsbox.region.settings import Settings
from spsbox.runtime.budget import Budget, Stopped, checkpoint, current
from spsbox.sums.rounding import on_rounding
from spsbox.sums.sums import Sums

Fields = dict[str, Any]
Outcome = TypeVar("Outcome")
_TEST_EFFORT = 50.0  # of one test, over one row of a table


class Directions(NamedTuple):
    """Each w is a row of `rows` over its divisor."""

    rows: Dyadic
    divisors: Sequence[int]
    labels: tuple[str, ...]

    @classmethod
    def numbered(cls, rows: np.ndarray, noun: str) -> Directions:
        if len(rows) == 0:
            raise ValueError(f"there is no {noun} to bound")
        return cls(Dyadic.of(rows), [1] * len(rows), tuple(f"{noun} {row + 1}" for row in range(len(rows))))

    @classmethod
    def of_weights(cls, weights: list[list[Fraction]], labels: tuple[str, ...]) -> Directions:
        points = [Point.of(row) for row in weights]
        rows = Dyadic.join([point.numerators[None] for point in points], axis=0)
        return cls(rows, [point.denominator for point in points], labels)

    def as_doubles(self) -> np.ndarray:
        rows = (Point(self.rows[i], divisor).fractions() for i, divisor in enumerate(self.divisors))
        return np.array([[round_nearest(weight) for weight in row] for row in rows])


class Shared:
    """What all regions of the same sums have in common. It is built when first needed, within a budget."""

    def __init__(self, sums: Sums, blank: bool = False) -> None:
        self.sums = sums
        if blank:
            self.fit = Fit(sums.moments, sums.rows, blank=True)

    @property
    def has_fit(self) -> bool:
        return "fit" in vars(self)

    @cached_property
    def fit(self) -> Fit:
        return Fit.of(self.sums.moments, self.sums.rows)

    @cached_property
    def focuser(self) -> Focuser:
        return Focuser(self.fit, self.sums.grouped)


class Answers:
    def __init__(self, shared: Shared, settings: Settings) -> None:
        self.shared, self._sums, self._settings = shared, shared.sums, settings
        names, text = self._sums.names, settings.constraints
        self._constraints = linear.slabs(text, names)[:2] if text else ([], ())
        self.domain = Domain.of(len(names), settings.search, self._constraints[0])
        if self.domain.is_empty:
            within = "" if Domain(len(names), self._constraints[0]).is_empty else " within the search box"
            raise ValueError(
                f"no parameters{within} satisfy all the constraints: {reasons.listed(self._constraints[1])}"
            )
        self.words = reasons.Words(names, self._sums.grouped, bool(text))

    @cached_property
    def model(self) -> Model:
        settings = self._settings
        if settings.focus is not None and settings.weight is not None:
            return self._focused(settings.focus.ints, settings.weight)
        return Model(named_norm(settings.norm, self.shared.fit), settings.q, self._sums.wins_ties)

    @cached_property
    def blank(self) -> Answers:
        """Answers that know only the domain, for when the budget ends before there are quadrics."""
        return Answers(Shared(self._sums, blank=True), self._settings)

    def within(self, budget: Budget, query: Callable[[Answers], Outcome]) -> Outcome:
        """The query's outcome. If the budget stops it before it has one, the blank answers' is valid too."""
        with budget:
            try:
                return query(self)
            except Stopped:
                with budget.finishing():
                    return query(self.blank)

    @cached_property
    def membership(self) -> Membership:
        return Membership(self.model)

    @cached_property
    def projector(self) -> Projector:
        return Projector(self.model, self.domain, self.words)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        fit = self.shared.fit
        with current().finishing():
            has_residuals = fit.has_frame and not fit.interpolates
            rounding = on_rounding(fit.moments, fit.estimate) if has_residuals else ()
            return (*self._on_estimate(), *rounding, *self._sums.notes)

    def completed(self, fields: Fields, *notes: str) -> Fields:
        """With the fields and notes that every result of this region has."""
        sums, settings = self._sums, self._settings
        common = {
            "m": sums.m,
            "q": settings.q,
            "norm": settings.norm,
            "seed": sums.seed,
            "rows": sums.rows,
            "response": sums.response,
            "intercept": sums.terms.intercept,
            "endogenous": sums.endogenous,
            "instruments": sums.instruments,
            "balanced": sums.balanced,
            "constraints": settings.constraints,
        }
        return common | fields | {"notes": (*fields["notes"], *notes, *self.notes)}

    def certificate(self, path: Any) -> Certificate | None:
        return None if path is None else Certificate(path, self._sums)

    def box(self, tol: float, budget: Budget, proof: Certificate | None = None) -> Fields:
        extent = Extent(self.model, self.domain, keeps_logs=proof is not None)
        extent.tighten(tol, budget)
        at_search = np.reshape([face.is_at_limit and not extent.is_empty for face in extent.faces], (-1, 2))
        with budget.finishing():
            fields = self._ranges([extent], None, self._sums.names, budget, proof)
            fields |= {"estimate": self.model.estimate.copy(), "at_search": at_search}
        try:
            return fields | {"inner": inner_box(extent)}
        except Stopped:
            notes = tuple(dict.fromkeys((*reasons.stopped(budget, False), *fields["notes"])))
            return fields | {
                "inner": np.full_like(fields["outer"], np.nan),
                "status": "budget",
                "notes": notes,
            }

    def bounds(
        self,
        directions: Directions,
        tol: float,
        budget: Budget,
        with_gaps: bool,
        proof: Certificate | None = None,
    ) -> Fields:
        extent = Extent(self.model, self.domain, directions.rows, proof is not None)
        extent.tighten(tol, budget)
        return self._along([extent], directions, tol, budget, with_gaps, proof)

    def intervals(
        self,
        directions: Directions,
        weight: float | None,
        tol: float,
        budget: Budget,
        proof: Certificate | None = None,
    ) -> Fields:
        """Each direction under its own focus. All intervals come before any p-value, should time run out."""
        rows = [directions.rows[[index]] for index in range(len(directions.labels))]
        weights, extents, counts, shaky = [], [], [], []
        focuser = self.shared.focuser
        for row, label in zip(rows, directions.labels, strict=True):
            try:
                checkpoint()
                chosen = weight or focuser.weight(row.ints)
                extent = Extent(self._focused(row.ints, chosen), self.domain, row, proof is not None)
                extent.tighten(tol, budget)
            except Stopped:  # no cheaper norm may stand in: the time taken so far depends on the response
                with budget.finishing():
                    chosen, extent = (
                        weight or 1.0,
                        Extent(self.blank.model, self.domain, row, proof is not None),
                    )
            with suppress(Stopped):
                shaky += [label] * (not extent.model.lacks_frame and rays.rests_on_few_rows(extent))
            extent.free_memory()
            weights.append(chosen)
            extents.append(extent)
        for row, extent in zip(rows, extents, strict=True):
            count = Count(self._sums.m - 1, 0)
            with suppress(Stopped):
                checkpoint()
                zero = self.domain.meet([Slab.of(row.fractions(), Fraction(0), Fraction(0))])
                count = most_above(extent.model, zero, budget)
            if extent.is_empty or any(face.outer < 0 for face in extent.faces):
                count = count._replace(upper=min(count.upper, self._settings.q - 1))
            counts.append(count)
        fields = self._along(extents, directions, tol, budget, with_gaps=True, proof=proof)
        if shaky:
            text = (
                f"The interval for {reasons.listed(shaky)} rests on very few of the random sign draws, so "
                "another seed may give a very different width. It is valid all the same; a larger m, such as "
                "--m 1000 (m=1000), steadies it. Do not choose a seed by its result."
            )
            fields["notes"] += (Note(Kind.ADVICE, text),)
        uppers, attained = self._p_values(counts, fields, [extent.model for extent in extents], budget)
        return fields | {"p_value": uppers, "p_attained": attained, "focus_weights": np.array(weights)}

    def test(self, slabs: list[Slab], directions: Directions, weight: float | None, budget: Budget) -> Fields:
        rows = normals(slabs, len(self._sums.names))
        weight = weight or self.shared.focuser.weight(rows)
        model, domain = self._focused(rows, weight), self.domain.meet(slabs)
        fields: Fields = {"status": "converged", "notes": (), "norm": "focused", "focus_weight": weight}
        if domain.is_empty:
            text = "The constraints or the search box rule the hypothesis out, whatever the data say."
            fields["notes"] = (Note(Kind.SEARCH, text),)
        upper, attained = self._p_values(
            [most_above(model, domain, budget, _TEST_EFFORT)], fields, [model], budget
        )
        own = {"p_value": float(upper[0]), "attained": float(attained[0])}
        return fields | own | {"names": directions.labels, "estimate": self._estimate(directions)}

    def _focused(self, directions: BigInts, weight: float) -> Model:
        return Model(self.shared.focuser.norm(directions, weight), self._settings.q, self._sums.wins_ties)

    def _p_values(
        self, counts: list[Count], fields: Fields, models: list[Model], budget: Budget
    ) -> np.ndarray:
        """From above, then from below. Marks the fields if one that matters is not exact."""
        if not all(map(Count.is_settled, counts, models)):
            text = f"A p-value that may be below {EXACT_BELOW} is only proven from above. {reasons.VALID}"
            notes = (*fields["notes"], *reasons.stopped(budget, False), Note(Kind.LOOSE, text))
            fields["notes"] = tuple(dict.fromkeys(notes))
            fields["status"] = "budget" if fields["status"] == "converged" else fields["status"]
        return np.array([[round_nearest(Fraction(1 + c, self._sums.m)) for c in count] for count in counts]).T

    def _along(
        self,
        extents: list[Extent],
        directions: Directions,
        tol: float,
        budget: Budget,
        with_gaps: bool,
        proof: Certificate | None,
    ) -> Fields:
        with budget.finishing():
            fields = self._ranges(extents, directions.divisors, directions.labels, budget, proof)
        gaps = np.full((len(directions.labels), 2), np.nan)
        uppers = [(extent, face) for extent in extents for face in extent.faces if face.sign > 0]
        for index, (extent, face) in enumerate(uppers):
            is_open = (
                with_gaps and extent.holds_open_cone and face.attained == face.opposite.attained == math.inf
            )
            with suppress(Stopped):
                if is_open and (gap := rays.gap_between_rays(extent, face, tol, budget)):
                    lo, hi = (side / directions.divisors[index] for side in gap)
                    gaps[index] = round_up(lo), round_down(hi)
        excluded = None if np.isnan(gaps).all() else gaps
        return fields | {"estimate": self._estimate(directions), "excluded": excluded}

    def _ranges(
        self,
        extents: list[Extent],
        divisors: Sequence[int] | None,
        labels: tuple[str, ...],
        budget: Budget,
        proof: Certificate | None,
    ) -> Fields:
        outer, attained = as_doubles([face for extent in extents for face in extent.faces], divisors)
        is_empty = [extent.is_empty for extent in extents for _ in extent.faces[::2]]
        outer[is_empty] = attained[is_empty] = np.nan
        is_settled = all(extent.is_settled for extent in extents)
        notes = reasons.on_extents(extents, self.words, labels, budget)
        if proof is not None:
            notes += proof.write(extents, divisors or [1] * len(labels), labels, outer, attained)
        return {
            "names": labels,
            "outer": outer,
            "attained": attained,
            "status": "empty" if all(is_empty) else "converged" if is_settled else "budget",
            "notes": notes,
        }

    def _estimate(self, directions: Directions) -> np.ndarray:
        fit = self.shared.fit
        with current().finishing():
            values = zip((directions.rows @ fit.centre).fractions(), directions.divisors, strict=True)
        return np.array([round_nearest(value / d) if fit.has_frame else np.nan for value, d in values])

    def _on_estimate(self) -> list[str]:
        if not self._constraints[0] or not self.shared.fit.has_frame:
            return []
        estimate = Point(self.shared.fit.centre)
        broken = [
            text for slab, text in zip(*self._constraints, strict=True) if not _nearly_holds(slab, estimate)
        ]
        text = f"The estimate takes no account of the constraints, and breaks {reasons.listed(broken)}."
        return [Note(Kind.MEANING, text)] if broken else []


def _nearly_holds(slab: Slab, point: Point) -> bool:
    """To within the rounding of the point to doubles."""
    terms = [weight * value for weight, value in zip(slab.normal, point.fractions(), strict=True) if weight]
    slack = sum(map(abs, terms)) / 2**52
    return bool(slab.lo <= sum(terms) + slack and sum(terms) - slack <= slab.hi)
