"""The confidence region: it checks what it is asked, and hands the work on."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.geometry.model import Model
from spsbox.interval.dyadic import Bools, Dyadic, Floats, round_nearest
from spsbox.queries import reasons
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import as_doubles, is_finite
from spsbox.queries.hull.inner_box import inner_box
from spsbox.queries.membership import Membership
from spsbox.queries.paving import paving
from spsbox.queries.projection.projector import Projector, choose_pair
from spsbox.region.results import Bounds, Box, Paving
from spsbox.region.saving import SETTINGS
from spsbox.runtime.budget import Budget
from spsbox.store.archive import write_archive
from spsbox.store.entries import write_fields
from spsbox.sums import matching
from spsbox.sums.saving import sums_entries
from spsbox.sums.sums import Sums

Progress = Callable[[float], None]
TOL = 1e-6
GAP = 0.05
TIME_LIMIT = 60.0  # seconds
MEMORY_LIMIT = 1000.0  # megabytes


def confidence_region(
    X: Any,
    y: Any,
    *,
    level: float | None = None,
    m: int | None = None,
    q: int | None = None,
    seed: int = 0,
    signs: Any = None,
    norm: str = "whitened",
    search: Any = None,
    weights: Any = None,
    groups: Any = None,
    intercept: bool = False,
    degree: int = 1,
    names: Sequence[str] | None = None,
    source: str = "",
    endogenous: Any = None,
    instruments: Any = None,
    balanced: bool = False,
) -> Region:
    """The SPS region for y = Xp + noise.

    It holds the true p with probability exactly `level` = 1 − q/m (0.95 by default) if the rows' noises
    are independent and symmetric about zero. `norm` and `search` are `Region`'s; the other options are
    those of `Sums.from_data`.
    """
    if signs is not None:
        m = checks.choose_m(m, balanced, signs)
    m, q = checks.choose_m_q(level, m, q, balanced)
    _check_norm(norm)
    sums = Sums.from_data(
        X,
        y,
        m=m,
        seed=seed,
        source=source,
        signs=signs,
        weights=weights,
        groups=groups,
        intercept=intercept,
        degree=degree,
        names=names,
        endogenous=endogenous,
        instruments=instruments,
        balanced=balanced,
    )
    return Region(sums, q, norm=norm, search=search)


class Region:
    """The points of the search box at which at least q of Z_1..Z_{m−1} rank above Z_0.

    The methods that search take a budget: `time_limit` in seconds, `memory_limit` in megabytes, `threads`
    (all cores by default), and `progress`, which is called now and then with the share done. When the
    budget ends, or on Ctrl-C, they return what is proven so far, with status "budget".
    """

    def __init__(
        self,
        sums: Sums,
        q: int | None = None,
        *,
        level: float | None = None,
        norm: str = "whitened",
        search: Any = None,
    ) -> None:
        """Give `q` or `level`. `search` is (n, 2), a (lo, hi) for each parameter; sides may be infinite."""
        if not isinstance(sums, Sums):
            raise ValueError(f"a Region is made from Sums, not from {type(sums).__name__}")
        self._sums, self._q = sums, checks.choose_m_q(level, sums.m, q, sums.balanced)[1]
        self._norm = _check_norm(norm)
        self._search = matching.search_box(search, sums.names)

    @property
    def sums(self) -> Sums:
        return self._sums

    @property
    def names(self) -> tuple[str, ...]:
        return self._sums.names

    @property
    def m(self) -> int:
        return self._sums.m

    @property
    def q(self) -> int:
        return self._q

    @property
    def level(self) -> float:
        return checks.level_of(self.m, self.q)

    @property
    def norm(self) -> str:
        return self._norm

    @property
    def search(self) -> Floats | None:
        return None if self._search is None else self._search.copy()

    @property
    def estimate(self) -> Floats:
        """The least-squares estimate. Of collinear columns, the later ones get 0."""
        return self.model.estimate.copy()

    def contains(self, points: Any) -> Any:
        """Is the point (n,), or each of the points (k, n), in the region? The answer is exact."""
        rows, is_single, _ = matching.points(points, self.names)
        inside: Bools = np.ones(len(rows), dtype=np.bool_)
        if self._search is not None:
            inside = _in_box(rows, self._search)
        inside[inside] = self._membership.contains(rows[inside])
        return bool(inside[0]) if is_single else inside

    def box(
        self,
        tol: float = TOL,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Box:
        """Each parameter's range, with every face tight to `tol` of the range's width."""
        with _budget(time_limit, memory_limit, threads, progress) as budget:
            extent, fields = self._extent(None, self.names, tol, budget)
            at_search = [
                is_finite(f.limit) and f.outer == f.limit and not extent.is_empty for f in extent.faces
            ]
            inner = inner_box(extent, self._search)
        return Box(estimate=self.estimate, inner=inner, at_search=np.reshape(at_search, (-1, 2)), **fields)

    def bounds(
        self,
        W: Any,
        tol: float = TOL,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Bounds:
        """The range of wᵀp for each row w of W, as (k, 2) arrays. All hold together at the level."""
        rows, _, notes = matching.directions(W, self.names)
        directions = Dyadic.of(rows)
        for row in np.flatnonzero(~directions.ints.astype(bool).any(axis=1)):
            raise ValueError(f"direction {row} (counting from 0) is zero")
        with _budget(time_limit, memory_limit, threads, progress) as budget:
            bounds = self._bounds(directions, "direction", tol, budget)
        return dataclasses.replace(bounds, notes=(*bounds.notes, *notes))

    def predict(
        self,
        X: Any,
        tol: float = TOL,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Bounds:
        """Simultaneous bounds on the mean response φᵀp, not on a new observation, at each row of X.

        X has the columns that the fit was given; the intercept and the powers are added here.
        """
        rows, _, notes = matching.new_rows(X, self._sums.terms)
        with _budget(time_limit, memory_limit, threads, progress) as budget:
            bounds = self._bounds(Dyadic.of(rows), "point", tol, budget)
        return dataclasses.replace(bounds, notes=(reasons.MEAN_RESPONSE, *bounds.notes, *notes))

    def pave(
        self,
        gap: float | None = None,
        *,
        eps: float | None = None,
        frame: str = "axes",
        contract: bool = True,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Paving:
        """Inner and boundary boxes, refined to a volume `gap` (0.05 by default) or to sides of `eps`.

        `frame="whitened"` turns the boxes to fit a thin, tilted region. `contract=False` only bisects.
        """
        if gap is not None and eps is not None:
            raise ValueError("give either gap or eps, not both")
        if frame not in ("axes", "whitened"):
            raise ValueError(f"frame must be 'axes' or 'whitened', not {frame!r}")
        gap = GAP if gap is None else checks.share(gap, "gap")
        eps = None if eps is None else checks.share(eps, "eps")
        with _budget(time_limit, memory_limit, threads, progress) as budget:
            fields = paving.pave(
                self.model,
                self._search,
                self.names,
                gap=gap,
                eps=eps,
                whitened=frame == "whitened",
                contract=bool(contract),
                budget=budget,
            )
        return Paving(names=self.names, estimate=self.estimate, **self._settings(), **fields)

    def project(
        self,
        i: int | str,
        j: int | str,
        gap: float = GAP,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Paving:
        """A paving of the region's projection on two parameters, by index or name, to an area `gap`."""
        pair, gap = choose_pair(i, j, self.names), checks.share(gap, "gap")
        with _budget(time_limit, memory_limit, threads, progress) as budget:
            fields = self._projector.project(pair, gap, budget)
        names, estimate = tuple(self.names[axis] for axis in pair), self.estimate[list(pair)]
        return Paving(names=names, estimate=estimate, projection=pair, **self._settings(), **fields)

    def summary(self) -> str:
        """The outer box in words and a table, with what it promises."""
        return self._default_box.summary()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `spsbox.load` and every command can read."""
        write_archive(path, {"kind": "region"} | sums_entries(self._sums) | write_fields(self, SETTINGS))

    def __repr__(self) -> str:
        return (
            f"<Region of {list(self.names)} at level {self.level:g} (m={self.m}, q={self.q}), "
            f"{self.norm} norm, {self._sums.rows:,} rows>"
        )

    def _repr_html_(self) -> str:
        return self._default_box._repr_html_()

    @cached_property
    def model(self) -> Model:
        return Model(self._sums.moments, self._sums.rows, self._q, self._sums.seed, self._norm)

    @cached_property
    def _membership(self) -> Membership:
        return Membership(self.model)

    @cached_property
    def _projector(self) -> Projector:
        return Projector(self.model, self._search, self.names)

    @cached_property
    def _default_box(self) -> Box:
        return self.box()

    def _settings(self) -> dict[str, Any]:
        return {"m": self.m, "q": self.q, "norm": self.norm, "seed": self._sums.seed, "rows": self._sums.rows}

    def _extent(
        self, directions: Dyadic | None, labels: tuple[str, ...], tol: float, budget: Budget
    ) -> tuple[Extent, dict[str, Any]]:
        extent = Extent(self.model, self._search, directions)
        extent.tighten(checks.positive(tol, "tol"), budget)
        outer, attained = as_doubles(extent.faces)
        if extent.is_empty:
            outer[:] = attained[:] = np.nan
        return extent, self._settings() | {
            "names": labels,
            "outer": outer,
            "attained": attained,
            "status": "empty" if extent.is_empty else "converged" if extent.is_settled else "budget",
            "notes": reasons.on_extent(extent, self._search, self.names, labels, budget),
        }

    def _bounds(self, directions: Dyadic, noun: str, tol: float, budget: Budget) -> Bounds:
        if len(directions.ints) == 0:
            raise ValueError(f"there is no {noun} to bound")
        labels = tuple(f"{noun} {row + 1}" for row in range(len(directions.ints)))
        _, fields = self._extent(directions, labels, tol, budget)
        model = self.model
        estimate = [round_nearest(value) for value in (directions @ model.centre).fractions()]
        return Bounds(estimate=np.where(model.lacks_frame, np.nan, estimate), **fields)


def _check_norm(norm: str) -> str:
    if norm not in checks.NORMS:
        raise ValueError(f"norm must be 'whitened' or 'plain', not {norm!r}")
    return norm


def _budget(
    time_limit: float | None, memory_limit: float | None, threads: int | None, progress: Progress | None
) -> Budget:
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of the share done, not {progress!r}")
    return Budget(
        math.inf if time_limit is None else checks.positive(time_limit, "the time limit"),
        math.inf if memory_limit is None else checks.positive(memory_limit, "the memory limit"),
        None if threads is None else min(checks.whole_number(threads, "threads", 1), 256),
        progress,
    )


def _in_box(points: Floats, box: Floats) -> Bools:
    """Compared by their bits, so that a subnormal counts even where the FPU takes it for zero."""

    def order(values: Floats) -> Any:
        bits = np.ascontiguousarray(values).view(np.int64)
        return np.where(bits < 0, -(bits & (2**63 - 1)), bits)

    inside: Bools = ((order(box[:, 0]) <= order(points)) & (order(points) <= order(box[:, 1]))).all(axis=1)
    return inside
