"""The problems that the benchmarks and the tests share: simulated from seeds, or shipped with statsmodels."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import spsbox
from benchmarks.measure import require
from spsbox.bench.comparison import START_TOL
from spsbox.bench.grid import ScaledProblem
from spsbox.interval.dyadic import Floats

Random = np.random.RandomState  # NumPy promises that its stream never changes
Rows = tuple[Floats, Floats]

HARD = ("short20", "longley", "degree5", "degree10")
SMALL = ("field2", "paper3", "field3", "gauss4", "fir5")  # every peer can take these


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    X: Floats
    y: Floats
    signs: Floats
    q: int
    norm: str = "whitened"

    @property
    def n(self) -> int:
        return int(self.X.shape[1])

    @property
    def options(self) -> dict[str, Any]:
        return {"signs": self.signs, "q": self.q, "norm": self.norm}

    def region(self, **options: Any) -> spsbox.Region:
        """From the raw rows: nothing is cached."""
        return spsbox.confidence_region(self.X, self.y, **self.options, **options)

    @cached_property
    def hull(self) -> Floats:
        """The box of points that spsbox proves to be in the region, within 1e-6 of its outer box."""
        return self.region().box().attained

    def scaled(self, widen: float = 1.0) -> ScaledProblem:
        """spsbox's own quadrics on the start box of `pave`, or on one `widen` times as wide."""
        region = self.region()
        start = region.box(START_TOL).outer
        return ScaledProblem.of(region, start + (widen - 1) / 2 * np.diff(start) * [-1, 1])

    def errors(self, box: Floats) -> Floats:
        """(n, 2): how far each face lies beyond the hull's, over the hull's width."""
        return (box - self.hull) * [-1, 1] / np.diff(self.hull)


def synthetic(n: int, m: int = 100, q: int = 5, norm: str = "whitened", rows: int | None = None) -> Case:
    """Standard normal regressors and Laplace noise, with 40 rows a parameter and at least 200."""
    random = Random(0)
    X = random.standard_normal((rows or max(40 * n, 200), n))
    y = X @ random.standard_normal(n) + 0.3 * random.laplace(size=len(X))
    return Case(f"n = {n}", X, y, random.choice([-1.0, 1.0], size=(len(X), m - 1)), q, norm)


def real_data(name: str) -> Rows:
    """One of statsmodels' data sets, with its own choice of response and regressors, and an intercept."""
    require("statsmodels", "statsmodels")
    from statsmodels import datasets

    data = getattr(datasets, name).load_pandas()
    X, y = np.asarray(data.exog, dtype=float), np.asarray(data.endog, dtype=float)
    if y.ndim == 2:  # counts of successes and failures
        y = y[:, 0] / y.sum(axis=1)
    return np.column_stack([np.ones(len(y)), X]), y


def _with_response(X: Floats, random: Random) -> Rows:
    truth = np.arange(2, X.shape[1] + 2) / 10
    return X, (X * truth).sum(axis=1) + random.laplace(scale=0.1, size=len(X))


def _normal(rows: int, n: int, random: Random) -> Rows:
    return _with_response(random.standard_normal((rows, n)), random)


def _field(rows: int, n: int, random: Random) -> Rows:
    return _with_response(np.column_stack([np.ones(rows), random.random_sample((rows, n - 1))]), random)


def _fir(rows: int, taps: int, random: Random) -> Rows:
    signal = lfilter([1], [1, -0.75], random.standard_normal(rows + taps - 1))
    return _with_response(np.lib.stride_tricks.sliding_window_view(signal, taps)[:, ::-1].copy(), random)


def _polynomial(rows: int, degree: int, first: float, last: float, random: Random) -> Rows:
    """A curve of moderate size, in raw powers of x: the columns are badly scaled and nearly collinear."""
    scaled = np.vander(np.linspace(-1, 1, rows), degree + 1, increasing=True)
    powers = np.vander(np.linspace(first, last, rows), degree + 1, increasing=True)
    return powers, _with_response(scaled, random)[1]


# name: (its rows, m, q, norm)
_RECIPES: dict[str, tuple[Callable[[Random], Rows], int, int, str]] = {
    "paper2": (partial(_normal, 100, 2), 10, 1, "plain"),
    "paper3": (partial(_normal, 100, 3), 10, 1, "plain"),
    "gauss4": (partial(_normal, 200, 4), 20, 2, "whitened"),
} | {
    name: (rows, 100, 5, "whitened")
    for name, rows in {
        "field2": partial(_field, 100, 2),
        "field3": partial(_field, 100, 3),
        "fir5": partial(_fir, 200, 5),
        "fir10": partial(_fir, 500, 10),
        "fir20": partial(_fir, 1000, 20),
        "fir50": partial(_fir, 2000, 50),
        "epoch": partial(_polynomial, 200, 1, 1.7e9, 1.7e9 + 199),
        "degree2": partial(_polynomial, 40, 2, 1e5, 3e6),
        "statecrime": lambda _: real_data("statecrime"),
        "stackloss": lambda _: real_data("stackloss"),
        "short20": partial(_normal, 60, 20),
        "longley": lambda _: real_data("longley"),
        "degree5": partial(_polynomial, 21, 5, 0, 20),
        "degree10": partial(_polynomial, 82, 10, 3, 9),
    }.items()
}
NAMES = tuple(_RECIPES)


@cache
def reference(name: str) -> Case:
    """A named case. Its name seeds its rows and its signs."""
    rows, m, q, norm = _RECIPES[name]
    random = Random(zlib.crc32(name.encode()))
    X, y = rows(random)
    return Case(name, X, y, random.choice([-1.0, 1.0], size=(len(y), m - 1)), q, norm)
