"""Small seeded mixes of instruments, a focus, constraints and degenerate columns, with their oracle."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import spsbox
from tests.oracle import Oracle, rational


@dataclass
class Problem:
    region: spsbox.Region
    oracle: Oracle
    arguments: dict  # the oracle's, without a focus
    endogenous: int  # how many of the last regressors
    equalities: list  # (weights, value); each is solved for its first parameter, in this order
    scales: np.ndarray
    kind: str

    def oracle_for(self, W, weight):
        """Under the focus that the docs state."""
        aims = np.atleast_2d(rational(W))
        if self.endogenous:
            exogenous, count = aims.shape[1] - self.endogenous, self.arguments["instruments"].shape[1]
            own = np.hstack([aims[:, :exogenous], np.zeros((len(aims), count - exogenous), dtype=int)])
            aims = np.vstack([own, np.eye(count, dtype=int)[exogenous:]])
        return Oracle(**self.arguments | {"norm": "whitened", "focus": (aims, weight)})

    def onto_equalities(self, point):
        point = rational(point)
        for weights, value in self.equalities:
            axis = np.flatnonzero(weights)[0]
            point[axis] += (Fraction(value) - rational(weights) @ point) / Fraction(weights[axis])
        return point

    def samples(self, rng, near, count):
        """Rational points that meet the equalities, at all distances from some others."""
        for _ in range(count):
            step = rng.normal(size=len(self.scales)) * 10.0 ** rng.uniform(-4, 2) / self.scales
            yield self.onto_equalities(rational(near[rng.integers(len(near))]) + rational(step))


def problem(seed, sizes=(1, 2, 3, 4)):
    rng = np.random.default_rng([seed, 11])
    n, rows, m = int(rng.choice(sizes)), int(rng.choice([5, 12, 24, 40, 60])), int(rng.choice([6, 12, 30]))
    kind = str(
        rng.choice(["normal", "scaled", "integer", "offset", "dummy", "collinear", "panel", "perfect"])
    )
    endogenous = int(rng.integers(1, min(n, 2) + 1)) * (rng.random() < 0.4)
    X, noise, truth = rng.normal(size=(rows, n)), rng.standard_t(3, size=rows), rng.integers(-2, 3, n) / 2
    extra = rng.normal(size=(rows, endogenous + int(rng.integers(2))))
    if endogenous:
        strength = rng.choice([0.0, 0.3, 3.0, 3.0])
        X[:, -endogenous:] += strength * extra[:, :endogenous] + 0.5 * noise[:, None]
        if rng.random() < 0.15:
            extra[:, -1] = X[:, 0] if n > endogenous else extra[:, 0]
    signs, groups = rng.choice([-1, 1], size=(rows, m - 1)), None
    if kind in ("integer", "collinear", "perfect"):
        X, noise, extra = np.round(1.5 * X), np.round(noise) * (kind != "perfect"), np.round(1.5 * extra)
    if kind == "collinear":
        X[:, 0] = X[:, 1:].sum(axis=1)
    if kind == "offset":
        X[:, 0], X[:, 1:] = 1.0, X[:, 1:] + 30.0
    if kind == "dummy":
        X[:, 0] = np.arange(rows) < rng.integers(1, 4)
    if kind == "panel":
        groups = np.arange(rows) // 3
        signs, X[:, 0] = signs[groups], groups == 0
        X[:, 1 : n - 1] = (groups <= 1)[:, None] if n == 3 else X[:, 1 : n - 1]
    y = X @ truth + noise
    scales = 2.0 ** rng.integers(-200, 200, n) if kind == "scaled" else np.ones(n)
    X, truth = X * scales, truth / scales

    slabs = _constraints(rng, truth, scales) if rng.random() < 0.55 else []
    common = {
        "signs": signs,
        "q": int(rng.integers(1, m // 3 + 1)),
        "norm": "plain" if rng.random() < 0.15 else "whitened",
        "weights": rng.random(rows) * (rng.random(rows) < 0.9) if rng.random() < 0.2 else None,
        "search": np.outer(1 / scales, [-4, 4]) if rng.random() < 0.25 else None,
    }
    options = {"endogenous": list(range(n - endogenous, n)), "instruments": extra} if endogenous else {}
    text = ", ".join(_as_text(*slab) for slab in slabs) or None
    region = spsbox.confidence_region(X, y, seed=seed, groups=groups, constraints=text, **common, **options)
    arguments = common | {"X": X, "y": y, "wins": region.sums.wins_ties, "constraints": slabs}
    arguments["instruments"] = np.hstack([X[:, : n - endogenous], extra]) if endogenous else None
    equalities = [(weights, lo) for weights, lo, hi in slabs if lo == hi]
    found = Problem(region, Oracle(**arguments), arguments, endogenous, equalities, scales, kind)
    if rng.random() < 0.5:
        W = rng.integers(-2, 3, (rng.integers(1, 3), n)) if rng.random() < 0.5 else np.eye(n)[-1:]
        W[~W.any(axis=1), -1] = 1
        found.region = region.focus(W * scales, weight=rng.choice([None, 0.9, 0.3, 0.02]))
        found.oracle = found.oracle_for(W * scales, found.region.focus_weight)
    return found


def _constraints(rng, truth, scales):
    """The equalities come first, and a later one leaves alone what an earlier one involves."""
    n, slabs = len(truth), []
    near = truth + rng.integers(-1, 2, n) / 8 / scales
    if rng.random() < 0.3:
        slabs.append((np.eye(n)[-1], near[-1], near[-1]))
    if rng.random() < 0.5 and n > len(slabs):
        weights = np.append(3, rng.integers(-2, 3, n - 1)) * scales
        slabs.append((weights, *[float(weights @ near) + 1 / 32] * 2))
    for _ in range(rng.integers(0 if slabs else 1, 3)):
        weights = rng.integers(-2, 3, n) if rng.random() < 0.5 else np.eye(n)[rng.integers(n)]
        weights = (weights if weights.any() else np.ones(n)) * scales
        middle = float(weights @ near)
        slabs.append((weights, middle - 0.125, middle + 0.25 if rng.random() < 0.4 else math.inf))
    return slabs


def _as_text(weights, lo, hi):
    total = " + ".join(f"{float(weight)!r} * x{axis + 1}" for axis, weight in enumerate(weights) if weight)
    lo, hi = float(lo), float(hi)
    return f"{total} = {lo!r}" if lo == hi else f"{lo!r} <= {total}" + f" <= {hi!r}" * (hi < math.inf)
