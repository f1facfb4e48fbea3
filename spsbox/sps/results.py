"""What a region's methods return. Infinite bounds are ±inf; absent ones are NaN."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from spsbox.interval.dyadic import Bools, Floats
from spsbox.sps.checks import level_of

Status = Literal["converged", "budget", "empty"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The fields that every result has."""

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
        from spsbox.sps.report import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from spsbox.sps.report import as_html

        return as_html(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `spsbox.load` can read."""
        from spsbox.io.files import save

        save(self, path)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Bounds(Result):
    """The range of wᵀp over the region, a (lo, hi) for each direction w.

    The true range lies within `outer`, and reaches at least as far as `attained` on each side.
    """

    outer: Floats
    attained: Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Box(Bounds):
    """The bounds of each parameter, and one box wholly inside the region."""

    inner: Floats
    at_search: Bools  # (n, 2): the outer face is the search box's own


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Paving(Result):
    """Boxes (k, n, 2): the region holds all of `inner` and lies within `inner` and `boundary` together.

    In the whitened frame a box's point d stands for p = origin + transform @ d, taken exactly; otherwise
    `origin` and `transform` are None. `volume` (lower, upper) is in the parameters' own units either way.
    """

    inner: Floats
    boundary: Floats
    volume: tuple[float, float]
    gap: float  # 1 − inner volume / outer volume
    projection: tuple[int, int] | None = None  # the two parameters, if this paves the shadow on them
    origin: Floats | None = None
    transform: Floats | None = None
