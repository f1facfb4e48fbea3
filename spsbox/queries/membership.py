"""Is a point in the region? Enclosures answer for nearly all points, and exact arithmetic for the rest."""

from fractions import Fraction

import numpy as np

from spsbox.geometry.frame import Frame, Point
from spsbox.geometry.model import Model
from spsbox.interval.ball import norm_ranges
from spsbox.interval.dyadic import Bools, Dyadic, Floats, Ints

_BLOCK = 1 << 17  # numbers worked on at once


class Membership:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._is_open = not (model.is_everything or model.is_nothing or model.lacks_frame)
        if self._is_open:
            self._origin = np.where(np.abs(model.estimate) < 2.0**1020, model.estimate, 0.0)
            self._scales = np.clip(model.fit.axis_scales, -900, 900)
            frame = Frame.along_axes(Dyadic.of(self._origin), Dyadic.of(np.ones(model.n), self._scales))
            self._maps, self._distortion = model.maps(frame), model.norm.distortion

    def contains(self, points: Floats) -> Bools:
        model = self._model
        if model.lacks_frame and not (model.is_everything or model.is_nothing):
            if not model.norm.whitens or (model.fit.has_metric and model.fit.is_exact):
                counts = [count_exactly(model, Point(Dyadic.of(point)), model.live) for point in points]
                return np.array(counts, dtype=np.int64) >= model.need
            if model.fit.is_exact:
                raise ValueError("the columns are collinear in too many ways to decide a point; drop some")
        if not self._is_open:  # what a radius keeps from being compared is a tie
            return np.full(len(points), model.wins_ties[model.live].sum() >= model.need)
        size = max(_BLOCK // (self._maps.mid[:, :, 0].size), 16)
        blocks = [self._contains(points[start : start + size]) for start in range(0, len(points), size)]
        return np.concatenate(blocks) if blocks else np.zeros(0, dtype=np.bool_)

    def _contains(self, points: Floats) -> Bools:
        with np.errstate(over="ignore", under="ignore"):
            offsets = np.ldexp(points - self._origin, -self._scales.astype(np.int32))
        in_range = np.abs(offsets).max(axis=1, keepdims=True) < 2.0**100
        lifted = np.column_stack([np.where(in_range, offsets, 0.0), np.ones(len(points))])
        flushed = 2.0 ** max(-1019 - int(self._scales.min()), -400)  # a subnormal that was taken for zero
        lower, upper = norm_ranges(self._maps, self._distortion, lifted, flushed)
        ranks_above = (lower[:, 1:] > upper[:, :1]) & in_range
        undecided = ~ranks_above & ~((upper[:, 1:] < lower[:, :1]) & in_range)
        missing = self._model.need - ranks_above.sum(axis=1)
        inside: Bools = missing <= 0
        for i in np.flatnonzero(~inside & (missing <= undecided.sum(axis=1))):
            point = Point(Dyadic.of(points[i]))
            inside[i] = count_exactly(self._model, point, self._model.live[undecided[i]]) >= missing[i]
        return inside


def count_exactly(model: Model, point: Point, js: Ints) -> int:
    """How many of these sign rows rank above row 0 at a point."""
    own, *others = model.algebra.squares([0, *js], point)
    blur = _blur(model, point)
    return sum(
        bool(model.wins_ties[j]) if _is_tie(own, other, *blur) else other > own
        for j, other in zip(js, others, strict=True)
    )


def _blur(model: Model, point: Point) -> tuple[Fraction, Fraction]:
    """What the sums' radius leaves unknown: a share of each Z_j, and the squared norm of an error in s_j."""
    fit, radius = model.fit, model.fit.equations.radius
    if radius is None or fit.moments.radius is None:
        return Fraction(0), Fraction(0)
    error = radius @ abs(Frame(point.numerators, Dyadic.zeros(model.n, 0), point.denominator).matrix[:, 0])
    share = Fraction(0)
    if model.norm.whitens:
        size, instruments = abs(fit.metric.factor), fit.equations.instruments
        metric = fit.moments.radius[fit.equations.positions(instruments, instruments)]
        error, share = error @ size, sum((size.T @ metric @ size).fractions(), Fraction(0))
    return share * Fraction(model.norm.sensitivity), (error @ error).fractions()[0] / point.denominator**2


def _is_tie(own: Fraction, other: Fraction, share: Fraction, error: Fraction) -> bool:
    """Are two squares equal, or closer than the sums' radius can tell apart?"""
    if not (share or error):
        return own == other
    total = own + other
    excess = abs(own - other) - 2 * share * total
    return excess <= 4 * error or (excess - 4 * error) ** 2 <= 16 * error * total
