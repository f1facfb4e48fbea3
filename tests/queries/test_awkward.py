"""Instruments, the focused norm, constraints and p-values against exact arithmetic, with no tolerance."""

import itertools
import math

import numpy as np
import pytest

from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import point_of
from spsbox.runtime.budget import Budget
from tests.awkward import problem
from tests.oracle import covered, generalised_inverse, rational
from tests.support import ROUNDINGS, fpu

QUICK = {"time_limit": 0.5}


def witnesses(region):
    extent = Extent(region.model, region.domain)
    extent.tighten(1e-6, Budget(seconds=0.5))
    return [(face, np.array(point_of(face.witness).fractions())) for face in extent.faces if face.witness]


def points_inside(case, rng, count=30):
    """Points of the region, many of them on its very edge."""
    near = [np.nan_to_num(case.region.estimate), *(point for _, point in witnesses(case.region))]
    points = list(case.samples(rng, near, count))
    verdicts = list(map(case.oracle.contains, points))
    inside = list(itertools.compress(points, verdicts))
    outside = [point for point, verdict in zip(points, verdicts, strict=True) if not verdict]
    return inside + [
        case.oracle.last_inside(a, b, steps=30) for a, b in zip(inside[:3], outside, strict=False)
    ]


@pytest.mark.parametrize("seed", range(100))
def test_boxes(seed):
    rng, case = np.random.default_rng(seed), problem(seed)
    region, oracle = case.region, case.oracle
    with fpu(ROUNDINGS[seed % 4], flush=seed % 3 == 0):
        box, found = region.box(**QUICK), witnesses(region)
    for face, point in found:
        assert oracle.contains(point)
        assert face.attained <= face.sign * point[face.index] <= face.outer
    for point in points_inside(case, rng):
        assert box.status != "empty"
        assert all(lo <= value <= hi for value, (lo, hi) in zip(point, box.outer.tolist(), strict=True))
    if np.isfinite(box.inner).all():
        assert all(map(oracle.contains, itertools.product(*box.inner.tolist())))
    points = np.array(list(case.samples(rng, [np.nan_to_num(region.estimate)], 12)), dtype=float)
    points[:6] = np.round(points[:6] * case.scales * 8) / 8 / case.scales
    assert region.contains(points).tolist() == list(map(oracle.contains, points))


@pytest.mark.parametrize("seed", range(100, 150))
def test_intervals_and_p_values(seed):
    rng, case = np.random.default_rng(seed), problem(seed)
    region, n = case.region, len(case.scales)
    axis = int(rng.integers(n))
    result = region.intervals(np.eye(n)[axis], weight=rng.choice([None, 0.25]), **QUICK)
    case.region = region.focus(np.eye(n)[axis], result.focus_weights[0])
    case.oracle = case.oracle_for(np.eye(n)[axis], result.focus_weights[0])
    (lo, hi), gap = (
        result.outer[0].tolist(),
        [math.nan] * 2 if result.excluded is None else result.excluded[0].tolist(),
    )
    for point in points_inside(case, rng):
        assert lo <= point[axis] <= hi and not gap[0] < point[axis] < gap[1]

    upper, attained = (round(p[0] * region.m) - 1 for p in (result.p_value, result.p_attained))
    assert attained <= upper
    null = f"{region.constraints or ''}, x{axis + 1} = 0"
    try:
        restricted = case.region.with_settings(constraints=null, q=max(attained, 1))
    except ValueError:
        assert upper == 0
        return
    found = [point for _, point in witnesses(restricted)]
    if attained:
        assert restricted.box(**QUICK).status != "empty"
        assert all(point[axis] == 0 and case.oracle.count(point) >= attained for point in found)
    case.oracle.q = 0  # which leaves the constraints
    for point in [*found, *case.samples(rng, found or [np.nan_to_num(region.estimate)], 25)]:
        point[axis] = 0
        point = case.onto_equalities(point)
        assert point[axis] or not case.oracle.contains(point) or case.oracle.count(point) <= upper


@pytest.mark.parametrize("seed", range(150, 200))
def test_pavings(seed):
    rng, case = np.random.default_rng(seed), problem(seed, sizes=(1, 2, 3))
    if not np.isfinite(case.region.box(0.01, **QUICK).outer).all():
        return
    paving = case.region.pave(eps=0.08, frame=("axes", "whitened")[seed % 2], **QUICK)
    origin, transform = (
        (0, np.eye(len(case.scales)))
        if seed % 2 == 0 or paving.origin is None
        else (paving.origin, paving.transform)
    )
    origin, transform = rational(origin), rational(transform)
    for box in rng.permutation(paving.inner)[:6]:
        assert all(case.oracle.contains(origin + transform @ rational(c)) for c in itertools.product(*box))
    outer = np.concatenate([paving.inner, paving.boundary])
    for point in points_inside(case, rng):
        assert covered(outer, solved(transform, point - origin))


@pytest.mark.parametrize("seed", range(200, 240))
def test_projections(seed):
    rng, case = np.random.default_rng(seed), problem(seed, sizes=(2, 3, 4))
    pair = rng.permutation(len(case.scales))[:2].tolist()
    if not np.isfinite(case.region.box(0.01, **QUICK).outer[pair]).all():
        return
    paving = case.region.project(*pair, gap=0.3, **QUICK)
    outer = np.concatenate([paving.inner, paving.boundary])
    assert all(covered(outer, point[pair]) for point in points_inside(case, rng))
    for box in rng.permutation(paving.inner)[:2]:
        corner = box[[0, 1], rng.integers(2, size=2)].tolist()
        fixed = ", ".join(f"x{axis + 1} = {value!r}" for axis, value in zip(pair, corner, strict=True))
        above = case.region.with_settings(constraints=f"{case.region.constraints or ''}, {fixed}")
        assert above.box(**QUICK).status != "empty"
        assert all(case.oracle.contains(point) for _, point in witnesses(above))


def solved(matrix, vector):
    return generalised_inverse(matrix.T @ matrix) @ matrix.T @ vector
