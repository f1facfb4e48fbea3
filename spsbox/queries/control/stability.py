"""Whether, all over a region, every root of zⁿ − a_1 zⁿ⁻¹ − ... − a_n is inside the unit circle.

docs/internals/control.md has the argument.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Literal

import numpy as np

from spsbox.geometry.frame import Frame
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats, exact, round_nearest
from spsbox.queries.control.forms import Ranges

Verdict = Literal["proven", "refuted", "undecided"]
Arc = tuple[int, int]  # (i, k): the i-th of k parts of the upper half circle
_TOLERANCES = (1e-2, 1e-5, 1e-9)
_MOST_ARCS = 2000
_FINEST_ARC = 2**24
_CLIMBS = 6
_PROBES = 48


def is_stable(a: Iterable[float]) -> bool:
    """The Schur-Cohn test, in rational arithmetic. A root on the circle counts as unstable."""
    polynomial = [Fraction(1), *(-exact(value) for value in a)]
    while len(polynomial) > 1:
        last = polynomial[-1] / polynomial[0]
        if abs(last) >= 1:
            return False
        polynomial = [
            ours - last * theirs for ours, theirs in zip(polynomial[:-1], polynomial[:0:-1], strict=True)
        ]
    return True


class Judge:
    """`where` is the place of a_1..a_n among the parameters. `contains` is the exact test of membership."""

    def __init__(
        self, ranges: Ranges, contains: Callable[[Floats], Bools], estimate: Floats, where: slice
    ) -> None:
        self._ranges, self._contains, self._estimate, self._where = ranges, contains, estimate, where
        self._order = where.stop - where.start
        self._points = np.empty((0, len(estimate)))  # in the region, or within rounding of it
        self.witness: Floats | None = None

    def verdict(self, frame: Frame | None) -> Verdict:
        """`frame` is one in which the region, if bounded, is about the unit ball."""
        if self._order == 0:
            return "proven"
        if frame is not None:
            self._probe(frame)
        edges_hold = self.witness is None and self._edges_hold()
        if edges_hold and self._order <= 2:
            return "proven"
        self._climb()
        if edges_hold and self.witness is None and len(self._points) and self._circle_is_clear():
            return "proven"
        self._climb()
        return "undecided" if self.witness is None else "refuted"

    def _edges_hold(self) -> bool:
        """The linear conditions that stability implies. Up to order 2, they imply it in turn."""
        powers = np.arange(self._order + 1)
        rows = [np.ones_like(powers), (-1) ** powers]
        rows += [(powers == 0) + sign * (powers == self._order) for sign in (1, -1) if self._order > 1]
        pending = np.array(rows).astype(object)
        for tol in _TOLERANCES:
            holds = self._positive(pending, tol)
            pending = pending[~holds]
            if not len(pending) or self.witness is not None or self._ranges.budget.spent():
                break
        return not len(pending)

    def _circle_is_clear(self) -> bool:
        """Enclose the region in a convex set that has a stable member, and no root on the unit circle."""
        pending: list[Arc] = [(0, 1)]
        tried, proven = 0, []
        while pending:
            arcs, blocks = [], []
            while pending:
                arc, tried = pending.pop(), tried + 1
                if arc[1] > _FINEST_ARC or tried > _MOST_ARCS or self._ranges.budget.spent():
                    return False
                rows = _half_plane(*_on_arc(self._order, arc), self._polynomials(self._points))
                if rows is None:
                    pending += _halves(arc)
                else:
                    arcs.append(arc)
                    blocks.append(rows)
            tol = _TOLERANCES[0 if max(parts for _, parts in arcs) < 2**10 else 1]
            holds = [block.all() for block in np.split(self._positive(np.vstack(blocks), tol), len(arcs))]
            if self.witness is not None:
                return False
            pending = [
                half for arc, held in zip(arcs, holds, strict=True) if not held for half in _halves(arc)
            ]
            proven += [rows for rows, held in zip(blocks, holds, strict=True) if held]
        member = self._polynomials(self._points.mean(axis=0)[None])[0]
        return is_stable(-member[1:]) and bool(np.all(np.vstack(proven) @ Dyadic.of(member).ints > 0))

    def _positive(self, rows: BigInts, tol: float) -> Bools:
        """For each row r, is rᵀ(1, −a) proven positive on the region?"""
        forms = np.zeros((len(rows), len(self._estimate) + 1), dtype=object)
        forms[:, self._where], forms[:, -1] = -rows[:, 1:], rows[:, 0]
        sides = self._ranges.of(Dyadic(forms, -int(abs(rows).max()).bit_length()), tol)
        self._meet([side.point for pair in sides for side in pair if side.point is not None])
        return np.array([low.outer < 0 for low, _ in sides])

    def _climb(self) -> None:
        """Look for a witness along the directions in which the least stable model's poles move outward."""
        best = -1.0
        for _ in range(_CLIMBS):
            radii = self._radii(self._points)
            if self.witness is not None or radii.max(initial=-1) <= best or self._ranges.budget.spent():
                return
            best, polynomial = radii.max(), self._polynomials(self._points)[radii.argmax()]
            poles = np.array([pole for pole in np.roots(polynomial) if pole.imag >= 0], dtype=complex)
            turns = (poles * np.polyval(np.polyder(polynomial), poles)).conj()
            slopes = np.real(turns[:, None] * np.vander(poles, self._order + 1))
            if np.isfinite(slopes).all() and slopes[:, 1:].any():
                self._positive(Dyadic.of(slopes).ints, _TOLERANCES[1])

    def _probe(self, frame: Frame) -> None:
        """Points along rays from the estimate. They find a witness where an unbounded region has no face."""
        basis = np.reshape([round_nearest(v) for v in frame.basis.fractions()], frame.basis.shape)
        rays = np.random.default_rng(0).normal(size=(_PROBES, basis.shape[1]))
        with np.errstate(all="ignore"):
            moves = np.vstack([basis.T, -basis.T, rays @ basis.T / math.sqrt(max(basis.shape[1], 1))])
            for size in (0, *4.0 ** np.arange(-1, 8)):
                points = self._estimate + size * moves[: None if size else 1]
                points = points[np.isfinite(points).all(axis=1)]
                if self.witness is None and len(points):
                    self._meet(points[self._contains(points)])

    def _meet(self, points: Iterable[Floats]) -> None:
        found = np.reshape(list(points), (-1, len(self._estimate)))
        self._points = np.vstack([self._points, found])
        radii = self._radii(found)
        for index in np.argsort(-radii)[:8]:
            if self.witness is None and radii[index] > 0.99:
                self._try_witness(found[index])

    def _try_witness(self, point: Floats) -> None:
        """Rounding may have put a point of the boundary outside, so steps toward the estimate follow."""
        for share in (0.0, 1e-12, 1e-9, 1e-6, 1e-3):
            moved = point + share * (self._estimate - point) if share else point
            if not np.isfinite(moved).all() or is_stable(moved[self._where]):
                return
            if self._contains(moved[None])[0]:
                self.witness = moved
                return

    def _polynomials(self, points: Floats) -> Floats:
        return np.column_stack([np.ones(len(points)), -points[:, self._where]])

    def _radii(self, points: Floats) -> Floats:
        return np.array([np.abs(np.roots(polynomial)).max() for polynomial in self._polynomials(points)])


