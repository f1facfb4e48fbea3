"""What the sums say whatever the norm and the level: rank, the estimate, and a frame about it."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from spsbox.geometry.equations import Equations
from spsbox.geometry.frame import Frame, Point
from spsbox.geometry.products import Products, column_scales
from spsbox.geometry.whitening import USABLE, Whitening, approx_inverse_root, approx_short, whiten
from spsbox.interval.ball import Ball
from spsbox.interval.dyadic import LEAST, BigInts, Bools, Dyadic, Floats, Ints, identity, round_nearest
from spsbox.interval.elimination import null_space, rank_at_least, solve
from spsbox.sums.moments import Moments

_MOST_SOLVED = 20  # parameters, for an exact estimate that only its last digits would gain from


class Fit:
    """Least squares. Without `has_frame`, only `equations` and `interpolates` mean anything."""

    metric: Whitening  # of H
    regressors: Whitening  # of the regressors' own Gram matrix, which is H unless there are instruments
    products: Products  # of A_j

    def __init__(self, moments: Moments, rows: int, precise: bool = False, blank: bool = False) -> None:
        """A `blank` fit does no work and has no frame. It stands in when the budget ends before a fit."""
        self.is_blank = blank
        self.moments, self.rows, self.n = moments, rows, moments.n
        self.equations = Equations(moments)
        self.is_exact, self.is_precise = moments.radius is None, precise
        self.scales = column_scales(moments)
        self.centre = Dyadic.zeros(self.n)
        self.vanishing: Bools = np.zeros(moments.m, dtype=np.bool_)  # s_j is zero at the estimate, like s_0
        self.memo: dict[Hashable, Any] = {}  # what the models of this fit share
        self.has_frame = not blank and self._whiten()
        self.interpolates = not blank and self._has_an_equation_for_each_row()
        if self.has_frame:
            self._find_centre()

    @staticmethod
    def of(moments: Moments, rows: int, precise: bool = False) -> Fit:
        return (Fit if moments.instruments is None else InstrumentedFit)(moments, rows, precise)

    @cached_property
    def precise(self) -> Fit:
        return Fit.of(self.moments, self.rows, precise=True)

    @property
    def has_metric(self) -> bool:
        return hasattr(self, "metric")

    @property
    def null(self) -> BigInts:
        """As columns, the directions that no row sees."""
        return self.regressors.null if self.has_frame else np.zeros((self.n, 0), dtype=object)

    @property
    def movable(self) -> Ints:
        """The parameters that a flat may move: those that are their own instruments, and independent."""
        columns = self.equations.instruments[self.metric.basis]
        return columns[columns < self.n]

    @property
    def solves_equations(self) -> bool:
        """Is s_0 proven to be zero at the estimate? Only then does `vanishing` miss no row."""
        return self.is_exact

    @property
    def may_tie(self) -> Bools:
        """The sign rows worth an exact test of Z_j ≡ Z_0."""
        return self.vanishing

    @cached_property
    def frame(self) -> Frame:
        """The frame in which the region is about the unit ball. It leaves out the null space."""
        return Frame(self.centre, self._shape.shifted(self._spread))

    @property
    def axis_scales(self) -> Ints:
        """For each parameter, the exponent of about the region's width when all others are held fixed."""
        return self._spread - self.products.scales

    @property
    def axis_proportions(self) -> Floats:
        """The factors, between 1 and 2, that `axis_scales` leaves out."""
        return 1 / np.sqrt(np.maximum(self._own_products.scaled[0].diagonal(), 0.25))

    @cached_property
    def estimate(self) -> Floats:
        values = self.centre.fractions()
        if self.vanishing.any() and (self.n <= _MOST_SOLVED or not self.interpolates):
            values = self.exact_estimate.fractions()
        return np.array([round_nearest(value) for value in values])

    @cached_property
    def exact_estimate(self) -> Point:
        """With the dependent parameters at 0."""
        rows, basis = self._normal_equations()
        solution, denominator = solve(rows[np.ix_(basis, basis)], rows[basis, -1:])
        numerators = np.zeros(self.n, dtype=object)
        numerators[basis] = solution[:, 0]
        return Point(Dyadic(numerators), denominator)

    def times_inverse(self, columns: BigInts) -> tuple[BigInts, int]:
        """H⁻¹ times columns, over a denominator, and leaving out the sums' exponent.

        Every s_j lies in H's range, so the inverse of a largest regular block serves.
        """
        inverse, denominator = self._inverse
        product = np.zeros_like(columns)
        product[self.metric.basis] = inverse @ columns[self.metric.basis]
        return product, denominator

    def maps(self, frame: Frame, whitened: bool) -> Ball:
        """For each j, the matrix that takes (d, 1) to s_j, or to Tᵀs_j, times the frame's denominator."""
        if frame is self.frame and whitened:
            return self._own_maps
        return self._maps(frame, self.metric.factor if whitened else self._identity)

    def free_memory(self) -> None:
        """Drop the maps, which are made again if they are needed."""
        vars(self).pop("_own_maps", None)

    def block(self, gram: Dyadic, rows: Ints, columns: Ints) -> Products:
        # Exact products cost m n³ long multiplications, so large models settle for less at first.
        accuracy = 0.0 if self.is_precise else 2.0**-43 if self.n <= 12 else 2.0**-34
        return Products(gram, self.scales, rows, columns, accuracy)

    @cached_property
    def _inverse(self) -> tuple[BigInts, int]:
        basis = self.equations.instruments[self.metric.basis]
        return solve(self.equations.block(0, basis, basis).ints, identity(len(basis)))

    @cached_property
    def _identity(self) -> Dyadic:
        return Dyadic(identity(len(self.equations.instruments)))

    @cached_property
    def _own_maps(self) -> Ball:
        return self._maps(self.frame, self.metric.factor)

    def _maps(self, frame: Frame, left: Dyadic) -> Ball:
        maps = self._at_centre
        if not (frame.origin is self.centre and frame.denominator == 1 and left is self.metric.factor):
            maps = self.products.with_vectors(left, self.equations.residuals(frame.centre, slice(None)))
        if frame.dimension:
            slopes = Dyadic.zeros(self.n, frame.dimension + 1).shifted(frame.basis.exp)
            slopes.ints[:, :-1] = -frame.basis.ints
            maps = self.products.with_matrices(left, slopes, slice(None)).ending_in(maps)
        if (radius := self.equations.radius) is not None:
            maps = maps.widened(abs(left).T @ radius @ abs(frame.matrix))
        return maps

    def _whiten(self) -> bool:
        columns = self.equations.regressors
        self.products = self._own_products = self.block(self.moments.gram, columns, columns)
        whitening = whiten(self.products, self.moments, self.rows)
        if whitening is not None:
            self.metric = self.regressors = whitening
            self._shape = whitening.factor
        return whitening is not None

    def _has_an_equation_for_each_row(self) -> bool:
        if self.has_frame:  # a radius hides the rank, unless H's block is proven regular
            return self.metric.distortion < USABLE and len(self.metric.basis) >= self.rows
        columns = self.equations.instruments
        may = self.is_exact and self.rows <= len(columns)
        return may and rank_at_least(self.equations.block(0, columns, columns).ints) >= self.rows

    def _normal_equations(self) -> tuple[BigInts, Ints]:
        return self.equations.matrix(0).ints, self.regressors.basis

    def _find_centre(self) -> None:
        """Set the centre, the residual sums there, the vanishing rows, and the exponent of the size."""
        varying = self.moments.constant_signs == 0
        for attempt in range(64):
            self._approach_estimate(4 + attempt)
            residuals = self.equations.residuals(Point(self.centre), slice(None))
            ball = self._at_centre = self.products.with_vectors(self.metric.factor, residuals)
            norms, blur = np.linalg.norm(ball.mid, axis=(1, 2)), ball.rad.sum(axis=(1, 2))
            norms[0] = self._distance(ball.mid[0, :, 0])
            sizes = np.where(norms > 0, np.frexp(norms)[1] + ball.exp, LEAST)
            if self.is_exact and attempt == 0:
                # Where s_j is zero at the estimate, it is no longer than the way there.
                self._find_vanishing(varying & (norms - 2 * blur <= 4 * (norms[0] + blur[0])))
            free = np.sort(sizes[varying & ~self.vanishing])
            if len(free) == 0 or free[len(free) // 2] > sizes[0] + 20 or attempt >= self._most_attempts:
                break
        self._spread = int(free[len(free) // 2]) if len(free) else int(sizes[0]) + 60
        if self._spread < LEAST // 2:  # every residual sum is exactly zero
            self._spread = int(np.median(self.products.scales))

    @property
    def _most_attempts(self) -> int:
        return 63 if self.is_exact else 2

    def _distance(self, whitened_residual: Floats) -> float:
        """From the centre to the estimate, in the regressors' metric."""
        return float(np.linalg.norm(whitened_residual))

    def _find_vanishing(self, suspects: Bools) -> None:
        for j in np.flatnonzero(suspects):
            self.vanishing[j] = self.interpolates or self._vanishes(int(j))

    def _vanishes(self, j: int) -> bool:
        return not self.equations.residuals(self.exact_estimate, j).ints.any()

    def _approach_estimate(self, passes: int) -> None:
        """Move the centre towards the estimate, until its distance is negligible beside the residuals."""
        matrix, factor = self.moments.matrix(0), self.metric.factor
        gram, moment, square = matrix[:-1, :-1], matrix[:-1, -1], matrix[-1:, -1]
        for _ in range(passes):
            residual = moment - gram @ self.centre
            error = residual @ factor
            left = square - (moment + residual)[None] @ self.centre
            if not error.ints.any() or (left.ints.any() and 2 * error.magnitude() < left.magnitude() - 150):
                break
            size = error.magnitude()
            self.centre += factor @ approx_short(error.to_float(-size), size)


class InstrumentedFit(Fit):
    """Two-stage least squares."""

    first_stage: Floats  # A_0, with both the instruments and the regressors whitened

    @property
    def solves_equations(self) -> bool:
        return bool(self.vanishing.any())

    @property
    def may_tie(self) -> Bools:
        norms = np.linalg.norm(self._at_centre.mid, axis=(1, 2))
        return self.vanishing | ((np.abs(norms - norms[0]) <= 1e-9 * norms[0]) & self.is_exact)

    def _whiten(self) -> bool:
        gram = self.moments.gram
        instruments, columns = self.equations.instruments, self.equations.regressors
        self._own_products = self.block(gram[:1], columns, columns)
        metric = whiten(self.block(gram[:1], instruments, instruments), self.moments, self.rows)
        regressors = whiten(self._own_products, self.moments, self.rows)
        if metric is not None:
            self.metric = metric
        if metric is None or regressors is None:
            return False
        self.regressors = regressors
        self.products = self.block(gram, instruments, columns)
        # Weak instruments leave A_0 nearly singular; the other A_j then set the scale of the frame.
        slopes = self.products.with_matrices(metric.factor, regressors.factor, slice(32))
        scaled = np.ldexp(slopes.mid, max(min(slopes.exp, 100), -1100))
        squares = scaled.transpose(0, 2, 1) @ scaled
        self.first_stage, self._solver = scaled[0], np.linalg.pinv(scaled[0], 1e-11)
        self._shape = regressors.factor @ approx_inverse_root(squares[0] + squares[1:].mean(axis=0))
        return True

    def _normal_equations(self) -> tuple[BigInts, Ints]:
        rows = self.equations.matrix(0).ints
        if len(self.metric.basis) == self.n and rank_at_least(rows[self.metric.basis, :-1]) == self.n:
            return rows[self.metric.basis], self.equations.regressors
        normal = self.times_inverse(rows[:, :-1])[0].T @ rows
        return normal, np.setdiff1d(self.equations.regressors, null_space(normal[:, :-1])[1])

    @property
    def _most_attempts(self) -> int:
        return 8 if self.is_exact else 2

    def _distance(self, whitened_residual: Floats) -> float:
        return float(np.linalg.norm(self._solver @ whitened_residual))

    def _find_vanishing(self, suspects: Bools) -> None:
        if suspects.any() and self._vanishes(0):
            for j in np.flatnonzero(self.moments.constant_signs == 0):
                self.vanishing[j] = self._vanishes(int(j))

    def _approach_estimate(self, passes: int) -> None:
        for _ in range(passes):
            error = self.equations.residuals(Point(self.centre), 0) @ self.metric.factor
            size = error.magnitude()
            step = self._solver @ error.to_float(-size)
            if np.abs(step).max() < 2.0**-50:
                break
            self.centre += self.regressors.factor @ approx_short(step, size)
