"""From sums to quadrics: which comparisons are settled in advance, and the others in any frame."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from spsbox.geometry.algebra import Algebra
from spsbox.geometry.frame import Frame, Point
from spsbox.geometry.lines import frame_without, shared_lines
from spsbox.geometry.norms import Norm
from spsbox.interval.ball import Ball, difference_of_squares
from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats, Ints
from spsbox.solver.quadrics import Quadrics

_MOST_PRECISE = 60  # parameters; exact products take m n³ long multiplications


class Model:
    """The region as "at least `need` of the sign rows in `live` rank above row 0"."""

    def __init__(self, norm: Norm, q: int, wins_ties: Bools) -> None:
        """`wins_ties` tells, for j = 1..m−1, whether Z_j ranks above an equal Z_0."""
        self.norm, self.fit, self.q = norm, norm.fit, q
        self.moments, self.n = self.fit.moments, self.fit.n
        self.wins_ties: Bools = np.append(False, wins_ties)
        self.algebra = Algebra(norm)
        self.lacks_frame = not norm.is_enclosed  # so no box can be decided
        tied = self._tied_everywhere()
        self.ties = int(tied[1:].sum())
        self.live: Ints = np.flatnonzero(~tied & ~self._above_nowhere())
        self.need = q - int((tied & self.wins_ties).sum())

    @property
    def can_be_more_precise(self) -> bool:
        return not self.fit.is_precise and self.n <= _MOST_PRECISE

    def precise(self) -> Model:
        return Model(self.norm.on(self.fit.precise), self.q, self.wins_ties[1:])

    @property
    def is_everything(self) -> bool:
        return self.need <= 0

    @property
    def is_nothing(self) -> bool:
        return self.need > len(self.live)

    @property
    def null(self) -> BigInts:
        return self.fit.null

    @property
    def centre(self) -> Dyadic:
        return self.fit.centre

    @property
    def whitening(self) -> Dyadic:
        """Of the regressors."""
        return self.fit.regressors.factor

    @property
    def frame(self) -> Frame:
        """The frame in which the region is about the unit ball. It leaves out the `lines`."""
        return self._reduction[0]

    @property
    def flat_lines(self) -> BigInts:
        """As columns, directions along which the sums change, but no comparison does."""
        return self._reduction[1]

    @cached_property
    def lines(self) -> BigInts:
        """With the null space: the region is a cylinder along all of these."""
        return np.hstack([self.null, self.flat_lines])

    @property
    def estimate(self) -> Floats:
        return np.full(self.n, np.nan) if self.lacks_frame else self.fit.estimate

    @property
    def holding_at_estimate(self) -> Bools:
        """The live rows that are proven to rank above row 0 at the exact estimate."""
        return (~self.fit.vanishing | self.wins_ties)[self.live] & self.fit.solves_equations

    @property
    def holds_estimate(self) -> bool:
        """Is the estimate proven to be in the region, leaving the domain aside?"""
        return bool(self.holding_at_estimate.sum() >= self.need)

    @property
    def cone_need(self) -> int:
        """How many vanishing rows each point needs. If any, the region lies in a cone about the estimate."""
        return self.need - int((~self.fit.vanishing[self.live]).sum())

    @property
    def is_apex_alone(self) -> bool:
        """Convex cones have no width but along their lines, so this region has no volume."""
        return self.norm.is_convex and self.cone_need > 0

    @cached_property
    def own_quadrics(self) -> Quadrics:
        return self.quadrics(self.frame)

    def quadrics(self, frame: Frame) -> Quadrics:
        return self.compare(self.maps(frame))

    def maps(self, frame: Frame) -> Ball:
        """S_j for row 0 and the live rows: Z_j is ‖S_j (d, 1)‖² (1 ± the distortion) times a constant."""
        maps = self.fit.maps(frame, self.norm.whitens)
        return self.norm.measure(
            maps if len(self.live) + 1 == len(maps.mid) else maps[np.append(0, self.live)]
        )

    def compare(self, maps: Ball) -> Quadrics:
        return Quadrics(*difference_of_squares(maps, self.norm.distortion), self.need, self.norm.is_convex)

    def holding_at(self, point: Point) -> Bools:
        """The live rows that enclosures prove to rank above row 0 there."""
        quadrics = self.quadrics(Frame(point.numerators, Dyadic.zeros(self.n, 0), point.denominator))
        return quadrics.forms[:, 0, 0] < -quadrics.radius

    @cached_property
    def _reduction(self) -> tuple[Frame, BigInts]:
        memo, none = self.fit.memo, np.zeros((self.n, 0), dtype=object)
        if not (self.norm.whitens and len(self.live)):
            return self.fit.frame, none
        if "lines" not in memo:
            memo["lines"] = shared_lines(self.fit)
        chosen = tuple(index for index, line in enumerate(memo["lines"]) if self.algebra.is_neutral(line))
        if chosen and chosen not in memo:
            lines = np.column_stack([memo["lines"][index] for index in chosen])
            frame = frame_without(self.fit, lines)
            memo[chosen] = (frame, lines) if frame else (self.fit.frame, none)
        return memo[chosen] if chosen else (self.fit.frame, none)

    def _tied_everywhere(self) -> Bools:
        tied: Bools = self.moments.constant_signs != 0
        if self.norm.is_projection and self.fit.interpolates:
            tied[:] = True  # every sign row fits the residuals fully
        elif not self.lacks_frame:
            for j in np.flatnonzero(~tied & self.fit.may_tie):
                tied[j] = self.algebra.is_tie(int(j))
        return tied

    def _above_nowhere(self) -> Bools:
        """A convex set {Z_j > Z_0} that misses the estimate is empty."""
        return self.fit.vanishing & ~self.wins_ties & self.norm.is_convex
