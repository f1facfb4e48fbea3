"""The largest wᵀd, for quadrics that are convex once the first k coordinates are fixed.

Points are rays of z = (d, t) with t > 0. Each has a multiple on a face of the cube |d_1|, …, |d_k|, t ≤ 1, so
2k + 1 bounded *charts* cover all of space and its horizon. In a *patch*, a box within a chart, chords make
each quadric convex and no harder to meet, so the subset search is quick and bounds the patch. Tangents
make each convex and no easier, which gives witnesses. Both err by the square of the patch's width.
"""

import heapq
import itertools
import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spsbox.interval.ball import exact_forms, normalised
from spsbox.interval.chords import with_chords
from spsbox.interval.dyadic import Dyadic, Floats, Ints, exact, round_up
from spsbox.interval.lagrangian import value_below, value_error
from spsbox.solver.goal import Found, Goal, slack
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.convexity import approx_lacking_curvature
from spsbox.solver.subsets.search import SubsetSearch

_FINEST = 2.0**-40
_MOST_PATCHES = 400  # a few dozen do, unless the set meets its bound along a whole edge or on the horizon
_NEAREST, _FARTHEST = 2.0**-60, 2.0**60  # sizes of a level, which keep a chart's objective in range
_OVERHEAD = 7 * 10**5  # what Python spends on a search, as work
_NO_FLATS = np.zeros(0, dtype=np.bool_)


class Chart:
    """Where coordinate `axis` of z is `sign`. That coordinate and t trade places, so the last is still 1."""

    def __init__(self, quadrics: Quadrics, sides: Dyadic, k: int, axis: int, sign: int) -> None:
        self.axis, self._order, self._signs = axis, np.arange(quadrics.n + 1), np.ones(quadrics.n + 1, int)
        self._order[[axis, -1]], self._signs[-1] = (quadrics.n, axis), sign
        forms = quadrics.forms[:, self._order][:, :, self._order] * np.outer(self._signs, self._signs)
        self.quadrics = replace(quadrics, forms=np.ascontiguousarray(forms), convex=False)
        self.walls = _linear_walls(Dyadic(sides.ints[:, self._order] * self._signs.astype(object), sides.exp))
        self._weights = approx_lacking_curvature(forms, k)
        self.box = np.array([np.where(np.arange(k) == axis, 0.0, -1.0), np.ones(k)])

    def row(self, row: Floats) -> Floats:
        """A linear function of z, in the chart's coordinates."""
        return row[self._order] * self._signs

    def ray(self, point: Floats) -> Floats:
        """The z of one of the chart's points."""
        return (np.append(point, 1.0) * self._signs)[self._order]

    def heights(self, box: Floats) -> Floats:
        """The least and the largest t in a patch."""
        return box[:, self.axis] if self.axis < box.shape[1] else np.ones(2)

    def search(self, box: Floats, chords: Floats) -> SubsetSearch:
        """Over a patch, with the chords across some box."""
        own, k = self.quadrics, box.shape[1]
        convex = Quadrics(*with_chords(own.forms, own.radius, self._weights, chords), own.need, convex=True)
        forms, axes = np.zeros((2, k, own.n + 1, own.n + 1)), np.arange(k)
        forms[:, axes, axes, -1] = forms[:, axes, -1, axes] = [[-0.5], [0.5]]
        forms[:, :, -1, -1] = box * [[1.0], [-1.0]]
        sides = Quadrics(*normalised(np.concatenate(forms), np.zeros(2 * k)), 2 * k, convex=True)
        return SubsetSearch(convex, sides.joined(self.walls))


def charts(quadrics: Quadrics, sides: Dyadic, k: int) -> list[Chart]:
    """Each row of `sides` must have row·(d, 1) ≥ 0. The first chart has the coordinates d themselves."""
    places = [(quadrics.n, 1), *itertools.product(range(k), (1, -1))]
    return [Chart(quadrics, sides, k, axis, sign) for axis, sign in places]


def _linear_walls(sides: Dyadic) -> Quadrics:
    count, width = sides.shape
    forms = np.zeros((count, width, width), dtype=object)
    forms[:, -1, :] -= sides.ints
    forms[:, :, -1] -= sides.ints
    if not count:
        return Quadrics(forms.astype(float), np.zeros(0), 0, convex=True)
    return Quadrics(*exact_forms([Dyadic(form) for form in forms]), count, convex=True)


class _Patch(NamedTuple):
    chart: Chart
    box: Floats  # (2, k)
    peak: Floats | None  # the first k coordinates of the best point under its chords


