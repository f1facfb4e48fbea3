"""One coefficient's interval: its coverage, its width and its cost."""

from collections.abc import Callable
from functools import partial

import numpy as np

import spsbox
from benchmarks import cases
from benchmarks.cases import Random
from benchmarks.measure import timed
from benchmarks.page import Report, Target, table, time_of, times
from benchmarks.peers.classical import Fit
from spsbox.bench.report import duration
from spsbox.interval.dyadic import Floats, Ints

Sample = tuple[Floats, Floats, Ints | None]  # X, the noise, and the groups
_ROWS, _SIZES = 30, [3, 3, 4, 4, 5, 6, 8, 10, 14, 23]
_SEARCH = {"tol": 1e-3, "time_limit": None, "threads": 1}  # so that no figure depends on the load
_REAL = ("engel", "stackloss", "copper", "scotland", "statecrime", "ccard", "star98", "fair", "longley")


def _design(regressors: Floats) -> Floats:
    return np.column_stack([np.ones(len(regressors)), regressors])


def _uniform(noise: Callable[[Random, Floats], Floats], random: Random) -> Sample:
    X = _design(random.uniform(-1, 1, (_ROWS, 3)))
    return X, noise(random, X[:, 1]), None


def _leveraged(random: Random) -> Sample:
    X = _design(random.lognormal(size=(_ROWS, 3)))
    return X, X[:, 1] * random.standard_normal(_ROWS), None


def _grouped(random: Random) -> Sample:
    groups = np.repeat(np.arange(len(_SIZES)), _SIZES)
    own, common = random.standard_normal((len(groups), 4)), random.standard_normal((len(_SIZES), 4))[groups]
    return _design((own + common)[:, :3]), (own + common)[:, 3], groups


_SCENARIOS: dict[str, Callable[[Random], Sample]] = {
    "Gaussian": partial(_uniform, lambda random, x: random.standard_normal(len(x))),
    "Cauchy": partial(_uniform, lambda random, x: random.standard_cauchy(len(x))),
    "unequal": partial(_uniform, lambda random, x: x**2 * random.standard_normal(len(x))),
    "high leverage": _leveraged,
    "few groups": _grouped,
    "skewed": partial(_uniform, lambda random, x: x**2 * (random.exponential(size=len(x)) - 1)),
}


def _ours(region: spsbox.Region, axis: int) -> Floats:
    """What `intervals` gives, without the p-value."""
    direction = np.eye(len(region.names))[axis]
    return region.focus(direction).bounds(direction, **_SEARCH).outer[0]


def _trial(scenario: Callable[[Random], Sample], seed: int) -> Floats:
    """(4, 2): four intervals for a coefficient that is truly zero."""
    random = Random(seed)
    X, y, groups = scenario(random)
    fit, region = Fit(X, y, 1, groups), spsbox.confidence_region(X, y, groups=groups, seed=seed)
    return np.array([fit.t(), fit.hc3(), fit.wild(random), _ours(region, 1)])


def coverage(quick: bool) -> Report:
    trials, rows, ours = 10 if quick else 1000, [], []
    least = 0.95 - 2 * np.sqrt(0.95 * 0.05 / trials)
    for name, scenario in _SCENARIOS.items():
        found = np.array([_trial(scenario, seed) for seed in range(trials)])
        shares = ((found[..., 0] <= 0) & (found[..., 1] >= 0)).mean(axis=0)
        widths = np.diff(found)[..., 0]
        ratios = np.median(widths / widths[:, [1]], axis=0)
        covered = [f"**{share:.1%}**" if share < least else f"{share:.1%}" for share in shares]
        cells = [f"{share} ({ratio:.2f})" for share, ratio in zip(covered, ratios, strict=True)]
        rows.append((name, *cells, f"{np.isinf(widths[:, 3]).mean():.1%}"))
        ours += [] if name == "skewed" else [shares[3]]
    header = ("noise", "t", "HC3", "wild bootstrap", "spsbox", "spsbox's is infinite")
    target = Target("coverage under symmetric noise", f"{least:.1%}", f"{min(ours):.1%}", min(ours) >= least)
    return Report(table(header, rows), [target])


