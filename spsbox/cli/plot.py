"""`spsbox plot`."""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spsbox.cli import inputs, output
from spsbox.cli.intervals import FocusWeight, check_weight, intervals_record
from spsbox.cli.options import (
    Budget,
    Json,
    Model,
    Reading,
    Signs,
    check_positive,
    option,
    parse_names,
    parse_numbers,
)
from spsbox.cli.plot_input import Levels, Sources
from spsbox.cli.progress import budgeted

if TYPE_CHECKING:
    from spsbox.plot.subjects import Subject
    from spsbox.region.files import Contents
    from spsbox.region.results import Intervals, Result
    from spsbox.sums.terms import Terms

KINDS = {
    "corner": "projections on pairs",
    "paving": "the boxes themselves, in 3-D for three parameters",
    "band": "the data and the band, for one predictor",
    "intervals": "each parameter's own interval, beside the box's side",
}
_PICTURE = "Picture"
Drawn = tuple[Any, list[dict[str, Any]], list[str]]  # the axes, a record for each region, and notes


@dataclasses.dataclass(frozen=True)
class Picture:
    """What to draw."""

    kind: Annotated[
        str | None,
        option(
            "--kind",
            "KIND",
            "corner (the default), paving (2-D or 3-D), band (one predictor) or intervals.",
            _PICTURE,
        ),
    ] = None
    pairs: Annotated[
        list[str] | None,
        option("--pairs", "A:B,A:B", "Only these pairs of parameters; or A,B,C for all of theirs.", _PICTURE),
    ] = None
    of: Annotated[
        str | None, option("--of", "TEXT,TEXT", 'Only these intervals, such as "a, a - b".', _PICTURE)
    ] = None
    weight: FocusWeight = None
    truth: Annotated[str | None, option("--truth", "V,V,...", "Mark the true parameters.", _PICTURE)] = None
    ellipse: Annotated[
        bool, option("--ellipse", None, "Add the classical result, which assumes Gaussian noise.", _PICTURE)
    ] = False
    span: Annotated[str | None, option("--span", "LO:HI", "A band's range of the predictor.", _PICTURE)] = (
        None
    )
    gap: Annotated[
        float | None,
        option("--gap", "G", "The undecided share of each set (default 0.02 to 0.1).", _PICTURE),
    ] = None
    tol: Annotated[
        float | None,
        option("--tol", "T", "The accuracy of the outer box, a band or the intervals.", _PICTURE),
    ] = None

    def __post_init__(self) -> None:
        if self.kind is not None and self.kind not in KINDS:
            kinds = "; ".join(f"{kind} ({meaning})" for kind, meaning in KINDS.items())
            raise ValueError(f"--kind {self.kind!r} is unknown; the kinds are {kinds}")
        check_positive(self.tol, "--tol")
        if self.gap is not None and not 0 < self.gap < 1:
            raise ValueError(f"--gap must be a fraction between 0 and 1, such as 0.05, not {self.gap}")
        check_weight(self.weight)
        self.range()

    def with_kind(self, default: str) -> Picture:
        """Without --kind, the INPUT chooses one; the other options must serve it."""
        kind = self.kind or default
        for flag, is_given, kinds_served in (
            ("--span", self.span is not None, ["band"]),
            ("--ellipse", self.ellipse, ["corner", "band", "intervals"]),
            ("--pairs", self.pairs, ["corner", "paving"]),
            ("--gap", self.gap, ["corner", "paving"]),
            ("--of", self.of is not None, ["intervals"]),
            ("--focus-weight", self.weight, ["intervals"]),
        ):
            if is_given and kind not in kinds_served:
                raise ValueError(f"{flag} applies only to --kind {' or '.join(kinds_served)}")
        return dataclasses.replace(self, kind=kind)

    def default_kind(self, saved: str | None) -> str:
        """A saved result is drawn as it is, unless an option asks for a corner plot."""
        if saved is None or self.pairs or self.gap or (saved == "paving" and self.ellipse):
            return "corner"
        return saved

    def range(self) -> list[float] | None:
        if self.span is None:
            return None
        ends = [end for part in self.span.split(":") for end in parse_numbers(part, "--span")]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError(f"--span must be LO:HI with LO below HI, such as 0:10, not {self.span!r}")
        return ends

    def point(self, names: tuple[str, ...]) -> Any:
        from spsbox.plot.subjects import check_truth

        return None if self.truth is None else check_truth(parse_numbers(self.truth, "--truth"), names)

    def chosen(self, names: tuple[str, ...]) -> list[Any] | None:
        """--pairs as the library takes it."""
        if not self.pairs:
            return None
        return [_pair(item, names) for text in self.pairs for item in parse_names(text, "--pairs")]

    def check(self, terms: Terms) -> None:
        from spsbox.plot import bands, coefficients, pairs, pavings
        from spsbox.region.linear import combinations

        self.point(terms.names)
        if self.kind == "band":
            bands.check_one_predictor(terms)
        elif self.kind == "intervals":
            with inputs.naming("--of"):
                labels = terms.names if self.of is None else combinations(self.of, terms.names)[1]
            coefficients.check_rows(len(labels))
        elif self.kind == "paving" and not self.pairs:
            pavings.check_dimension(len(terms.names))
        else:
            panels = pairs.choose_panels(terms.names, self.chosen(terms.names)).panels
            if self.kind == "paving" and [len(panel) for panel in panels] != [2]:
                raise ValueError("--kind paving draws one pair at a time: give --pairs A:B")


