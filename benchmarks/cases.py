"""The problems: the reference cases, where they are present, and seeded synthetic ones."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import spsbox
from benchmarks.measure import Unavailable
from spsbox.bench.comparison import START_TOL
from spsbox.bench.grid import ScaledProblem
from spsbox.interval.dyadic import Floats

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "cases"
HARD = ("short20", "longley", "wampler4", "filip")
SMALL = ("field2", "paper3", "field3", "gauss4", "fir5")  # every peer gets these


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    X: Floats
    y: Floats
    signs: Floats
    q: int
    norm: str = "whitened"
    hull: Floats | None = None  # the expected one

    @property
    def n(self) -> int:
        return int(self.X.shape[1])

    def region(self, **options: Any) -> spsbox.Region:
        """From the raw rows: nothing is cached."""
        return spsbox.confidence_region(self.X, self.y, signs=self.signs, q=self.q, norm=self.norm, **options)

    def scaled(self, widen: float = 1.0) -> ScaledProblem:
        """spsbox's own quadrics on the start box of `pave`, or on one `widen` times as wide."""
        region = self.region()
        start = region.box(START_TOL).outer
        return ScaledProblem.of(region, start + (widen - 1) / 2 * np.diff(start) * [-1, 1])

    def errors(self, box: Floats) -> Floats:
        """(n, 2): how far each face lies beyond the expected hull's, over that hull's width."""
        assert self.hull is not None
        return (box - self.hull) * [-1, 1] / np.diff(self.hull)


def reference_names() -> list[str]:
    return list(_expected())


@cache
def reference(name: str) -> Case:
    expected = _expected()[name]
    rows = np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1)
    signs = np.loadtxt(FOLDER / f"{name}.signs.csv", delimiter=",")
    hull = np.array(expected["hull"])
    return Case(name, rows[:, :-1], rows[:, -1], signs, expected["q"], expected["norm"], hull)


def synthetic(n: int, m: int = 100, q: int = 5, norm: str = "whitened", rows: int | None = None) -> Case:
    """Standard normal regressors and Laplace noise, with 40 rows a parameter and at least 200."""
    random = np.random.RandomState(0)
    X = random.standard_normal((rows or max(40 * n, 200), n))
    y = X @ random.standard_normal(n) + 0.3 * random.laplace(size=len(X))
    return Case(f"n = {n}", X, y, random.choice([-1.0, 1.0], size=(len(X), m - 1)), q, norm)


@cache
def _expected() -> dict[str, Any]:
    if not (FOLDER / "expected.json").exists():
        raise Unavailable("the reference cases are not in ../shared/cases")
    return dict(json.loads((FOLDER / "expected.json").read_text()))