def _widths(X: Floats, y: Floats, seed: int, axes: list[int]) -> Floats:
    """(3, axes): of HC3's intervals, of ours, and of the box's sides."""
    region = spsbox.confidence_region(X, y, seed=seed)
    hc3, ours = [Fit(X, y, axis).hc3() for axis in axes], [_ours(region, axis) for axis in axes]
    return np.diff([hc3, ours, region.bounds(np.eye(X.shape[1])[axes], **_SEARCH).outer])[..., 0]


def widths(quick: bool) -> Report:
    (simulated, targets), (real, more) = _simulated_widths(quick), _real_widths(quick)
    return Report(f"{simulated}\n\n{real}", targets + more)


def _simulated_widths(quick: bool) -> tuple[str, list[Target]]:
    rows, targets = [], []
    for n, most in [(4, 1.2)] if quick else [(4, 1.2), (10, 1.3), (20, 1.4)]:
        found = []
        for seed in range(2 if quick else 40):
            random = Random(seed)
            X = _design(random.random_sample((50 * n, n - 1)))
            found.append(_widths(X, random.laplace(size=len(X)), seed, [0, 1, 2, 3]))
        hc3, ours, sides = np.hstack(found)
        ratio = np.median(ours / hc3)
        rows.append((n, f"{50 * n:,}", f"{ratio:.2f}", f"{np.median(sides / hc3):.2f}"))
        targets.append(Target(f"width over HC3's, n = {n}", f"at most {most}", f"{ratio:.2f}", ratio <= most))
    return table(("n", "rows", "interval over HC3's", "box's side over HC3's"), rows), targets


def _real_widths(quick: bool) -> tuple[str, list[Target]]:
    rows, worst = [], 0.0
    for name in _REAL[:2] if quick else _REAL:
        X, y = cases.real_data(name)
        found = np.array([_widths(X, y, seed, [*range(X.shape[1])]) for seed in range(1 if quick else 5)])
        hc3, ours, sides = found.swapaxes(0, 1)
        most = float((ours[np.isfinite(sides)] / sides[np.isfinite(sides)]).max(initial=0))
        with np.errstate(invalid="ignore"):
            spread = np.median(np.nan_to_num(ours.max(axis=0) / ours.min(axis=0), nan=1, posinf=np.inf))
        figures = (np.median(ours / hc3), np.median(sides / hc3), most, spread)
        rows.append((name, f"{len(y):,}", X.shape[1], *(f"{figure:.2f}" for figure in figures)))
        worst = max(worst, most)
    header = ("interval over HC3's", "box's side over HC3's", "interval over the side, at most")
    target = Target("width over the box's side, on real data", "at most 1.25", f"{worst:.2f}", worst <= 1.25)
    return table(("data", "rows", "n", *header, "widest seed over narrowest"), rows), [target]


def cost(quick: bool) -> Report:
    rows, targets, patience = [], [], 0.02 if quick else 1.0
    for name in ["field3"] if quick else ["field3", "statecrime", "fir10", "fir20"]:
        case = cases.reference(name)
        region = partial(spsbox.confidence_region, case.X, case.y)  # own signs would come without pilots
        box = timed(lambda region=region: region().box(), patience)
        ours = timed(lambda region=region: region().intervals(), patience)
        fits = [Fit(case.X, case.y, axis) for axis in range(case.n)]
        wild = timed(lambda fits=fits: [fit.wild(Random(0)) for fit in fits], patience / 4)
        ratio, converged = ours.seconds / box.seconds, ours.value.status == "converged"
        took = time_of(ours.value, ours.seconds), duration(box.seconds), times(ratio), duration(wild.seconds)
        rows.append((name, case.n, *took))
        if name == "fir20":
            targets.append(Target.slowdown("all intervals of fir20, against `box`", ratio, 10, converged))
    return Report(table(("case", "n", "`intervals`", "`box`", "ratio", "wild bootstrap"), rows), targets)
