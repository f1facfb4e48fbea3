"""The static gain and the stability of an ARX region, as results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox.dynamics.lags import Lags
from spsbox.interval.dyadic import Bools, Dyadic, Floats
from spsbox.notes import Kind, Note, kind_of, of_kind
from spsbox.queries import reasons
from spsbox.queries.control.forms import Empty, Ranges
from spsbox.queries.control.gain import Ratio, approx_ratio, ratio_range
from spsbox.queries.control.stability import Judge, Verdict
from spsbox.queries.hull.extent import Extent
from spsbox.region.answers import Answers, Fields
from spsbox.region.report import Report, as_text
from spsbox.region.results import Bounds, Result
from spsbox.runtime.budget import Budget
from spsbox.text import printable

_VERDICTS = {
    "proven": "Every model in the region is stable.",
    "refuted": "The region holds an unstable model, so the data do not rule instability out.",
    "undecided": "No unstable model was found in the region, but none is ruled out either.",
}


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
        return f"stability is {self.verdict}. {_VERDICTS[self.verdict]}"

    def columns(self) -> dict[str, list[Any]]:
        witness = np.full(len(self.names), np.nan) if self.witness is None else self.witness
        verdicts = [self.verdict] * len(self.names)
        return {
            "name": list(self.names),
            "estimate": self.estimate.tolist(),
            "witness": witness.tolist(),
            "verdict": verdicts,
        }


def static_gain(answers: Answers, tol: float, budget: Budget) -> Bounds:
    (lags, first), searches = _lags(answers, "static_gain"), _Searches(answers, budget)
    signals = np.array([-1] * first + [signal for signal, _ in lags.pairs])
    bottom = Dyadic.of(np.append(-1.0 * (signals == 0), 1))
    tops = [Dyadic.of(np.append(signals == signal, 0)) for signal in range(1, len(lags.inputs) + 1)]
    estimate = answers.model.estimate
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
        excluded=np.array([r.gap or (np.nan,) * 2 for r in ratios]) if any(r.gap for r in ratios) else None,
        **searches.fields(status, notes),
    )


def stability(answers: Answers, contains: Callable[[Floats], Bools], budget: Budget) -> Stability:
    (lags, first), searches, model = _lags(answers, "stability"), _Searches(answers, budget), answers.model
    judge = Judge(searches.ranges, contains, model.estimate, slice(first, first + lags.na))
    verdict: Verdict
    try:
        verdict = judge.verdict(None if model.lacks_frame else model.frame)
        status = "budget" if verdict == "undecided" else "converged"
    except Empty:
        verdict, status = "undecided", "empty"
    fields = searches.fields(status, [])
    return Stability(
        names=answers.shared.sums.names,
        estimate=model.estimate.copy(),
        verdict=verdict,
        witness=judge.witness,
        **fields,
    )


def appendix(gain: Bounds, stability: Stability) -> str:
    """The two results in brief, to follow the summary of the same region's box."""
    _, _, header, rows, _ = gain._report()
    own = [note for note in gain.notes if note not in stability.notes and kind_of(note) != Kind.TIME]
    status = ["The gain's bounds are valid, but looser than asked."] * (gain.status == "budget")
    paragraphs = [
        *gain._remarks(),
        *own,
        *status,
        f"Stability: {stability.verdict}. {_VERDICTS[stability.verdict]}",
    ]
    if stability.witness is not None:
        paragraphs.append(
            f"The unstable model, in the order above: {', '.join(map(repr, stability.witness.tolist()))}"
        )
    title, promise = (
        "Static gain and stability",
        "Both are proven for the whole region, so they hold together with the box.",
    )
    return as_text(Report(title, promise, header, rows, [*map(printable, paragraphs)]))


class _Searches:
    """A region's searches under one budget, and what they had to say about stopping early."""

    def __init__(self, answers: Answers, budget: Budget) -> None:
        self._answers, self._notes = answers, dict[str, None]()
        self.ranges = Ranges(self._extent, budget)

    def _extent(self, directions: Dyadic, tol: float) -> Extent:
        answers, budget = self._answers, self.ranges.budget
        extent = Extent(answers.model, answers.domain, directions)
        extent.tighten(tol, budget)
        notes = reasons.on_extent(
            extent, answers.words, ("a sum of parameters",) * len(directions.ints), budget
        )
        self._notes |= dict.fromkeys(of_kind(notes, Kind.INTERRUPTED, Kind.TIME, Kind.EMPTY))
        return extent

    def fields(self, status: str, notes: list[Note]) -> Fields:
        early = [*self._notes, *reasons.stopped(self.ranges.budget, False)] if status != "converged" else []
        return self._answers.completed({"status": status, "notes": (*notes, *dict.fromkeys(early))})


def _lags(answers: Answers, method: str) -> tuple[Lags, int]:
    """The orders, and the place of the first lag among the parameters."""
    terms = answers.shared.sums.terms
    if terms.lags is None:
        raise ValueError(f"{method} needs the region of a dynamic model, from spsbox.arx or --arx")
    return terms.lags, int(terms.intercept)
