"""What a picture shows: one region or several, each with its label, under one budget."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import Floats
from spsbox.notes import Kind, kind_of
from spsbox.plot.classical import Ellipsoid, f_ellipsoid
from spsbox.plot.style import SERIES, SHADES, Series, percent
from spsbox.region.allowance import AnyResult, Shares
from spsbox.region.region import Region
from spsbox.sums import matching

Regions = Region | Sequence[Region] | Mapping[str, Region]
_VALID = "The picture is valid, but looser than asked."
STOPPED = f"Stopped at a limit. {_VALID}"


@dataclasses.dataclass(frozen=True)
class Subject:
    region: Region
    label: str
    series: Series | None  # None for a region that has the picture to itself
    ellipsoid: Ellipsoid | None

    def said(self, text: str) -> str:
        """A note on this subject."""
        return text if self.series is None else f"{self.label}: {text}"


def choose_subjects(regions: Regions, levels: Sequence[float] | None, ellipse: bool) -> list[Subject]:
    named = _named(regions)
    if levels is not None:
        named = [
            (name, region.with_settings(level=level))
            for name, region in named
            for level in dict.fromkeys(np.ravel(levels).tolist())
        ]
    check_count(len(named))
    for _, region in named:
        check_same_parameters(named[0][1].names, region.names)
    if len({(name, region.level) for name, region in named}) < len(named):
        named = [(f"{name or 'region'} {k + 1}", region) for k, (name, region) in enumerate(named)]
    return [
        Subject(
            region,
            ", ".join(filter(None, [name, percent(region.level)])),
            series,
            f_ellipsoid(region) if ellipse else None,
        )
        for (name, region), series in zip(named, _series([region for _, region in named]), strict=True)
    ]


def _series(regions: list[Region]) -> Sequence[Series | None]:
    if len(regions) == 1:
        return [None]
    kinds = {(id(r.sums), r.norm, id(r.settings.focus), r.focus_weight, r.constraints) for r in regions}
    if len(kinds) > 1:
        return SERIES[: len(regions)]
    ranks = np.argsort(np.argsort([region.level for region in regions]))
    shades = [SHADES[rank * max(4 // (len(regions) - 1), 1)] for rank in ranks]
    return [Series(shade, series.dashes, "o") for shade, series in zip(shades, SERIES, strict=False)]


def _named(regions: Any) -> list[tuple[str, Region]]:
    if isinstance(regions, Mapping):
        named = [(str(name), region) for name, region in regions.items()]
    else:
        named = [("", region) for region in (regions if isinstance(regions, list | tuple) else [regions])]
    for _, region in named:
        if not isinstance(region, Region):
            raise ValueError(f"give a Region, or a list or dict of them, not {type(region).__name__}")
    return named


def check_count(count: int) -> None:
    if not 0 < count <= len(SERIES):
        raise ValueError(f"a picture shows 1 to {len(SERIES)} regions (inputs times levels), not {count}")


def check_same_parameters(first: Sequence[str], other: Sequence[str]) -> None:
    if first != other:
        raise ValueError(f"regions in one picture need the same parameters, not {[*first]} and {[*other]}")


def check_truth(truth: Any, names: Sequence[str]) -> Floats | None:
    if truth is None:
        return None
    if matching.has_labels(truth, names):
        truth = matching.points(truth, names, "the true values").rows
    point = checks.finite(truth, "the true value").ravel()
    if len(point) != len(names):
        raise ValueError(
            f"the true value (--truth, or truth=) has {len(point)} number(s), but needs one for each of the "
            f"{len(names)} parameters: {', '.join(names)}"
        )
    return point


class Allowance(Shares):
    """The budget of a whole picture."""

    def spend(self, share: float, method: Callable[..., AnyResult], *arguments: Any) -> AnyResult:
        result = super().spend(share, method, *arguments)
        # A note on the time would quote this share of it; `notes` speaks for the whole picture.
        return dataclasses.replace(result, notes=tuple(n for n in result.notes if kind_of(n) != Kind.TIME))

    def notes(self) -> list[str]:
        if not self.stopped_early:
            return []
        if self.interrupted:
            return [f"Interrupted. {_VALID}"]
        return [f"{STOPPED} More time (--time-limit) or fewer panels may help."]
