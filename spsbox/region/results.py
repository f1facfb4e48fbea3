"""What a region's methods return. Infinite bounds are ±inf; absent ones are NaN."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from typing import ClassVar, Literal

import numpy as np

from spsbox.checks import level_of
from spsbox.interval.dyadic import Bools, Floats
from spsbox.region.report import Report, as_html, as_text, format_interval, interval_cells
from spsbox.region.saving import result_entries
from spsbox.store.archive import write_archive
from spsbox.text import printable

Status = Literal["converged", "budget", "empty"]
_STATUS = {"converged": "converged", "budget": "budget (valid, but looser than asked)", "empty": "empty"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The fields that every result has."""

    KIND: ClassVar[str]  # in a saved file

    names: tuple[str, ...]  # one for each row of the result (for a paving, each axis)
    estimate: Floats  # likewise
    m: int
    q: int
    norm: str
    seed: int
    rows: int
    status: Status
    notes: tuple[str, ...] = ()  # why a bound is infinite, absent or looser than asked

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def level(self) -> float:
        return level_of(self.m, self.q)

    def summary(self) -> str:
        """The result in words and a table. Printed bounds are rounded so that they still hold."""
        return as_text(self._report())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._report())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `spsbox.load` can read."""
        write_archive(path, {"kind": self.KIND} | result_entries(self.KIND, self))

    @property
    def _percent(self) -> str:
        return f"{100 * self.level:.10g}%"

    def _table(self) -> list[tuple[str, ...]]:
        """The header, then the rows."""
        raise NotImplementedError

    def _promise(self) -> str:
        raise NotImplementedError

    def _report(self) -> Report:
        title = (
            f"{self._percent} SPS confidence region: {self.rows:,} row{'s' * (self.rows != 1)}, "
            f"m = {self.m}, q = {self.q}, {self.norm} norm, seed {self.seed}"
        )
        assumption = (
            f"The region holds the true parameters with probability exactly {self._percent}, provided that "
            "the model is right and the noises of the rows (or groups) are independent and symmetric about "
            "zero."
        )
        header, *rows = self._table()
        status = f"Status: {_STATUS[self.status]}."
        if self.status == "empty":
            rows = []
        else:
            status += f" Guaranteed, rounding errors included: {self._promise()}"
        return Report(title, header, rows, [status, assumption, *map(printable, self.notes)])


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Bounds(Result):
    """The range of wᵀp over the region, a (lo, hi) for each direction w.

    The true range lies within `outer`, and reaches at least as far as `attained` on each side.
    """

    KIND = "bounds"
    _ROW_NOUN = ""

    outer: Floats
    attained: Floats

    def _table(self) -> list[tuple[str, ...]]:
        rows = zip(self.names, self.estimate, self.outer, strict=True)
        return [
            (self._ROW_NOUN, "estimate", "lower", "upper"),
            *((printable(name), *interval_cells(estimate, *sides)) for name, estimate, sides in rows),
        ]

    def _promise(self) -> str:
        return (
            "these intervals hold the whole region, so all of them hold together with probability at least "
            f"{self._percent}."
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Box(Bounds):
    """The bounds of each parameter, and one box wholly inside the region."""

    KIND = "box"
    _ROW_NOUN = "parameter"

    inner: Floats
    at_search: Bools  # (n, 2): the outer face is the search box's own


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Paving(Result):
    """Boxes (k, n, 2): the region holds all of `inner` and lies within `inner` and `boundary` together.

    In the whitened frame a box's point d stands for p = origin + transform @ d, taken exactly; otherwise
    `origin` and `transform` are None. `volume` (lower, upper) is in the parameters' own units either way.
    """

    KIND = "paving"

    inner: Floats
    boundary: Floats
    volume: tuple[float, float]
    gap: float  # 1 − inner volume / outer volume
    projection: tuple[int, int] | None = None  # the two parameters, if this paves the projection on them
    origin: Floats | None = None
    transform: Floats | None = None

    def _table(self) -> list[tuple[str, ...]]:
        lower, upper = format_interval(*self.volume)
        return [
            ("", ""),
            ("parameters", ", ".join(map(printable, self.names))),
            ("frame", "axes" if self.transform is None else "whitened"),
            ("inner boxes", f"{len(self.inner):,}"),
            ("boundary boxes", f"{len(self.boundary):,}"),
            ("volume at least", lower),
            ("volume at most", upper),
            ("gap", f"{self.gap:.3g}"),
        ]

    def _promise(self) -> str:
        subject = "the region" if self.projection is None else "the region's projection"
        return f"the inner boxes lie in {subject}, and the inner and boundary boxes together hold all of it."
