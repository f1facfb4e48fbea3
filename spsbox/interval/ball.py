"""Arrays of midpoints and radii, with a priori bounds on NumPy's and BLAS's rounding errors.

One operation errs by at most UNIT of its result, in any rounding mode, plus an underflow. Midpoints are
kept near 1, with their scale in a separate exponent, so that TINY covers all underflows and nothing
overflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox.interval.dyadic import LEAST, Dyadic, Floats, Ints, exponent_of, scaled
from spsbox.runtime.budget import pieces, spread

UNIT = 2.0**-52
TINY = 2.0**-400


def above(bound: Any) -> Any:
    """An upper bound on a non-negative expression that took up to 2^20 roundings, none a subtraction."""
    return bound * (1 + 2.0**-30) + TINY


@dataclass(frozen=True, eq=False)
class Ball:
    """The arrays within `rad` of `mid`, times 2^`exp`."""

    mid: Floats
    rad: Floats
    exp: int

    @classmethod
    def of(cls, values: Dyadic, shift: Ints | int = 0, exp: int | None = None) -> Ball:
        """Enclose values × 2^shift. `exp`, if given, must be about their magnitude."""
        significands, exps = values.approx_parts()
        exps = exps + shift
        if exp is None:
            exp = int(exps.max(initial=LEAST))
        return cls.rounded(scaled(significands, exps - exp), exp)

    @classmethod
    def rounded(cls, mid: Floats, exp: int = 0) -> Ball:
        """Enclose the values that one rounding, or an underflow, took to `mid`."""
        return cls(mid, above(UNIT * np.abs(mid)), exp)

    @classmethod
    def stacked(cls, part: Callable[[slice], Ball], shape: tuple[int, ...], exp: int) -> Ball:
        """The ball whose slices along the first axis `part` gives, each under `exp`. All cores make them."""
        slices = pieces(shape[0], math.prod(shape[1:]))
        if len(slices) < 2 or len(shape) < 3:
            return part(slice(None))
        mid, rad = np.empty(shape), np.empty(shape)

        def fill(js: slice) -> None:
            ball = part(js)
            assert ball.exp == exp
            mid[js], rad[js] = ball.mid, ball.rad

        spread(fill, slices)
        return cls(mid, rad, exp)

    def ending_in(self, column: Ball) -> Ball:
        """This stack with its last column replaced. That uses up its arrays, to spare a copy of them."""
        exp = max(self.magnitude(), column.magnitude())
        column = column.at(exp)

        def rescale(js: slice) -> None:
            ball = self[js].at(exp)
            self.mid[js], self.rad[js] = ball.mid, ball.rad

        if exp != self.exp:
            spread(rescale, pieces(len(self.mid), self.mid[0].size))
        self.mid[..., -1:], self.rad[..., -1:] = column.mid, column.rad
        return Ball(self.mid, self.rad, exp)

    def __getitem__(self, index: Any) -> Ball:
        return Ball(self.mid[index], self.rad[index], self.exp)

    def __matmul__(self, other: Ball) -> Ball:
        a, b, exp = self.mid.shape, other.mid.shape, self.exp + other.exp
        if (len(a), len(b)) == (3, 2):
            return Ball.stacked(lambda js: self[js]._times(other), (*a[:2], b[1]), exp)
        if (len(a), len(b)) == (2, 3):
            return Ball.stacked(lambda js: self._times(other[js]), (b[0], a[0], b[2]), exp)
        return self._times(other)

    def _times(self, other: Ball) -> Ball:
        size = np.abs(other.mid)
        rounding = self.mid.shape[-1] * UNIT * size
        rad = np.abs(self.mid) @ (rounding + other.rad) + self.rad @ (size + other.rad)
        return Ball(self.mid @ other.mid, above(rad), self.exp + other.exp)

    def magnitude(self) -> int:
        """An e with every midpoint and radius below 2^e."""
        return self.exp + exponent_of(max(_largest(self.mid), self.rad.max(initial=0)))

    def at(self, exp: int) -> Ball:
        """The same ball under another exponent, which must not be far below its magnitude."""
        if exp == self.exp:
            return self
        return Ball(scaled(self.mid, self.exp - exp), above(scaled(self.rad, self.exp - exp)), exp)

    def widened(self, error: Dyadic) -> Ball:
        extra = Ball.of(error)
        exp = max(self.magnitude(), extra.magnitude())
        ball, extra = self.at(exp), extra.at(exp)
        return Ball(ball.mid, above(ball.rad + extra.mid + extra.rad), exp)

    def is_within(self, accuracy: float) -> bool:
        """Is every radius at most this share of the largest midpoint?"""
        return bool(self.rad.max(initial=0) <= accuracy * _largest(self.mid))

    def distance_from_identity(self) -> float:
        """An upper bound on ‖B − I‖₂ for each symmetric B in the ball."""
        if abs(self.magnitude()) > 100:
            return np.inf
        ball = self.at(0)
        return float(above((np.abs(ball.mid - np.eye(len(ball.mid))) + ball.rad).sum(axis=1).max(initial=0)))


def difference_of_squares(maps: Ball, distortion: float) -> tuple[Floats, Floats]:
    """Enclose the quadratic forms ‖S_0 z‖² − ‖S_j z‖², j ≥ 1, for a stack of matrices S_j.

    The true squared norm may differ from the Euclidean one by the share `distortion`. Returns what
    `normalised` does.
    """
    return _differences(maps, distortion, normalised)


def difference_exponents(maps: Ball, distortion: float) -> Ints:
    """For each form of `difference_of_squares`, the e for which 2^e times it is about the difference."""
    return 2 * maps.exp + _exponents(*_differences(maps, distortion, lambda *pair: pair))


def _differences(
    maps: Ball, distortion: float, finish: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    count, height, width = maps.mid.shape
    is_upper, slices = np.arange(width)[:, None] <= np.arange(width), pieces(count, height * width)
    first = _squares(maps[slices[0]], distortion)
    forms, radius = np.empty((count, width, width)), np.empty(count)

    def fill(js: slice) -> None:
        squares, errors = _squares(maps[js], distortion) if js.start else first
        part = first[0][0] - squares
        forms[js], radius[js] = finish(np.where(is_upper, part, part.mT), above(first[1][0] + errors))

    spread(fill, slices)
    return forms[1:], radius[1:]


def _squares(maps: Ball, distortion: float) -> tuple[Floats, Floats]:
    size = np.abs(maps.mid)
    # Each square errs by at most |z|ᵀ N |z| for a symmetric N ≥ 0, whose largest row sum bounds its norm.
    share = (maps.mid.shape[1] + 2) * UNIT + distortion
    reach, blur = size.sum(axis=2)[:, None, :], maps.rad.sum(axis=2)[:, None, :]
    row_sums = (share * reach + (1 + distortion) * blur) @ size + (1 + distortion) * (reach + blur) @ maps.rad
    return maps.mid.mT @ maps.mid, row_sums.max(axis=(1, 2))


def _largest(values: Floats) -> Any:
    return max(values.max(initial=0), -values.min(initial=0))


def focus_distortion(whitening: float, axes: float, weight: float) -> float:
    """The relative error of ‖u‖² + g²‖Uu‖² as the focused Z / ε, where g is √((1 − ε) / ε) in doubles.

    `whitening` bounds ‖TᵀHT − I‖₂, and `axes` ‖UUᵀ − I‖₂. docs/internals/guarantee.md has the proof.
    """
    if not (whitening <= 1 / 16 and axes <= 1 / 16):
        return np.inf
    return float(above((4 * whitening + 2 * axes) / weight + 8 * UNIT))


def exact_forms(forms: list[Dyadic]) -> tuple[Floats, Floats]:
    """Enclose symmetric matrices that are known exactly. Returns what `normalised` does."""
    balls = [Ball.of(form) for form in forms]
    radii = [above(ball.rad.sum(axis=1).max()) for ball in balls]
    return normalised(np.array([ball.mid for ball in balls]), np.array(radii))


def normalised(forms: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """Matrices G_j and radii ρ_j with |g_j(z) − zᵀG_j z| ≤ ρ_j ‖z‖², each g_j rescaled to a size near 1."""
    shift = -_exponents(forms, radius)
    return np.ldexp(forms, shift[:, None, None]), above(np.ldexp(radius, shift))


def _exponents(forms: Floats, radius: Floats) -> Ints:
    exponents: Ints = np.frexp(np.maximum(np.abs(forms).max(axis=(1, 2)), radius))[1]
    return exponents


def norm_ranges(maps: Ball, distortion: float, points: Floats, blur: float) -> tuple[Floats, Floats]:
    """Lower and upper bounds, (points, maps), on ‖S_j z‖ for each z within a rounding and `blur` of a point.

    The points' entries must be below 2^200, and the largest of each at least 1.
    """
    count, height, width = maps.mid.shape
    images = (points @ maps.mid.reshape(-1, width).T).reshape(len(points), count, height)
    norms = np.sqrt(np.einsum("pjr,pjr->pj", images, images))
    slopes = np.abs(maps.mid).sum(axis=1)
    errors = np.abs(points) @ ((width + 2) * UNIT * slopes + 2 * maps.rad.sum(axis=1)).T
    errors = above(errors + blur * (slopes + maps.rad.sum(axis=1)).sum(axis=1))
    share = (height + 8) * UNIT + distortion
    margin = above(errors * (1 + share) + norms * share)
    return norms - margin, norms + margin
