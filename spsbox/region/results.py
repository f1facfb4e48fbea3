"""What a region's methods return. Infinite bounds are ±inf; absent ones are NaN."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal

import numpy as np

from spsbox.checks import level_of
from spsbox.interval.dyadic import Bools, Floats
from spsbox.queries.reasons import listed
from spsbox.region.report import (
    Report,
    as_html,
    as_text,
    format_interval,
    format_p_value,
    format_share,
    interval_cells,
)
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
    response: str = ""
    intercept: bool | None = None  # None in a file from the first release
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()  # the excluded ones
    balanced: bool = False
    constraints: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy is read-only too."""
        self.__dict__.update(state)
        self.__post_init__()

    @property
    def level(self) -> float:
        return level_of(self.m, self.q)

    def summary(self) -> str:
        """The result in words and a table. Printed bounds are rounded so that they still hold."""
        return as_text(self._report())

    def columns(self) -> dict[str, list[Any]]:
        """The result as a table: each column's values by its name."""
        raise NotImplementedError

    def to_frame(self) -> Any:
        """The result as a pandas frame, indexed by its first column."""
        try:
            import pandas
        except ImportError:
            raise ValueError("to_frame needs pandas; install it, or use columns()") from None
        columns = self.columns()
        return pandas.DataFrame(columns).set_index(next(iter(columns)))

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

    def _title(self) -> str:
        return f"{self._percent} SPS confidence region"

    def _claim(self) -> str:
        exactly = "at least" if self.balanced else "exactly"
        return f"The region holds the true parameters with probability {exactly} {self._percent}"

    def _model(self) -> str:
        parts = [f"Response: {self.response or 'y'}"]
        if self.intercept is not None:
            parts[0] += ", with an intercept" if self.intercept else ", with no intercept added"
        if self.endogenous:
            parts.append(f"Endogenous: {listed(self.endogenous)}. Instruments: {listed(self.instruments)}")
        parts.append(f"Estimate: {'two-stage ' * bool(self.endogenous)}least squares")
        if self.constraints:
            parts.append(f"Constraints: {' '.join(self.constraints.split())}")
        return printable(". ".join(parts) + ".")

    def _assumptions(self) -> str:
        over = (
            "for this very seed (the signs are balanced)"
            if self.balanced
            else "over the noise and the random signs"
        )
        given = "the instruments and the other regressors" if self.endogenous else "the regressors"
        return (
            f"{self._claim()}, {over}, provided that the model is right and the noises of the rows (or "
            f"groups) are independent and symmetric about zero, and independent of {given} too."
        )

    def _remarks(self) -> list[str]:
        return []

    def _report(self) -> Report:
        title = (
            f"{self._title()}: {self.rows:,} row{'s' * (self.rows != 1)}, "
            f"m = {self.m}, q = {self.q}, {self.norm} norm, seed {self.seed}"
        )
        header, *rows = self._table()
        status = f"Status: {_STATUS[self.status]}."
        if self.status == "empty":
            rows = []
        else:
            status += f" Guaranteed, rounding errors included: {self._promise()}"
        paragraphs = [status, self._assumptions(), *map(printable, [*self._remarks(), *self.notes])]
        return Report(title, self._model(), header, rows, paragraphs)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Bounds(Result):
    """The range of wᵀp over the region, a (lo, hi) for each direction w.

    The true range lies within `outer`, and reaches at least as far as `attained` on each side.
    """

    KIND = "bounds"
    _ROW_NOUN = ""

    outer: Floats
    attained: Floats
    excluded: Floats | None = None  # where the range is two rays, an open gap between them; otherwise NaN

    def columns(self) -> dict[str, list[Any]]:
        arrays = {"estimate": self.estimate, "lower": self.outer[:, 0], "upper": self.outer[:, 1]}
        arrays |= self._own_columns()
        arrays |= {"attained_lower": self.attained[:, 0], "attained_upper": self.attained[:, 1]}
        if self.excluded is not None:
            arrays |= {"excluded_lower": self.excluded[:, 0], "excluded_upper": self.excluded[:, 1]}
        return {"name": list(self.names)} | {name: array.tolist() for name, array in arrays.items()}

    def _own_columns(self) -> dict[str, Floats]:
        return {}

    def _remarks(self) -> list[str]:
        return [
            "The range of {} is two rays: the values between {} and {} are ruled out.".format(
                name, *format_interval(gap[0], gap[1], inward=True)
            )
            for name, gap in zip(self.names, () if self.excluded is None else self.excluded, strict=False)
            if not np.isnan(gap).any()
        ]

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
class Intervals(Bounds):
    """Bounds that each hold on their own, and for each the p-value of its being zero."""

    KIND = "intervals"
    _ROW_NOUN = "parameter"

    p_value: Floats  # proven from above
    p_attained: Floats  # and from below
    focus_weights: Floats

    def _own_columns(self) -> dict[str, Floats]:
        return {"p_value": self.p_value, "p_attained": self.p_attained}

    def _title(self) -> str:
        return f"{self._percent} SPS intervals"

    def _table(self) -> list[tuple[str, ...]]:
        cells = [
            "p-value",
            *(format_p_value(*pair, self.m) for pair in zip(self.p_value, self.p_attained, strict=True)),
        ]
        return [(*row, cell) for row, cell in zip(super()._table(), cells, strict=True)]

    def _promise(self) -> str:
        return "no interval is too narrow, and no p-value too small."

    def _claim(self) -> str:
        return f"Each interval holds its true value with probability at least {self._percent}"

    def _remarks(self) -> list[str]:
        own = "Each interval holds on its own; box gives wider ones that hold all together."
        return [f"{own} The p-values are for a value of zero. {_least_p_value(self)}", *super()._remarks()]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Test(Result):
    """A hypothesis, one statement in each of `names`; `estimate` has their left sides."""

    KIND = "test"
    __test__ = False  # pytest would collect it from a user's imports

    p_value: float  # proven from above
    attained: float  # and from below
    focus_weight: float

    def columns(self) -> dict[str, list[Any]]:
        return {
            "hypothesis": [", ".join(self.names)],
            "p_value": [self.p_value],
            "p_attained": [self.attained],
        }

    def _title(self) -> str:
        return "SPS test"

    def _table(self) -> list[tuple[str, ...]]:
        hypothesis = printable(", ".join(self.names))
        return [("hypothesis", "p-value"), (hypothesis, format_p_value(self.p_value, self.attained, self.m))]

    def _promise(self) -> str:
        return "the p-value is not too small."

    def _claim(self) -> str:
        return "A true hypothesis gets a p-value of at most α with probability at most α"

    def _remarks(self) -> list[str]:
        is_rejected = round(self.p_value * self.m) <= self.q
        verdict = f"At the {self._percent} level the hypothesis is {'' if is_rejected else 'not '}rejected."
        return [f"{verdict} {_least_p_value(self)}"]


def _least_p_value(result: Result) -> str:
    more = 8 * result.m if result.balanced else 10 * result.m
    return (
        f"A p-value cannot go below 1/m = {format_share(1, result.m)}; for smaller ones raise m, as with "
        f"--m {more} (m={more})."
    )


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

    def columns(self) -> dict[str, list[Any]]:
        """A row for each box. In the whitened frame the sides are those of d1, d2, ..."""
        boxes = np.concatenate([self.inner, self.boundary])
        axes = self.names if self.transform is None else [f"d{a + 1}" for a in range(len(self.names))]
        return {"kind": ["inner"] * len(self.inner) + ["boundary"] * len(self.boundary)} | {
            f"{name}_{end}": boxes[:, axis, side].tolist()
            for axis, name in enumerate(axes)
            for side, end in enumerate(("lower", "upper"))
        }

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
