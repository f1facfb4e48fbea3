"""The static gain and the stability of an ARX region, as results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.dynamics.lags import Lags
from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.notes import Kind, Note, of_kind
from spsbox.queries import reasons
from spsbox.queries.control.forms import Empty, Ranges
from spsbox.queries.control.gain import Ratio, approx_ratio, ratio_range
from spsbox.queries.control.stability import Judge, Verdict
from spsbox.queries.hull.extent import Extent
from spsbox.region.results import Bounds, Result
from spsbox.runtime.budget import Budget
from spsbox.text import printable


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stability(Result):
    """Whether every model in the region is stable: "proven", "refuted" or "undecided".

    A refutation has a `witness`: a point of the region with a pole on or outside the unit circle.
    """

    KIND = "stability"

    verdict: Verdict
    witness: Floats | None = None

    def _table(self) -> list[tuple[str, ...]]:
        if self.witness is None:
            return [("", "")]
        rows = zip(map(printable, self.names), map(repr, self.witness.tolist()), strict=True)
        return [("parameter", "an unstable model"), *rows]

    def _promise(self) -> str:
        return self.sentence()

    def sentence(self) -> str:
        if self.verdict == "proven":
            return "every model in the region is stable."
        if self.verdict == "refuted":
            return "the region holds an unstable model, so the data do not rule instability out."
        return "nothing; no unstable model was found in the region, but none is ruled out."


def static_gain(region: Any, tol: float, budget: Budget) -> Bounds:
    lags, searches = _lags(region, "static_gain"), _Searches(region, budget)
    signals = np.array([-1] * region.sums.terms.intercept + [signal for signal, _ in lags.pairs])
    bottom = Dyadic.of(np.append(-1.0 * (signals == 0), 1))
    tops = [Dyadic.of(np.append(signals == signal, 0)) for signal in range(1, len(lags.inputs) + 1)]
    tol, estimate = checks.positive(tol, "tol"), region.estimate
    ratios: list[Ratio] = []
    try:
        ratios = [ratio_range(searches.ranges, top, bottom, estimate, tol) for top in tops]
        outer, attained = np.transpose([ratio.as_doubles() for ratio in ratios], (1, 0, 2))
        status = "converged" if all(ratio.is_settled for ratio in ratios) else "budget"
    except Empty:
        outer, attained, status = *np.full((2, len(tops), 2), np.nan), "empty"
    meaning = (
        f"The static gain is how far {lags.output} settles from where it was, after a lasting unit step of "
        "an input. That has a meaning for stable models only."
    )
    notes = [Note(Kind.MEANING, meaning)]
    if any(ratio.may_vanish for ratio in ratios):
        text = (
            f"The gain has no bounds, since its denominator may vanish: the coefficients of {lags.output} "
            "may add up to 1, as those of an integrator do."
        )
        notes.append(Note(Kind.UNBOUNDED, text))
    return Bounds(
        names=tuple(f"gain of {name}" for name in lags.inputs),
        estimate=np.array([approx_ratio(top, bottom, estimate) for top in tops]),
        outer=outer,
        attained=attained,
        **searches.fields(status, notes),
    )


def stability(region: Any, budget: Budget) -> Stability:
    lags, searches = _lags(region, "stability"), _Searches(region, budget)
    first, model = int(region.sums.terms.intercept), region.model
    judge = Judge(searches.ranges, region.contains, region.estimate, slice(first, first + lags.na))
    verdict: Verdict
    try:
        verdict = judge.verdict(None if model.lacks_frame else model.frame)
        status = "budget" if verdict == "undecided" else "converged"
    except Empty:
        verdict, status = "undecided", "empty"
    fields = searches.fields(status, [])
    return Stability(
        names=region.names, estimate=region.estimate, verdict=verdict, witness=judge.witness, **fields
    )


class _Searches:
    """A region's searches under one budget, and what they had to say about stopping early."""

    def __init__(self, region: Any, budget: Budget) -> None:
        self._region, self._notes = region, dict[str, None]()
        self.ranges = Ranges(self._extent, budget)

    def _extent(self, directions: Dyadic, tol: float) -> Extent:
        labels = ("a sum of parameters",) * len(directions.ints)
        extent, budget = Extent(self._region.model, self._region.domain, directions), self.ranges.budget
        extent.tighten(tol, budget)
        notes = reasons.on_extent(extent, self._region._answers.words, labels, budget)
        self._notes |= dict.fromkeys(of_kind(notes, Kind.INTERRUPTED, Kind.TIME, Kind.EMPTY))
        return extent

    def fields(self, status: str, notes: list[Note]) -> dict[str, Any]:
        early = () if status == "converged" else self._notes
        return self._region._answers.completed({"status": status, "notes": (*notes, *early)})


def _lags(region: Any, method: str) -> Lags:
    if region.sums.terms.lags is None:
        raise ValueError(f"{method} needs the region of a dynamic model, from spsbox.arx or --arx")
    return region.sums.terms.lags
