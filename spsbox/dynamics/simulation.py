"""Instruments for past outputs: outputs that are simulated from the inputs, and so have no noise.

How good the simulating model is decides the region's size, never its level. The level needs only that the
model knows nothing of the noise in the rows that are ranked.
"""

from __future__ import annotations

import math

import numpy as np

from spsbox.dynamics.lags import Lags
from spsbox.interval.dyadic import Floats

LEAST_ROWS = 10  # for each parameter; a shorter record is better served by the fixed filter
_FILTER_DELAY = 5  # the fixed filter's mean delay, in rows
_LARGEST = 2.0**1000


def opening_length(exogenous: Floats, na: int) -> int:
    """How many of these rows to spend on a first model; 0 for none. The output has no say in it."""
    rows, n = len(exogenous), exogenous.shape[1] + na
    if rows < LEAST_ROWS * n:
        return 0
    length = math.isqrt(rows * n)
    scaled = exogenous / _sizes(exogenous)
    ranks = {np.linalg.matrix_rank(part) for part in (scaled, scaled[:length], scaled[length:])}
    return length if len(ranks) == 1 else 0  # else the input moves in one part only, as in a step test


class FirstModel:
    """The least-squares fit to the opening rows, made stable, and run on from their last outputs."""

    def __init__(self, outputs: Floats, exogenous: Floats) -> None:
        """`outputs` has y[t], y[t-1], ..., y[t-na] for each opening row."""
        from scipy.signal import lfiltic

        self._unit, self._units = float(_sizes(outputs).max()), _sizes(exogenous)
        outputs, exogenous = outputs / self._unit, exogenous / self._units
        fit = np.linalg.lstsq(np.hstack([outputs[:, 1:], exogenous]), outputs[:, 0])[0]
        self._denominator = _stable(np.append(1, -fit[: outputs.shape[1] - 1]))
        self._gains = np.linalg.lstsq(exogenous, outputs @ self._denominator)[0]
        self._state = lfiltic([1.0], self._denominator, outputs[-1, :-1])
        self.past = outputs[-1, -2::-1, None] * self._unit

    def run(self, exogenous: Floats) -> Floats:
        """The next outputs, as one column."""
        from scipy.signal import lfilter

        with np.errstate(all="ignore"):
            # Not a matrix product, whose rounding may depend on a row's place in its chunk.
            drive = _finite(sum(map(np.multiply, (exogenous / self._units).T, self._gains)))
            output, self._state = lfilter([1.0], self._denominator, drive, zi=self._state)
            return _finite(output[:, None] * self._unit)


class FixedFilter:
    """Each input's oldest lag through a low-pass filter of order na, which starts at rest."""

    def __init__(self, lags: Lags, first: Floats) -> None:
        """`first` is the first row of the exogenous regressors, which begin with the inputs' lags."""
        self._oldest = np.cumsum(lags.nb) - 1
        self._pole = _FILTER_DELAY / (_FILTER_DELAY + lags.na)
        self.past = np.tile(first[self._oldest], (lags.na, 1))
        self._states = self._pole * self.past[:, None]

    def run(self, exogenous: Floats) -> Floats:
        """The next outputs, a column for each input."""
        from scipy.signal import lfilter

        signals = exogenous[:, self._oldest]
        for state in self._states:
            signals, state[:] = lfilter([1 - self._pole], [1, -self._pole], signals, axis=0, zi=state)
        return _finite(signals)


def _stable(polynomial: Floats) -> Floats:
    """Poles outside the unit circle are mirrored into it, which keeps the shape of the spectrum."""
    poles = np.roots(polynomial)
    outside = np.abs(poles) > 1
    if outside.any():
        poles[outside] = 1 / poles[outside].conj()
        polynomial = np.poly(poles).real.astype(np.float64)
    while np.abs(np.roots(polynomial)).max() >= 1:  # on the circle, or pushed over it by rounding
        polynomial = polynomial * 0.999 ** np.arange(len(polynomial))
    return polynomial


def _sizes(columns: Floats) -> Floats:
    sizes = np.abs(columns).max(axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def _finite(values: Floats) -> Floats:
    return np.clip(np.nan_to_num(values), -_LARGEST, _LARGEST)
