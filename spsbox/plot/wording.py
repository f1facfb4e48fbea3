"""What titles, legends and notes say of the model behind a picture."""

from __future__ import annotations

from collections.abc import Sequence

from spsbox.interval.dyadic import Dyadic
from spsbox.notes import Kind, of_kind
from spsbox.plot.style import fitted, percent
from spsbox.plot.subjects import Subject
from spsbox.region import linear
from spsbox.region.results import Result


def title(level: float, rows: int, noun: str) -> str:
    return f"{percent(level)} SPS {noun} from {rows:,} row{'s' * (rows != 1)}"


def title_of(subjects: Sequence[Subject], noun: str) -> str:
    region = subjects[0].region
    return f"SPS {noun}s" if len(subjects) > 1 else title(region.level, region.sums.rows, noun)


def estimator(results: Sequence[Result], noun: str = "estimate") -> str:
    staged = {bool(result.endogenous) for result in results}
    if len(staged) > 1:
        return f"least-squares {noun} (two-stage with instruments)"
    return f"{'two-stage ' * staged.pop()}least-squares {noun}"


def classical(subjects: Sequence[Subject], noun: str) -> str:
    staged = {bool(subject.region.sums.endogenous) for subject in subjects if subject.ellipsoid}
    needs = [("Gaussian noise", "two-stage, for large samples")[is_staged] for is_staged in sorted(staged)]
    return f"classical {noun} ({'; or '.join(needs)})"


def on_constraints(text: str | None) -> list[str]:
    return [f"Constraints, which the estimate ignores: {_quote(text)}."] if text else []


def why_empty(result: Result) -> list[str]:
    """The first release's files have no kinds, and end with the reason."""
    return of_kind(result.notes, Kind.EMPTY) or of_kind(result.notes[-1:], Kind.UNKNOWN)


def on_models(subjects: Sequence[Subject], ellipse: bool) -> list[str]:
    """Each remark once if it holds for all subjects, and otherwise under the subject's label."""
    remarks = [_on_model(subject, ellipse) for subject in subjects]
    shared = [text for text in remarks[0] if all(text in others for others in remarks)]
    pairs = zip(subjects, remarks, strict=True)
    return shared + [subject.said(text) for subject, own in pairs for text in own if text not in shared]


def _on_model(subject: Subject, ellipse: bool) -> list[str]:
    region = subject.region
    remarks = []
    if region.settings.focus is not None and region.focus_weight != 1:
        remarks.append(f"The region is focused on {_focus(region.settings.focus, region.names)}.")
    remarks += on_constraints(region.constraints)
    if ellipse and subject.ellipsoid is None:
        needs = "instruments that move with the regressors, " * bool(region.sums.endogenous)
        remarks.append(
            f"There is no classical region: it needs {needs}more rows than parameters, and no collinear "
            "columns."
        )
    elif ellipse:
        ignored = ["the groups"] * region.sums.grouped + ["the constraints"] * bool(region.constraints)
        remarks += [f"The classical result takes no account of {' or '.join(ignored)}."] * bool(ignored)
    return remarks


def _focus(rows: Dyadic, names: Sequence[str]) -> str:
    texts = []
    for index in range(rows.shape[0]):
        weights = rows[index].fractions()
        largest = max(map(abs, weights)) or 1  # the rows are kept to any scale
        texts.append(linear.describe([float(weight / largest) for weight in weights], names))
    return _quote(", ".join(texts))


def _quote(text: str) -> str:
    """A user's text, cut to a few lines of a note."""
    return fitted(" ".join(text.split()), 8.0, 2)
