"""How the rule for ARX instruments compares with its rivals: how often the box is finite, and how wide."""

import numpy as np
from scipy.signal import lfilter

import spsbox
from benchmarks.page import Report, table

SYSTEMS = {  # a, b
    "pole 0.95": ([0.95], [0.3]),
    "poles 0.8, 0.9": ([1.7, -0.72], [0.3, 0.2]),
    "damped pair": ([1.5, -0.7], [1, 0.5]),
    "ringing pair": ([1.0, -0.95], [0.5, 0.2]),
}
RULES = ("first model (the default)", "fixed filter", "na more lags of u", "na + 4 more lags of u")
_SETTLING = 50  # rows


def arx_rules(quick: bool) -> Report:
    runs, rows = 2 if quick else 30, []
    for name, (a, b) in list(SYSTEMS.items())[: 1 if quick else None]:
        for length in (100,) if quick else (100, 500):
            sides = np.array(
                [compare(*_record(a, b, length, run), len(a), len(b), 1, run) for run in range(runs)]
            )
            rows.append((name, length, *cells(sides)))
    return Report(table(("system", "rows", *RULES), rows))


def compare(y: np.ndarray, u: np.ndarray, na: int, nb: int, nk: int, seed: int) -> list[float]:
    """Under each rule, the geometric mean of the box's sides."""

    def lags(count: int) -> np.ndarray:
        return np.column_stack([np.append([u[0]] * k, u[:-k]) for k in range(nk + nb, nk + nb + count)])

    # With groups there is no first model, and groups of one row change nothing else.
    rules = ({}, {"groups": np.arange(len(y))}, {"instruments": lags(na)}, {"instruments": lags(na + 4)})
    regions = (spsbox.arx(y, u, na, nb, nk, intercept=True, seed=seed, **rule) for rule in rules)
    boxes = np.array([region.box(0.01, time_limit=None, threads=1).outer for region in regions])
    with np.errstate(invalid="ignore"):
        sides = np.exp(np.log(boxes[..., 1] - boxes[..., 0]).mean(axis=1))
    return np.where(np.isnan(sides), np.inf, sides).tolist()  # an empty region gives no box either


def cells(sides: np.ndarray) -> list[str]:
    medians = np.median(sides, axis=0)
    return [
        f"{np.isfinite(column).mean():.0%}"
        + (f", {median / medians.min():.2f}×" if np.isfinite(median) else "")
        for column, median in zip(sides.T, medians, strict=True)
    ]


def _record(a: list[float], b: list[float], length: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    u = lfilter([0.75**0.5], [1, -0.5], rng.normal(size=length + _SETTLING))
    y = lfilter([1], [1, *-np.array(a)], lfilter([0, *b], [1], u) + 0.25 * rng.laplace(size=len(u)))
    return y[_SETTLING:], u[_SETTLING:]
