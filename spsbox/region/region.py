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
from spsbox.geometry.domain import Domain
from spsbox.geometry.model import Model
from spsbox.interval.dyadic import Dyadic, Floats, identity
from spsbox.queries import reasons
from spsbox.queries.paving import paving
from spsbox.queries.projection.projector import choose_pair
from spsbox.region import control, linear
from spsbox.region.answers import Answers, Directions, Shared
from spsbox.region.hypothesis import read_hypothesis
from spsbox.region.results import Bounds, Box, Intervals, Paving, Test
from spsbox.region.saving import SETTINGS
from spsbox.region.settings import Settings
from spsbox.runtime.budget import Budget
from spsbox.store.archive import write_archive
from spsbox.store.entries import write_fields
from spsbox.sums import matching
from spsbox.sums.saving import sums_entries
from spsbox.sums.sums import Sums

Path = str | os.PathLike[str]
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
    constraints: str | Sequence[str] | None = None,
) -> Region:
    """The SPS region for y = Xp + noise.

    It holds the true p with probability exactly `level` = 1 − q/m (0.95 by default), over the noise and the
    random signs, if the rows' noises are symmetric about zero, and independent of each other and of X (with
    `instruments`, of those). `norm`, `search` and `constraints` are `Region`'s; the other options are those
    of `Sums.from_data`.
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
    return Region(sums, q, norm=norm, search=search, constraints=constraints)


class Region:
    """The points, within any search box and constraints, at which at least q of Z_1..Z_{m−1} rank above Z_0.

    The methods that search take a budget: `time_limit` in seconds, `memory_limit` in megabytes, `threads`
    (all cores by default), and `progress`, which is called now and then with the share done. When the
    budget ends, or on Ctrl-C, they return what is proven so far, with status "budget".

    `certificate` names a file to write a proof of the bounds to, for `spsbox verify`. It reveals the data.
    """

    def __init__(
        self,
        sums: Sums,
        q: int | None = None,
        *,
        level: float | None = None,
        norm: str = "whitened",
        search: Any = None,
        constraints: str | Sequence[str] | None = None,
    ) -> None:
        """Give `q` or `level`. `search` is (n, 2), a (lo, hi) for each parameter; sides may be infinite.

        `constraints` are linear in the parameters' names, such as "a >= 0, a + b + c = 1".
        """
        if not isinstance(sums, Sums):
            raise ValueError(f"a Region is made from Sums, not from {type(sums).__name__}")
        if constraints is not None and linear.as_text(constraints) is None:
            raise ValueError(f'constraints must be a text such as "a >= 0, a + b = 1", not {constraints!r}')
        q = checks.choose_m_q(level, sums.m, q, sums.balanced)[1]
        search = matching.search_box(search, sums.names)
        self._set(Shared(sums), Settings(q, _check_norm(norm), search, linear.as_text(constraints) or None))

    @classmethod
    def of(cls, sums: Sums, settings: Settings) -> Region:
        """Internal: the region that a saved file or a command describes."""
        norm = "whitened" if settings.norm == "focused" else settings.norm
        region = cls(sums, settings.q, norm=norm, search=settings.search, constraints=settings.constraints)
        if settings.norm != "focused":
            return region
        return region.with_settings(norm="focused", focus=settings.focus, weight=settings.weight)

    def with_settings(self, *, level: float | None = None, **changes: Any) -> Region:
        """Internal: the region with some of its `Settings` changed. It shares the work done on the sums."""
        if level is not None:
            changes["q"] = checks.choose_m_q(level, self.m, None, self._sums.balanced)[1]
        if "search" in changes:
            changes["search"] = matching.search_box(changes["search"], self.names)
        region = object.__new__(type(self))
        region._set(self._answers.shared, dataclasses.replace(self.settings, **changes))
        return region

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
        return self.settings.q

    @property
    def level(self) -> float:
        return checks.level_of(self.m, self.q)

    @property
    def norm(self) -> str:
        return self.settings.norm

    @property
    def search(self) -> Floats | None:
        return None if self.settings.search is None else self.settings.search.copy()

    @property
    def constraints(self) -> str | None:
        return self.settings.constraints

    @property
    def focus_weight(self) -> float | None:
        """ε, under the focused norm."""
        return self.settings.weight

    @property
    def notes(self) -> tuple[str, ...]:
        """On the data and the estimate. Every result repeats them."""
        return self._answers.notes

    @property
    def model(self) -> Model:
        """Internal: the region's quadrics."""
        return self._answers.model

    @property
    def has_fit(self) -> bool:
        """Internal: is the estimate known without more work?"""
        return self._answers.shared.has_fit

    @property
    def domain(self) -> Domain:
        """Internal: the search box and the constraints."""
        return self._answers.domain

    @property
    def estimate(self) -> Floats:
        """Least squares, in two stages if there are instruments. Of collinear columns, later ones get 0."""
        return self.model.estimate.copy()

    def contains(self, points: Any) -> Any:
        """Is the point (n,), or each of the points (k, n), in the region? The answer is exact."""
        rows, is_single, _ = matching.points(points, self.names)
        inside = self.domain.contains_each(rows)
        inside[inside] = self._answers.membership.contains(rows[inside])
        return bool(inside[0]) if is_single else inside

    def box(
        self,
        tol: float = TOL,
        *,
        certificate: Path | None = None,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Box:
        """Each parameter's range, with every face tight to `tol` of the range's width."""
        proof = self._answers.certificate(certificate)
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Box:
            fields = answers.box(checks.positive(tol, "tol"), budget, proof)
            return Box(**answers.completed(fields))

        return self._answers.within(budget, query)

    def bounds(
        self,
        W: Any,
        tol: float = TOL,
        *,
        certificate: Path | None = None,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Bounds:
        """The range of wᵀp for each row w of W, or for a text such as "a - b". All hold together."""
        directions, notes = self.read_directions(W)
        proof = self._answers.certificate(certificate)
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Bounds:
            fields = answers.bounds(
                directions, checks.positive(tol, "tol"), budget, with_gaps=True, proof=proof
            )
            return Bounds(**answers.completed(fields, *notes))

        return self._answers.within(budget, query)

    def focus(self, W: Any, weight: float | None = None) -> Region:
        """A region at the same level that is thin along the directions W, and long in the others.

        `weight` is the share ε that all directions keep; 1 is no focus. By default it is chosen from the
        regressors and from signs that are never ranked. A later release may choose better: `weight`
        pins it.
        """
        rows = self.read_directions(W)[0].rows
        weight = _check_weight(weight) or self._answers.shared.focuser.weight(rows.ints)
        return self.with_settings(norm="focused", focus=rows, weight=weight)

    def intervals(
        self,
        W: Any = None,
        tol: float = TOL,
        *,
        weight: float | None = None,
        certificate: Path | None = None,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Intervals:
        """For each parameter, or each w of W, `focus(w).bounds(w)` and the p-value of wᵀp = 0.

        Each interval holds at the level on its own; those of `box` and `bounds` hold all together.
        """
        n = len(self.names)
        notes: tuple[str, ...] = ()
        directions = Directions(Dyadic(identity(n)), [1] * n, self.names)
        if W is not None:
            directions, notes = self.read_directions(W, described=True)
        proof = self._answers.certificate(certificate)
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Intervals:
            fields = answers.intervals(
                directions, _check_weight(weight), checks.positive(tol, "tol"), budget, proof
            )
            return Intervals(**answers.completed(fields | {"norm": "focused"}, *notes))

        return self._answers.within(budget, query)

    def test(
        self,
        hypothesis: Any,
        v: Any = None,
        *,
        weight: float | None = None,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Test:
        """The p-value of a text such as "educ = 0, exper = 0", or of W p = v, under a focus on it."""
        slabs, directions = read_hypothesis(hypothesis, v, self.names)
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Test:
            fields = answers.test(slabs, directions, _check_weight(weight), budget)
            return Test(**answers.completed(fields))

        return self._answers.within(budget, query)

    def predict(
        self,
        X: Any,
        tol: float = TOL,
        *,
        certificate: Path | None = None,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Bounds:
        """Simultaneous bounds on the mean response φᵀp, not on a new observation, at each row of X.

        X has the columns that the fit was given; the intercept and the powers are added here.
        """
        rows, _, notes = matching.new_rows(X, self._sums.terms)
        proof = self._answers.certificate(certificate)
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Bounds:
            points = Directions.numbered(rows, "point")
            fields = answers.bounds(points, checks.positive(tol, "tol"), budget, with_gaps=False, proof=proof)
            fields["notes"] = (reasons.MEAN_RESPONSE, *fields["notes"])
            return Bounds(**answers.completed(fields, *notes))

        return self._answers.within(budget, query)

    def static_gain(
        self,
        tol: float = TOL,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Bounds:
        """For each input of an ARX model, the range of Σb / (1 − Σa) over the region."""
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Bounds:
            return control.static_gain(answers, checks.positive(tol, "tol"), budget)

        return self._answers.within(budget, query)

    def stability(
        self,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> control.Stability:
        """Is every ARX model in the region stable? The `verdict` is "proven", "refuted" or "undecided"."""
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> control.Stability:
            return control.stability(answers, self.contains, budget)

        return self._answers.within(budget, query)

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
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Paving:
            fields = paving.pave(
                answers.model,
                self.domain,
                answers.words,
                gap=gap,
                eps=eps,
                whitened=frame == "whitened",
                contract=bool(contract),
                budget=budget,
            )
            return Paving(
                names=self.names, estimate=answers.model.estimate.copy(), **answers.completed(fields)
            )

        return self._answers.within(budget, query)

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
        budget = _budget(time_limit, memory_limit, threads, progress)

        def query(answers: Answers) -> Paving:
            fields = answers.projector.project(pair, gap, budget)
            names, estimate = (
                tuple(self.names[axis] for axis in pair),
                answers.model.estimate[list(pair)],
            )
            return Paving(names=names, estimate=estimate, projection=pair, **answers.completed(fields))

        return self._answers.within(budget, query)

    def summary(self) -> str:
        """The outer box in words and a table, with what it promises."""
        return self._default_box.summary()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `spsbox.load` and every command can read."""
        write_archive(
            path, {"kind": "region"} | sums_entries(self._sums) | write_fields(self.settings, SETTINGS)
        )

    def __repr__(self) -> str:
        return (
            f"<Region of {list(self.names)} at level {self.level:g} (m={self.m}, q={self.q}), "
            f"{self.norm} norm, {self._sums.rows:,} rows>"
        )

    def _repr_html_(self) -> str:
        return self._default_box._repr_html_()

    def __reduce__(self) -> tuple[Any, ...]:
        return Region.of, (self._sums, self.settings)

    def read_directions(self, W: Any, described: bool = False) -> tuple[Directions, tuple[str, ...]]:
        """Internal: a text or rows, and notes on them. `described` labels rows by their expressions."""
        if (text := linear.as_text(W)) is not None:
            return Directions.of_weights(*linear.combinations(text, self.names)), ()
        rows, _, notes = matching.directions(W, self.names)
        directions = Directions.numbered(rows, "direction")
        for row in np.flatnonzero(~directions.rows.ints.astype(bool).any(axis=1)):
            raise ValueError(f"direction {row} (counting from 0) is zero")
        if described:
            directions = directions._replace(labels=tuple(linear.describe(row, self.names) for row in rows))
        return directions, tuple(notes)

    def _set(self, shared: Shared, settings: Settings) -> None:
        self._sums, self.settings, self._answers = shared.sums, settings, Answers(shared, settings)

    @cached_property
    def _default_box(self) -> Box:
        return self.box()


def _check_weight(weight: float | None) -> float | None:
    return None if weight is None else checks.focus_weight(weight)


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