class PatchSearch:
    """One direction's search. Each `run` goes on where the last one stopped."""

    def __init__(self, atlas: list[Chart], direction: Floats) -> None:
        self._plain, self._direction = atlas[0], direction
        self._unseen = [_Patch(chart, chart.box, None) for chart in reversed(atlas)]
        self._open: list[tuple[float, int, _Patch]] = []  # a heap, the highest bound first
        self._visits = 0
        self._closed = self._attained = -math.inf
        self._witness = np.zeros(len(direction))

    def run(self, goal: Goal, stop: Ints) -> Found:
        self._goal, self._stop, self._work = goal, stop, 0
        while not self._is_finished and self._work <= goal.quota and not stop[0]:
            if self._unseen:
                self._visit(self._unseen.pop(), math.inf)
                continue
            key, _, patch = heapq.heappop(self._open)
            halves = _halves(patch)
            for half in halves:
                self._visit(half, -key)
            if not halves:
                self._closed = max(self._closed, -key)
        outer = max(self._closed, self._highest)
        return Found(outer, self._attained, self._witness, self._is_finished, work=self._work)

    @property
    def _highest(self) -> float:
        return math.inf if self._unseen else -self._open[0][0] if self._open else -math.inf

    @property
    def _is_finished(self) -> bool:
        is_tight = self._highest <= max(self._level(1.0), self._closed)
        return is_tight or self._attained >= self._goal.wanted or self._visits >= _MOST_PATCHES

    def _level(self, share: float) -> float:
        """The best value and a share of the slack above it."""
        best = max(self._goal.best, self._attained)
        return max(best + share * slack(self._goal, best), self._goal.enough)

    def _visit(self, patch: _Patch, bound: float) -> None:
        chart, box, _ = patch
        own, point = self._maximise(chart, box, box, self._level(0.9))
        bound, peak = min(bound, own), None
        if point is not None and bound > self._level(1.0):
            peak = point[: box.shape[1]].clip(*box)
            self._maximise(chart, box, np.array([peak, peak]), self._level(0.1))
        self._visits += 1
        heapq.heappush(self._open, (-bound, self._visits, patch._replace(peak=peak)))

    def _maximise(
        self, chart: Chart, box: Floats, chords: Floats, level: float
    ) -> tuple[float, Floats | None]:
        """A bound on wᵀd, and the best point if above `level`. In a chart, wᵀd − level × t is linear."""
        has_level = level > -math.inf
        level = math.copysign(min(max(abs(level), _NEAREST), _FARTHEST), level) if has_level else 1.0
        row = chart.row(np.append(self._direction, -level))
        shift = -math.frexp(np.abs(row[:-1]).max())[1]
        row = np.ldexp(row, shift)
        constant = exact(row[-1]) + exact(value_error(row[-1:], np.ones(1)))
        enough = -round_up(constant) if has_level else -math.inf
        goal = Goal(-math.inf, row[-1], 0.05, enough, max(self._goal.quota // 4, 10**8))
        found = chart.search(box, chords).maximise(row[:-1], goal, self._stop, _NO_FLATS)
        self._work += found.work + _OVERHEAD
        point = found.witness if found.attained > -math.inf else None
        if point is not None:
            self._try(chart.ray(point))
        if not math.isfinite(found.outer):
            return found.outer, point
        excess = (exact(found.outer) + constant) / Fraction(2) ** shift
        height = chart.heights(box)[int(excess <= 0)]
        return round_up(exact(level) + excess / exact(height)) if height else math.inf, point

    def _try(self, ray: Floats) -> None:
        if np.abs(ray).max() < _FARTHEST * ray[-1]:
            point, plain = ray[:-1] / ray[-1], self._plain
            value = value_below(self._direction, point)
            is_better = value > self._attained and plain.walls.holding_at(point).all()
            if is_better and plain.quadrics.holding_at(point).sum() >= plain.quadrics.need:
                self._attained, self._witness = value, point


def _halves(patch: _Patch) -> list[_Patch]:
    """Cut where the chords err most: through the peak, along which they then err no more."""
    lo, hi = patch.box
    width = hi - lo
    cuts = np.clip(lo + width / 2 if patch.peak is None else patch.peak, lo + width / 16, hi - width / 16)
    axis = int(((cuts - lo) * (hi - cuts)).argmax())
    if width[axis] < _FINEST:
        return []
    boxes = [patch.box.copy(), patch.box.copy()]
    boxes[0][1, axis] = boxes[1][0, axis] = cuts[axis]
    return [patch._replace(box=box) for box in boxes]
