"""Where another method is quicker, or spsbox does not finish."""

from functools import partial

import numpy as np

from benchmarks.cases import Case, synthetic
from benchmarks.measure import check, timed
from benchmarks.page import Report, table
from spsbox import Box
from spsbox.bench.grid import sample_grid
from spsbox.bench.reference import face_errors, sample_volume
from spsbox.bench.report import duration, percent

Row = tuple[str, str, str]


def losses(quick: bool) -> Report:
    seconds = 0.3 if quick else 3.0
    rows = [_rough_box(), _volume(seconds), _thin_region(seconds)]
    for n in (6,) if quick else (12, 30):
        rows.append(_cut_region(n, seconds))
    return Report(table(("work", "spsbox", "for comparison"), rows))


def _rough_box() -> Row:
    case = synthetic(2, m=20, q=1)
    ours, grid = timed(lambda: case.region().box(0.05)), timed(partial(sample_grid, case.scaled(), 50))
    short = percent(-face_errors(grid.value.hull, ours.value).min(), "")
    theirs = f"{duration(grid.seconds)} for a tuned 50 × 50 grid in a given start box, up to {short} short"
    return "A rough box; n = 2, m = 20", duration(ours.seconds), theirs


def _volume(seconds: float) -> Row:
    case = synthetic(4)
    region = case.region()
    ours = timed(lambda: region.pave(0.01, time_limit=seconds), 0)
    truth, grid = sample_volume(region, ours.value, seconds), timed(partial(sample_grid, case.scaled(), 20))
    lower, upper = ours.value.volume
    check(lower <= grid.value.volume <= upper, "the grid's volume lies outside the proven bounds")
    proven = f"{percent(lower / truth.volume - 1)} to {percent(upper / truth.volume - 1)}"
    error = f"{percent(grid.value.volume / truth.volume - 1)} ± {percent(truth.noise, '')}"
    theirs = f"{error}, unproven, in {duration(grid.seconds)} by a grid of 20 points an axis"
    return "The volume; n = 4", f"proven to {proven} in {duration(ours.seconds)}", theirs


def _thin_region(seconds: float) -> Row:
    plain = synthetic(2)
    X = np.column_stack([np.ones(len(plain.y)), 1e6 + plain.X[:, 1]])
    region = Case("thin", X, plain.y, plain.signs, plain.q).region()
    axes, turned = (
        timed(partial(region.pave, frame=frame, time_limit=seconds)) for frame in ("axes", "whitened")
    )
    return (
        "Axis-aligned boxes for a thin, tilted region: a line fitted at x ≈ 10⁶",
        f"gap {axes.value.gap:.2f} in {duration(axes.seconds)}",
        f'gap {turned.value.gap:.2f} in {duration(turned.seconds)} with `frame="whitened"`',
    )


def _cut_region(n: int, seconds: float) -> Row:
    case = synthetic(n)
    free = timed(lambda: case.region().box())
    search = np.column_stack([free.value.estimate, np.full(n, np.inf)])
    cut = timed(lambda: case.region(search=search).box(time_limit=seconds))
    work = f"`box` where the search box cuts every axis at the estimate; n = {n}"
    return work, _outcome(cut.value, cut.seconds), f"{duration(free.seconds)} without the search box"


def _outcome(box: Box, seconds: float) -> str:
    if box.status == "converged":
        return duration(seconds)
    slack = face_errors(box.outer, box).max()
    how = f"up to {percent(slack, '')} loose" if np.isfinite(slack) else "with no bound on how loose"
    return f"stopped at {duration(seconds)}, valid but {how}"
