"""Is a point in the region? Enclosures answer for nearly all points, and exact arithmetic for the rest."""

from fractions import Fraction

import numpy as np

from spsbox.geometry.model import Model
from spsbox.geometry.products import Frame
from spsbox.interval.ball import norm_ranges
from spsbox.interval.dyadic import Bools, Dyadic, Floats, Ints
from spsbox.sums.moments import packed_positions

_BLOCK = 1 << 17  # numbers worked on at once


class Membership:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._is_open = not (model.is_everything or model.is_nothing or model.lacks_frame)
        if self._is_open:
            self._origin = np.where(np.abs(model.estimate) < 2.0**1020, model.estimate, 0.0)
            self._scales = np.clip(model.axis_scales, -900, 900)
            frame = Frame.along_axes(Dyadic.of(self._origin), Dyadic.of(np.ones(model.n), self._scales))
            self._maps, self._distortion = model.maps(frame)

    def contains(self, points: Floats) -> Bools:
        model = self._model
        if model.lacks_frame and not (model.is_everything or model.is_nothing):
            if not model.whitened:  # the plain norm needs no frame
                counts = [self._count_exactly(point, model.live) for point in points]
                return np.array(counts, dtype=np.int64) >= model.need
            if model.is_exact:
                raise ValueError("the columns are collinear in too many ways to decide a point; drop some")
        if not self._is_open:  # what a radius keeps from being compared is a tie
            return np.full(len(points), model.wins_ties[model.live].sum() >= model.need)
        size = max(_BLOCK // (len(model.live) * model.n), 16)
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
            inside[i] = self._count_exactly(points[i], self._model.live[undecided[i]]) >= missing[i]
        return inside

    def _count_exactly(self, point: Floats, js: Ints) -> int:
        exact = Dyadic.of(point)
        own, *others = self._model.algebra.squares([0, *js], exact)
        return sum(
            bool(self._model.wins_ties[j]) if self._is_tie(own, other, exact) else other > own
            for j, other in zip(js, others, strict=True)
        )

    def _is_tie(self, own: Fraction, other: Fraction, point: Dyadic) -> bool:
        """Are two squares equal, or closer than the sums' radius can tell apart?"""
        model = self._model
        if model.moments.radius is None:
            return own == other
        radius = model.moments.radius[packed_positions(model.n)]
        error = radius[:-1, :-1] @ abs(point) + radius[:-1, -1]
        blur = Fraction(0)
        if model.whitened:
            size = abs(model.whitening)
            error, blur = error @ size, sum((size.T @ radius[:-1, :-1] @ size).fractions(), Fraction(0))
        total = own + other
        excess = abs(own - other) - 2 * blur * total
        square = 2 * (error @ error).fractions()[0]
        return excess <= 2 * square or (excess - 2 * square) ** 2 <= 8 * square * total