def plot(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="INPUT", help="Tables or saved files. Several are drawn over each other."),
    ],
    target: Annotated[str, option("-o --output", "F.png", "The picture to write: .png, .svg or .pdf.")],
    picture: Picture,
    model: Model,
    levels: Levels,
    signs: Signs,
    reading: Reading,
    budget: Budget,
    as_json: Json = False,
) -> None:
    """Draw the region: its outline for each pair of parameters, its tiles, a band, or the intervals."""
    check_picture(target, *paths, signs.signs)
    from spsbox.plot.subjects import check_count

    sources = Sources(paths, model, levels, signs, reading, budget)
    check_count(sources.count)
    saved = sources.saved_result() if picture.kind in (None, "paving", "intervals") else None
    picture = picture.with_kind(picture.default_kind(saved.kind if saved else None))
    if picture.kind == "paving" and sources.count > 1:
        raise ValueError("--kind paving draws one input at one level; a corner plot overlays several")
    asks_anew = picture.pairs or picture.gap or picture.of is not None or picture.weight
    if saved and saved.kind == picture.kind and not asks_anew:
        axes, records, notes = _saved(saved, picture, budget)
    else:
        subjects, data = sources.load(picture.check, picture.ellipse, with_data=picture.kind == "band")
        with budgeted(budget, "Drawing") as limits:
            if picture.kind == "band":
                axes, records, notes = _band(subjects, data, picture, limits)
            else:
                draw = {"corner": _corner, "paving": _paving, "intervals": _intervals}[str(picture.kind)]
                axes, records, notes = draw(subjects, picture, limits)
    save_picture(axes, target)
    for text in dict.fromkeys(notes):
        output.note(text)
    if not as_json:
        return output.show(f"Saved {target}")
    status = "budget" if any(record["status"] == "budget" for record in records) else records[0]["status"]
    output.show_json(records[0] | {"status": status, "output": target, "regions": records})


def check_picture(target: str, *sources: str | None) -> None:
    """Refuse a picture that cannot be written, before the work. Call this before importing matplotlib."""
    if "matplotlib" not in sys.modules:
        os.environ["MPLBACKEND"] = "agg"  # the user's choice may need a display, or a notebook
    from spsbox.plot.saving import check_target

    inputs.check_output(target, *sources, writes="")
    check_target(target)


def save_picture(axes: Any, target: str) -> None:
    from matplotlib import pyplot

    from spsbox.plot import save

    try:
        save(axes, target)
    finally:
        pyplot.close()


def _corner(subjects: list[Subject], picture: Picture, limits: dict[str, Any]) -> Drawn:
    from spsbox.plot import corners, pairs, scene
    from spsbox.plot.subjects import Allowance

    names, allowance = subjects[0].region.names, Allowance(**limits)
    choice = pairs.choose_panels(names, picture.chosen(names))
    gap, tol = corners.choose_gap(picture.gap, choice), picture.tol or corners.TOL
    seen = scene.survey(subjects, choice.panels, picture.point(names), gap, tol, allowance)
    axes = corners.draw_corner(seen, choice, corners.describe(seen, allowance, picture.ellipse))
    stopped = {"status": "budget"} if allowance.stopped_early else {}
    records = [
        output.region_record(subject.region, box.status) | {"outer": box.outer} | stopped
        for subject, box in zip(subjects, seen.boxes, strict=True)
    ]
    return axes, records, _notes(subjects, seen.boxes) + allowance.notes()


