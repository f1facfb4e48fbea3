"""The range of wᵀp for some directions: give each strategy growing turns until every face is settled."""

from __future__ import annotations

from contextlib import suppress

from spsbox.geometry.domain import is_finite
from spsbox.queries.hull.anchors import FromAnchors
from spsbox.queries.hull.boxes import ByBoxes
from spsbox.queries.hull.escapes import AlongRays
from spsbox.queries.hull.far import NearInfinity
from spsbox.queries.hull.patches import ByPatches
from spsbox.queries.hull.ranges import BRIEF, Ranges, Strategy, Turn
from spsbox.queries.hull.slabs import BySlabs
from spsbox.queries.hull.subsets import AboutApex, IgnoringWalls, Subsets, WithinWalls
from spsbox.runtime.budget import Budget, Stopped

START_TOL = 0.01  # of a box that only starts another search
_GROWTH = 6.0  # of a face's quota, from turn to turn


class Extent(Ranges):
    _axes: Extent | None = None

    def _choose_strategies(self) -> None:
        """In the order of their turns."""
        model = self.model
        searches: list[Subsets] = [IgnoringWalls(self)]
        if self.domain.inequalities:
            searches.append(WithinWalls(self))
        self.strategies: list[Strategy] = [AboutApex(self)] if model.cone_need > 0 else []
        self.strategies += [*searches, FromAnchors(self, self._own_axes)]
        if model.norm.is_convex:
            self.strategies.append(ByBoxes(self, self._own_axes, searches))
            return
        rays, patches = AlongRays(self), ByPatches(self, searches[-1])
        slabs = BySlabs(self, self._own_axes, searches[-1], patches)
        boxes = ByBoxes(self, self._own_axes, [*searches, patches, slabs])
        self.strategies += [NearInfinity(self, rays), rays, boxes, patches, slabs]

    def tighten(self, tol: float, budget: Budget, until_finite: bool = False) -> None:
        """With `until_finite`, stop after a few turns if every face is finite by then."""
        if self.model.is_everything:
            for face in self.faces:
                face.raise_attained(face.outer)
        self.judge(tol)
        try:
            self._take_turns(tol, budget, until_finite)
        except Stopped:
            with budget.finishing():
                self.judge(tol)
        finally:
            self.strategies = []  # they hold much memory, in cycles that would keep it

    def _take_turns(self, tol: float, budget: Budget, until_finite: bool) -> None:
        self._choose_strategies()
        number = 0
        while not (self.is_settled or self.model.lacks_frame) and (number == 0 or not budget.spent()):
            helped = self._give_turns(Turn(number, tol, self._quota(number), budget))
            budget.done = sum(face.is_done for face in self.faces) / len(self.faces)
            if until_finite and number > 1 and all(is_finite(face.outer) for face in self.faces):
                return
            number += 1
            if not helped:
                if not self.model.can_be_more_precise:
                    return
                self.use(self.model.precise())
                self._choose_strategies()
                number = 1

    def glance(self, budget: Budget) -> None:
        """Rough outer bounds, from one short turn of the quickest strategy."""
        with suppress(Stopped):
            IgnoringWalls(self).take_turn(Turn(0, START_TOL, 1000.0 * self.model.n**3, budget))

    def _quota(self, number: int) -> float:
        n, crowding = self.model.n, max(len(self.model.live) / 100, 1.0) ** 1.5
        return float(max(crowding * BRIEF / (2 * min(n, 10)), 1000.0 * n**3) * _GROWTH ** min(number, 20))

    def _give_turns(self, turn: Turn) -> bool:
        helped = False
        for strategy in self.strategies:
            if not self.is_settled and strategy.take_turn(turn):
                self.judge(turn.tol)
                helped = True
        return helped

    def _own_axes(self, budget: Budget) -> Ranges:
        if self.along_axes:
            return self
        if self._axes is None:
            self._axes = Extent(self.model, self.domain)
            self._axes.tighten(START_TOL, budget, until_finite=True)
        self.is_empty |= self._axes.is_empty
        return self._axes
