"""The norms Z_j = s_jᵀ M s_j, each in two ways: enclosed in doubles, and exactly."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from spsbox.geometry.fit import Fit
from spsbox.geometry.whitening import USABLE, refined
from spsbox.interval.ball import Ball, focus_distortion
from spsbox.interval.dyadic import BigInts, Dyadic, exact, fraction, identity
from spsbox.interval.elimination import solve


class Norm:
    """The plain norm, M = I; and what every norm offers."""

    name = "plain"
    whitens = False  # M is made from H⁻¹, so the units of the columns do not matter
    is_convex = False  # each set {Z_j > Z_0} is proven convex
    is_projection = False  # Z_j is the squared length of the signed residuals' fit by the instruments
    sensitivity = 0.0  # of Z_j to a relative error in H

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.aims: BigInts = np.zeros((0, len(fit.equations.instruments)), dtype=object)  # the rows of V

    def on(self, fit: Fit) -> Norm:
        """The same norm, for the same sums at another precision."""
        return type(self)(fit)

    @property
    def distortion(self) -> float:
        """The relative error of taking Z_j for the squared length of what `measure` gives."""
        return 0.0

    @property
    def is_enclosed(self) -> bool:
        return self.fit.has_frame and self.distortion < 2 * USABLE

    def measure(self, maps: Ball) -> Ball:
        """From `Fit.maps` to matrices S_j with Z_j about ‖S_j (d, 1)‖², times one constant."""
        return maps

    def weigh(self, columns: BigInts) -> tuple[BigInts, Fraction]:
        """M times the columns, as integers times a factor."""
        return columns, Fraction(1)


class Whitened(Norm):
    """M = H⁻¹."""

    name = "whitened"
    whitens = is_projection = True
    sensitivity = 1.0

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.is_convex = not fit.equations.is_instrumented

    @property
    def distortion(self) -> float:
        return 2 * self.fit.metric.distortion  # ‖B − I‖ ≤ δ ≤ 1/2 gives ‖B⁻¹ − I‖ ≤ 2δ

    def weigh(self, columns: BigInts) -> tuple[BigInts, Fraction]:
        weighted, denominator = self.fit.times_inverse(columns)
        return weighted, fraction(1, -self.fit.moments.gram.exp) / denominator


class Focused(Whitened):
    """M = ε H⁻¹ + (1 − ε) H⁻¹Vᵀ (V H⁻¹Vᵀ)⁻¹ V H⁻¹, for independent rows V that are zero outside H's basis."""

    name = "focused"
    is_projection = False

    def __init__(self, fit: Fit, aims: BigInts, weight: float) -> None:
        super().__init__(fit)
        self.aims, self.weight, self.is_convex = aims, weight, False
        self.sensitivity = 4 / weight

    def on(self, fit: Fit) -> Norm:
        return Focused(fit, self.aims, self.weight)

    @property
    def distortion(self) -> float:
        return focus_distortion(self.fit.metric.distortion, self._axes[1], self.weight)

    def measure(self, maps: Ball) -> Ball:
        return self._stretch @ maps

    def weigh(self, columns: BigInts) -> tuple[BigInts, Fraction]:
        whitened, factor = super().weigh(columns)
        back, denominator = self._back
        own, total = exact(self.weight).as_integer_ratio()
        weighted = own * denominator * whitened + (total - own) * (back @ (self.aims @ whitened))
        return weighted, factor / (total * denominator)

    @cached_property
    def _axes(self) -> tuple[Dyadic, float]:
        return whitened_axes(self.fit, self.aims)

    @cached_property
    def _stretch(self) -> Ball:
        axes = self._axes[0].T * Dyadic.of(math.sqrt((1 - self.weight) / self.weight))
        return Ball.of(Dyadic.join([Dyadic(identity(axes.shape[1])), axes], axis=0))

    @cached_property
    def _back(self) -> tuple[BigInts, int]:
        """H⁻¹Vᵀ (V H⁻¹Vᵀ)⁻¹, over a denominator."""
        images = self.fit.times_inverse(self.aims.T)[0]
        inverse, denominator = solve(self.aims @ images, identity(len(self.aims)))
        return images @ inverse, denominator


def whitened_axes(fit: Fit, aims: BigInts) -> tuple[Dyadic, float]:
    """Nearly orthonormal columns that span exactly what (V T)ᵀ does, and a bound on ‖UᵀU − I‖₂."""
    columns = (Dyadic(aims) @ fit.metric.factor).T
    columns = columns.shifted(-columns.magnitudes().max(axis=0))
    return refined(columns, math.inf, lambda axes: Ball.of(axes.T @ axes), 0.0)


def named_norm(name: str, fit: Fit) -> Norm:
    return {norm.name: norm for norm in (Norm, Whitened)}[name](fit)
