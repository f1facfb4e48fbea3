"""A model within a domain, as the solver takes it: the equalities removed, and the inequalities as walls."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from spsbox.geometry.domain import Domain, normals, walls
from spsbox.geometry.frame import Frame
from spsbox.geometry.model import Model
from spsbox.geometry.whitening import approx_short
from spsbox.interval.ball import Ball, exact_forms
from spsbox.interval.dyadic import BigInts, Dyadic, Floats
from spsbox.interval.elimination import null_space, solve
from spsbox.solver.quadrics import Quadrics


class Space:
    """Each point that meets the equalities is a point of `frame` plus a combination of `lines`."""

    def __init__(self, model: Model, domain: Domain) -> None:
        self.model, self.domain = model, domain
        self.spanning, self.lines = _with_lines(model, domain)
        self._lift = _solved(self.spanning, domain, model.frame.dimension) if domain.equalities else None

    @cached_property
    def frame(self) -> Frame:
        return self.spanning if self._lift is None else self.spanning.after(self._lift)

    @property
    def dimension(self) -> int:
        return (self._lift or self.spanning).dimension

    @cached_property
    def maps(self) -> Ball:
        if self._lift is None:
            return self.model.maps(self.frame)
        seen = np.append(np.arange(self.model.frame.dimension), -1)  # no comparison changes along a line
        return self.model.maps(self.model.frame) @ Ball.of(self._lift.matrix[seen])

    @cached_property
    def quadrics(self) -> Quadrics:
        is_own = self._lift is None and self.spanning is self.model.frame
        return self.model.own_quadrics if is_own else self.model.compare(self.maps)

    @cached_property
    def walls(self) -> Quadrics | None:
        return walls(self.frame, self.domain.inequalities) if self.domain.inequalities else None

    def across(self, direction: BigInts, frame: Frame | None = None) -> Quadrics:
        """A form that is zero on a hyperplane across a flat."""
        basis = (frame or self.frame).basis.ints
        normal = Dyadic(np.append(self._normal_to(direction) @ basis, 0))
        if not normal.ints.any():  # the frame leaves this direction out anyway
            return Quadrics(np.zeros((1, *normal.shape * 2)), np.zeros(1), 1, convex=True)
        return Quadrics(*exact_forms([normal[:, None] * normal[None]]), 1, convex=True)

    def _normal_to(self, direction: BigInts) -> BigInts:
        """In the regressors' inner product, which all flats share, and with the lines' part taken out."""
        normal = self.model.algebra.normal_to(direction)
        if not (self.model.flat_lines.size and self.lines.size):
            return normal
        lines, removal, denominator = self._line_removal
        reduced: BigInts = denominator * normal - removal @ (lines.T @ normal)
        return reduced

    @cached_property
    def _line_removal(self) -> tuple[BigInts, BigInts, int]:
        images = np.column_stack([self.model.algebra.normal_to(line) for line in self.lines.T])
        dependent = null_space(images)[1]
        lines, images = np.delete(self.lines, dependent, axis=1), np.delete(images, dependent, axis=1)
        if not lines.size:
            return lines, images, 1
        removal, denominator = solve(lines.T @ images, images.T)
        return lines, removal.T, denominator


def _with_lines(model: Model, domain: Domain) -> tuple[Frame, BigInts]:
    """The model's frame with the lines that the domain limits, at its scale; and the others."""
    if domain.is_whole or not model.lines.size:
        return model.frame, model.lines
    rows = normals(domain.slabs, domain.n)
    slopes, middles = rows @ model.lines, (Dyadic(rows) @ model.centre).fractions()
    unlimited, own = null_space(slopes)
    columns = [model.frame.basis]
    for index in sorted(set(range(slopes.shape[1])) - set(own)):
        vector = model.lines[:, index]
        reaches = [
            max(abs(side - middle) for side in (slab.lo, slab.hi) if isinstance(side, Fraction)) / abs(slope)
            for slab, slope, middle in zip(domain.slabs, slopes[:, index], middles, strict=True)
            if slope
        ]
        reach = min(filter(None, reaches), default=Fraction(1, max(abs(vector))))
        columns.append(Dyadic(vector[:, None], reach.numerator.bit_length() - reach.denominator.bit_length()))
    frame = Frame(model.centre, Dyadic.join(columns, axis=1)) if len(columns) > 1 else model.frame
    return frame, model.lines @ unlimited


def _solved(frame: Frame, domain: Domain, first_line: int) -> Frame:
    """Coordinates, within the frame's, on which the equalities hold exactly.

    Each equality is solved for its largest coordinate, so the new frame is about as round as the old one;
    for a line where it can be, since that costs no fit.
    """
    rows = (Dyadic(np.array([slab.sides()[0] for slab in domain.equalities])) @ frame.matrix).ints
    rows //= np.array([[math.gcd(*row)] for row in rows], dtype=object)
    pivots, last = [], 1
    for index in range(len(rows)):
        row = rows[index].copy()
        start = first_line if row[first_line:-1].any() else 0
        pivots.append(start + int(abs(row[start:-1]).argmax()))
        rows = (rows * row[pivots[-1]] - np.outer(rows[:, pivots[-1]], row)) // last
        rows[index], last = row, row[pivots[-1]]
    rows, last = (rows, last) if last > 0 else (-rows, -last)
    free = np.delete(np.arange(frame.dimension), pivots)
    basis, origin = (
        np.zeros((frame.dimension, len(free)), dtype=object),
        np.zeros(frame.dimension, dtype=object),
    )
    basis[free, range(len(free))] = last
    basis[pivots], origin[pivots] = -rows[:, free], -rows[:, -1]
    lift = Frame(Dyadic(origin), Dyadic(basis), last)
    if not len(free) or not origin[:first_line].any():
        return lift
    # Move the origin to the best fit, and widen the frame if that is far away.
    size, reach = lift.basis[:first_line].magnitude(), lift.origin[:first_line].magnitude()
    slopes, offset = lift.basis[:first_line].to_float(-size), lift.origin[:first_line].to_float(-reach)
    shift = _approx_least_squares(slopes, -offset)
    moved = lift.origin + lift.basis @ approx_short(shift, reach - size)
    return Frame(moved, lift.basis.shifted(max(moved[:first_line].magnitude() - last.bit_length(), 0)), last)


def _approx_least_squares(matrix: Floats, target: Floats) -> Floats:
    square = matrix.T @ matrix
    ridge = 1e-14 * square.max(initial=0) + 1e-300
    solution: Floats = np.linalg.solve(square + ridge * np.eye(len(square)), matrix.T @ target)
    return solution