def _paving(subjects: list[Subject], picture: Picture, limits: dict[str, Any]) -> Drawn:
    from spsbox.plot import pairs, paving, tilt

    region = subjects[0].region
    n, truth = len(region.names), picture.point(region.names)
    if picture.pairs:
        i, j = pairs.choose_panels(region.names, picture.chosen(region.names)).panels[0]
        result = region.project(i, j, picture.gap or 0.05, **limits)
        truth = None if truth is None else truth[[i, j]]
    else:
        is_thin = any(tilt.approx_shear(region, i, j) for j in range(n) for i in range(j))
        gap = picture.gap or (0.1 if n == 3 else 0.05)
        result = region.pave(gap, frame="whitened" if is_thin else "axes", **limits)
    return paving(result, truth=truth), [output.paving_record(region, result)], [*result.notes]


def _intervals(
    subjects: list[Subject], picture: Picture, limits: dict[str, Any], finished: Intervals | None = None
) -> Drawn:
    from spsbox.plot import coefficients
    from spsbox.plot.subjects import Allowance

    names, allowance = subjects[0].region.names, Allowance(**limits)
    W, tol = picture.of if finished is None else _asked(finished, names), picture.tol or coefficients.TOL
    found = coefficients.find_coefficients(
        subjects, W, picture.weight, picture.point(names), tol, allowance, finished
    )
    axes = coefficients.draw_coefficients(found, coefficients.describe(found, allowance, picture.ellipse))
    stopped = {"status": "budget"} if allowance.stopped_early else {}
    records = [
        intervals_record(subject.region, entry.own) | {"sides": entry.sides and entry.sides.outer} | stopped
        for subject, entry in zip(subjects, found.entries, strict=True)
    ]
    return axes, records, _notes(subjects, [entry.own for entry in found.entries]) + allowance.notes()


def _asked(result: Intervals, names: tuple[str, ...]) -> str | None:
    """The --of that gave a saved table: its rows are labelled by their texts."""
    return None if result.names == names else "\n".join(result.names)


def _saved(saved: Contents, picture: Picture, budget: Budget) -> Drawn:
    from spsbox import plot
    from spsbox.plot.coefficients import check_rows
    from spsbox.plot.subjects import choose_subjects

    result: Any = saved.result
    if saved.kind == "intervals" and saved.sums is not None and saved.settings is not None:
        check_rows(len(result.names))
        subjects = choose_subjects(inputs.make_region(saved.settings, saved.sums), None, picture.ellipse)
        with budgeted(budget, "Drawing") as limits:
            return _intervals(subjects, picture, limits, result)
    if picture.ellipse:
        raise ValueError("--ellipse needs the sums, which this file lacks; use one from spsbox intervals -o")
    draw, own = (
        (plot.paving, ["volume"]) if saved.kind == "paving" else (plot.intervals, ["outer", "p_value"])
    )
    keys = ("estimate", "level", "m", "q", "norm", "seed", "balanced", "constraints", "rows", "status", *own)
    record = {"parameters": result.names} | {key: getattr(result, key) for key in keys}
    return draw(result, truth=picture.point(result.names)), [record], [*result.notes]


def _band(subjects: list[Subject], data: Any, picture: Picture, limits: dict[str, Any]) -> Drawn:
    from spsbox.plot import bands
    from spsbox.plot.subjects import Allowance

    allowance = Allowance(**limits)
    found = bands.find_bands(subjects, data, picture.range(), picture.tol or bands.TOL, allowance)
    caption = bands.describe(found, allowance, picture.ellipse)
    axes = bands.draw_bands(found, data, picture.point(subjects[0].region.names), caption)
    records = [
        output.region_record(subject.region, bounds.status)
        for subject, bounds in zip(subjects, found.bounds, strict=True)
    ]
    return axes, records, _notes(subjects, found.bounds)


def _notes(subjects: list[Subject], results: Sequence[Result]) -> list[str]:
    return [
        subject.said(text) for subject, result in zip(subjects, results, strict=True) for text in result.notes
    ]


def _pair(item: str, names: tuple[str, ...]) -> Any:
    """A:B as two names, which may hold colons themselves; anything else as one."""
    if item in names:
        return item
    splits = [(item[:at].strip(), item[at + 1 :].strip()) for at, letter in enumerate(item) if letter == ":"]
    return max(splits, key=lambda pair: sum(name in names for name in pair), default=item)
