"""From sums to quadrics: which comparisons are settled in advance, and the others in any frame."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from spsbox.geometry.algebra import Algebra, residual_sums
from spsbox.geometry.products import Frame, Products
from spsbox.geometry.whitening import approach_estimate, first_whitening, refined_whitening
from spsbox.interval.ball import Ball, above, difference_of_squares
from spsbox.interval.dyadic import LEAST, BigInts, Bools, Dyadic, Floats, Ints, identity, round_nearest
from spsbox.interval.elimination import TooCostly, is_positive_definite
from spsbox.solver.quadrics import Quadrics
from spsbox.sums.moments import Moments, packed_positions
from spsbox.sums.signs import wins_ties

_MOST_SOLVED = 20  # parameters, for an exact estimate that only its last digits would gain from


class Model:
    """The region as "at least `need` of the sign rows in `live` rank above row 0"."""

    def __init__(
        self, moments: Moments, rows: int, q: int, seed: int, norm: str, precise: bool = False
    ) -> None:
        self._arguments = moments, rows, q, seed, norm
        self.moments, self.n, self.q, self.whitened = moments, moments.n, q, norm == "whitened"
        self.is_exact = moments.radius is None
        self.is_precise = precise
        self.wins_ties: Bools = np.append(False, wins_ties(seed, moments.m))
        # Exact products cost m n³ long multiplications, so large models settle for less at first.
        self._products = Products(moments, 0.0 if precise else 2.0**-43 if self.n <= 12 else 2.0**-34)
        self.whitening, self._distortion = first_whitening(self._products, np.arange(self.n))
        self.algebra = Algebra(moments, self.whitened, known_regular=self._distortion < 0.5)
        self.centre = Dyadic.zeros(self.n)
        self.null: BigInts = np.zeros((self.n, 0), dtype=object)
        self.pinned: Bools = np.zeros(moments.m, dtype=np.bool_)  # Z_j is zero at the estimate, like Z_0
        self.lacks_frame = not self._whiten(rows)  # no frame could be proven, so no box can be decided
        # A radius hides the rank, unless A_0 is proven regular.
        self._interpolates = (self.is_exact or not self.lacks_frame) and self.algebra.has_rank_at_least(rows)

        tied = moments.constant_signs != 0
        if self.whitened and self._interpolates:
            tied[:] = True  # every sign row fits the residuals fully
        if not self.lacks_frame:
            self._find_centre(tied)
            for j in np.flatnonzero(self.pinned):
                tied[j] = self.algebra.is_tie(int(j))
        # A convex set {Z_j > Z_0} that misses the estimate is empty.
        hopeless = self.pinned & ~self.wins_ties & self.whitened
        self.ties = int(tied[1:].sum())
        self.live: Ints = np.flatnonzero(~tied & ~hopeless)
        self.need = q - int((tied & self.wins_ties).sum())

    def precise(self) -> Model:
        return Model(*self._arguments, precise=True)

    @property
    def is_everything(self) -> bool:
        return self.need <= 0

    @property
    def is_nothing(self) -> bool:
        return self.need > len(self.live)

    @property
    def holding_at_estimate(self) -> Bools:
        """The live rows that are proven to rank above row 0 at the estimate."""
        return (~self.pinned | self.wins_ties)[self.live] & self.is_exact

    @property
    def holds_estimate(self) -> bool:
        """Is the estimate proven to be in the region, leaving any search box aside?"""
        return bool(self.holding_at_estimate.sum() >= self.need)

    @property
    def cone_need(self) -> int:
        """How many pinned rows each point needs. If any, the region lies in a cone about the estimate."""
        return self.need - int((~self.pinned[self.live]).sum())

    @cached_property
    def estimate(self) -> Floats:
        if self.lacks_frame:
            return np.full(self.n, np.nan)
        values = self.centre.fractions()
        if self.pinned.any() and (self.n <= _MOST_SOLVED or not self._interpolates):
            values = self.algebra.estimate_fractions()
        return np.array([round_nearest(value) for value in values])

    @cached_property
    def frame(self) -> Frame:
        """The frame in which the region is about the unit ball. It leaves out the null space."""
        return Frame(self.centre, self.whitening.shifted(self._spread))

    @property
    def axis_scales(self) -> Ints:
        """For each parameter, the exponent of about the region's width when all others are held fixed."""
        return self._spread - self._products.scales

    @property
    def axis_proportions(self) -> Floats:
        """The factors, between 1 and 2, that `axis_scales` leaves out."""
        return 1 / np.sqrt(np.maximum(self._products.scaled.mid[0].diagonal(), 0.25))

    @cached_property
    def own_quadrics(self) -> Quadrics:
        return self.quadrics(self.frame)

    def quadrics(self, frame: Frame) -> Quadrics:
        maps, distortion = self.maps(frame)
        forms, radius = difference_of_squares(maps, distortion)
        return Quadrics(forms, radius, self.need, self.whitened)

    def maps(self, frame: Frame) -> tuple[Ball, float]:
        """S_j for row 0 and the live rows, and an ε: Z_j is ‖S_j (d, 1)‖² (1 ± ε) times a constant."""
        left = self._left
        slopes = self._products.with_matrices(left, -frame.basis, slice(None))
        if frame.origin is self.centre and self.whitened:
            at_origin = self._at_centre
        else:
            at_origin = self._products.with_vectors(left, self._residuals_at(frame.origin))
        maps = Ball.join([slopes, at_origin])[np.append(0, self.live)]
        if self.moments.radius is not None:
            radius = self.moments.radius[packed_positions(self.n)]
            spread = radius[:-1, :-1] @ abs(frame.basis)
            shift = radius[:-1, :-1] @ abs(frame.origin) + radius[:-1, -1]
            maps = maps.widened(abs(left).T @ Dyadic.join([spread, shift[:, None]], axis=1))
        # ‖B − I‖ ≤ ε ≤ 1/2 gives ‖B⁻¹ − I‖ ≤ 2ε.
        return maps, 2 * self._distortion if self.whitened else 0.0

    @cached_property
    def _left(self) -> Dyadic:
        return self.whitening if self.whitened else Dyadic(identity(self.n))

    def _whiten(self, rows: int) -> bool:
        if not self.is_exact and not self._may_be_regular(rows):
            return False
        if self._distortion >= 0.5:
            try:
                self.null, basis = self.algebra.null_space
            except TooCostly:
                return False
            if len(basis) == 0 or (len(basis) < self.n and not self.is_exact):
                return False
            if len(basis) < self.n:
                self.whitening, self._distortion = first_whitening(self._products, basis)
        self.whitening, self._distortion = refined_whitening(self._products, self.whitening, self._distortion)
        if self.moments.radius is not None and self.whitened:
            radius = self.moments.radius[packed_positions(self.n)][:-1, :-1]
            blur = abs(self.whitening).T @ radius @ abs(self.whitening)
            if blur.magnitude() > 0:
                return False
            self._distortion = above(self._distortion + blur.to_float().sum(axis=1).max())
        return self._distortion < 0.25

    def _may_be_regular(self, rows: int) -> bool:
        """For sums with a radius. Noise can make the midpoint indefinite, and no refinement ends then."""
        return rows >= self.n and (
            self._distortion < 0.5 or is_positive_definite(self.moments.matrix(0).ints[:-1, :-1])
        )

    def _find_centre(self, tied: Bools) -> None:
        """Set the centre, the residual sums there, the pinned rows, and the exponent of the region's size."""
        for attempt in range(64):
            self.centre = approach_estimate(self.moments, self.whitening, self.centre, 4 + attempt)
            ball = self._products.with_vectors(self.whitening, self._residuals_at(self.centre))
            self._at_centre = ball
            norms = np.linalg.norm(ball.mid, axis=(1, 2))
            sizes = np.where(norms > 0, np.frexp(norms)[1] + ball.exp, LEAST)
            if self.is_exact and attempt == 0:
                # Where Z_j is zero at the estimate, it is at most Z_0 everywhere under the whitened norm.
                blur = ball.rad.sum(axis=(1, 2))
                for j in np.flatnonzero(~tied & (norms - 2 * blur <= 4 * (norms[0] + blur[0]))):
                    self.pinned[j] = self._interpolates or self.algebra.vanishes_at_estimate(int(j))
            free = np.sort(sizes[~tied & ~self.pinned])
            if len(free) == 0 or free[len(free) // 2] > sizes[0] + 20 or attempt >= 2 + 61 * self.is_exact:
                break
        if len(free):
            self._spread = int(free[len(free) // 2])
        else:
            self._spread = int(sizes[0]) + 60
        if self._spread < LEAST // 2:  # every residual sum is exactly zero
            self._spread = int(np.median(self._products.scales))

    def _residuals_at(self, point: Dyadic) -> Dyadic:
        return residual_sums(self.moments, point, slice(None))