def _halves(arc: Arc) -> list[Arc]:
    return [(2 * arc[0] + half, 2 * arc[1]) for half in (0, 1)]


def _on_arc(order: int, arc: Arc) -> tuple[BigInts, BigInts]:
    """The real and imaginary parts of the matrix whose entry (k, i) is the factor of tᵏ in wⁿ⁻ⁱ conj(w)ⁱ.

    As t goes from 0 to ∞, w = first + t·last makes z = w / conj(w) run along the arc.
    """
    index, parts = arc
    real, imag = np.array([parts - index, parts - index - 1], object), np.array([index, index + 1], object)
    columns = []
    for i in range(order + 1):
        re, im = np.ones(1, dtype=object), np.zeros(1, dtype=object)
        for sign in [1] * (order - i) + [-1] * i:
            re, im = (
                np.convolve(re, real) - sign * np.convolve(im, imag),
                np.convolve(im, real) + sign * np.convolve(re, imag),
            )
        columns.append((re, im))
    return np.column_stack([re for re, _ in columns]), np.column_stack([im for _, im in columns])


def _half_plane(real: BigInts, imag: BigInts, polynomials: Floats) -> BigInts | None:
    """The rows Re(conj(μ)·matrix), for a μ that makes them positive on these polynomials, if one does."""
    scale = max(abs(real).max(), abs(imag).max())
    angles = np.sort(
        np.angle(((real / scale).astype(float) + 1j * (imag / scale).astype(float)) @ polynomials.T), None
    )
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    if gaps.max() <= np.pi:
        return None
    middle = angles[gaps.argmax()] + gaps.max() / 2 + np.pi
    return real * round(2**40 * math.cos(middle)) + imag * round(2**40 * math.sin(middle))
