"""inner ⊆ region ⊆ outer, against rational arithmetic on the raw rows, with no tolerance."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spsbox.geometry.fit import Fit
from spsbox.geometry.model import Model
from spsbox.geometry.norms import Whitened
from spsbox.interval.dyadic import Dyadic
from spsbox.queries.hull.boxes import BoxSearch
from spsbox.queries.hull.extent import Extent
from spsbox.queries.hull.faces import as_doubles, point_of
from spsbox.queries.hull.ranges import Turn
from spsbox.queries.hull.subsets import IgnoringWalls
from spsbox.runtime.budget import Budget
from tests.oracle import covered, rational
from tests.support import ROUNDINGS, fpu, linear_data, reference_case, region_and_oracle


@st.composite
def problems(draw):
    """(X, y, options, FPU mode): mostly small and awkward."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, rows = int(rng.integers(1, 5)), int(rng.choice([3, 6, 12, 25, 40]))
    m = int(rng.choice([2, 5, 12, 30]))
    X, y = linear_data(rng.integers(2**32), rows, n)
    kind = draw(st.sampled_from(["plain", "scaled", "integer", "offset", "dummy", "collinear"]))
    scales = 10.0 ** rng.integers(-100, 101, n) if kind == "scaled" else np.ones(n)
    if kind in ("integer", "collinear"):
        X, y = np.round(1.5 * X), np.round(y)
    if kind == "collinear":
        X[:, 0] = X[:, 1:].sum(axis=1)
    if kind == "offset":
        X[:, 0], X[:, 1:] = 1.0, X[:, 1:] + 30.0
    if kind == "dummy":
        X[:, 0] = np.arange(rows) < rng.integers(1, 4)
    options = {
        "m": m,
        "q": int(rng.integers(1, max(m // 2, 2))),
        "seed": int(rng.integers(1000)),
        "norm": draw(st.sampled_from(["whitened", "plain"])),
        "weights": rng.random(rows) * (rng.random(rows) < 0.9) if rng.random() < 0.25 else None,
    }
    if draw(st.booleans()):
        options["search"] = np.sort(rng.uniform(0.2, 3, (n, 2)) * [-1, 1]) / scales[:, None]
    return X * scales, y, options, (draw(st.sampled_from(ROUNDINGS)), draw(st.booleans()))


def corners(box):
    return itertools.product(*box.tolist())


def solved_extent(region, tol=1e-6, directions=None):
    extent = Extent(region.model, region.domain, None if directions is None else Dyadic.of(directions))
    extent.tighten(tol, Budget(seconds=2))
    return extent


def check_extent(extent, oracle, directions, rng, tries=6):
    """Each witness is inside and reaches its value; no point found near it beats the outer bound."""
    for face in extent.faces:
        if face.witness is None:
            continue
        w = face.sign * rational(directions[face.index])
        point = np.array(point_of(face.witness).fractions())
        assert oracle.contains(point)
        assert face.attained <= w @ point <= face.outer
        if face.outer < math.inf:
            frame, coordinates = face.witness
            for size in np.geomspace(1e-1, 1e-7, tries):
                step = np.array(
                    (frame.basis @ Dyadic.of(size * rng.normal(size=len(coordinates)))).fractions()
                )
                uphill = np.array(
                    (frame.basis @ (Dyadic.of(directions[face.index]) @ frame.basis)).fractions()
                )
                if w @ uphill:  # move onto a plane just beyond the outer face
                    beyond = point + step
                    beyond += uphill * (face.outer - w @ beyond) / (w @ uphill) * (1 + Fraction(1, 2**80))
                    assert w @ beyond <= face.outer or not oracle.contains(beyond)


@settings(max_examples=250)
@given(problems())
def test_boxes(problem):
    X, y, options, mode = problem
    rng, n = np.random.default_rng(0), X.shape[1]
    with fpu(*mode):
        region, oracle = region_and_oracle(X, y, **options)
        box, extent = region.box(time_limit=2), solved_extent(region)
    check_extent(extent, oracle, np.eye(n), rng)
    if np.isfinite(box.inner).all():
        for point in [*corners(box.inner), rng.uniform(*box.inner.T)]:
            assert oracle.contains(point)
    scales = 1 / np.maximum(np.abs(X).max(axis=0), 1e-300 + ~X.any(axis=0))
    points = region.estimate if np.isfinite(region.estimate).all() else np.zeros(n)
    points = points + scales * rng.normal(size=(40, n)) * 10.0 ** rng.uniform(-2, 3, (40, 1))
    if np.abs(X).max() < 100:
        points[:15] = np.round(2 * points[:15]) / 2  # where integer data tie
    with fpu(*mode):
        answers = region.contains(points)
    for point, answer in zip(points, answers, strict=True):
        assert answer == oracle.contains(point)
        assert not answer or np.all((box.outer[:, 0] <= point) & (point <= box.outer[:, 1]))


@settings(max_examples=120)
@given(problems(), st.booleans(), st.sampled_from(["axes", "whitened"]))
def test_pavings(problem, contract, frame):
    X, y, options, mode = problem
    rng, n = np.random.default_rng(0), X.shape[1]
    with fpu(*mode):
        region, oracle = region_and_oracle(X, y, **options)
        if not np.isfinite(region.box(0.01, time_limit=2).outer).all():
            return
        paving = region.pave(eps=0.02 ** (2 / max(n, 2)), contract=contract, frame=frame, time_limit=2)
    outer = np.concatenate([paving.inner, paving.boundary])

    def parameters(point):
        if paving.transform is None:
            return point
        return rational(paving.origin) + rational(paving.transform) @ rational(point)

    for box in rng.permutation(paving.inner)[:8]:
        for point in [*corners(box), rng.uniform(*box.T)]:
            assert oracle.contains(parameters(point))
    for box in rng.permutation(paving.boundary)[:8]:
        for corner in corners(np.nextafter(box, [-np.inf, np.inf])):  # an ulp beyond a contracted face
            assert covered(outer, corner) or not oracle.contains(parameters(corner))
    for point in rng.uniform(outer.min(axis=(0, 2)), outer.max(axis=(0, 2)), (25, n)) if len(outer) else ():
        assert covered(outer, point) or not oracle.contains(parameters(point))


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_one_parameter_to_the_last_bit(rounding):
    """In one dimension cuts land next to the boundary, and a far offset makes the lattice every double."""
    for seed, offset in itertools.product(range(4), (0.0, 2.0**30)):
        X, y = linear_data(seed, 20, 1)
        with fpu(rounding):
            region, oracle = region_and_oracle(X, y + offset * X[:, 0])
            box, paving = region.box(1e-30), region.pave(1e-30)
        outer = np.concatenate([paving.inner, paving.boundary])
        assert all(oracle.contains([end]) for end in [*paving.inner.ravel(), *box.attained[0], *box.inner[0]])
        for lo, hi in (box.outer[0], (outer.min(), outer.max())):
            assert not oracle.contains([np.nextafter(lo, -np.inf)])
            assert not oracle.contains([np.nextafter(hi, np.inf)])
        assert paving.volume[0] <= sum(Fraction(hi) - Fraction(lo) for lo, hi in paving.inner[:, 0])
        assert paving.volume[1] >= sum(Fraction(hi) - Fraction(lo) for lo, hi in outer[:, 0])
        assert paving.gap < 1e-5


@pytest.mark.parametrize(
    "name", ["field3", "stackloss", "epoch", "degree2", "longley", "degree5", "degree10", "fir10"]
)
def test_reference_witnesses_are_inside_and_nothing_near_them_is_lost(name):
    X, y, options = reference_case(name)
    region, oracle = region_and_oracle(X, y, **options)
    extent = Extent(region.model, region.domain)
    extent.tighten(1e-9, Budget(seconds=30))
    assert all(face.witness is not None for face in extent.faces)
    check_extent(extent, oracle, np.eye(X.shape[1]), np.random.default_rng(0), tries=3)


@pytest.mark.parametrize("seed", range(6))
def test_local_search_beats_no_bound_along_any_direction(seed):
    rng = np.random.default_rng(seed)
    region, oracle = region_and_oracle(*linear_data(seed, 18, 3), m=16, q=3)
    directions = rng.normal(size=(2, 3))
    check_extent(solved_extent(region, directions=directions), oracle, directions, rng)
    bounds = region.bounds(directions)
    for w, (lo, hi) in zip(directions, bounds.outer, strict=True):
        best, ray = -math.inf, w
        for size in np.geomspace(1, 0.01, 25):
            trial = ray + size * np.linalg.norm(ray) * rng.normal(size=3)
            value = rational(w) @ oracle.last_inside(region.estimate, region.estimate + 20 * trial, steps=20)
            best, ray = (value, trial) if value > best else (best, ray)
            assert lo <= value <= hi
        assert hi - best < 0.25 * (hi - lo)


@pytest.mark.parametrize("seed", range(20))
def test_the_two_methods_overlap(seed):
    n = 2 + seed % 2
    region, oracle = region_and_oracle(*linear_data(seed, 14 + 2 * seed, n), m=15, q=1 + seed % 4)
    box = region.box()
    extent = Extent(region.model, region.domain)
    boxes = BoxSearch(extent, box.outer + np.diff(box.outer) * [-0.3, 0.4])
    for _ in range(2):
        boxes.improve(extent.faces, Turn(0, 1e-4, 1e9, Budget()))
    outer, attained = as_doubles(extent.faces)
    assert np.all((outer - box.attained) * [-1, 1] >= 0)
    assert np.all((box.outer - attained) * [-1, 1] >= 0)
    assert np.all(np.abs(outer - attained) <= 1e-4 * np.diff(outer))
    check_extent(extent, oracle, np.eye(n), np.random.default_rng(seed), tries=2)


@pytest.mark.parametrize("norm", ["whitened", "plain"])
def test_contains_decides_neighbouring_doubles(norm):
    region, oracle = region_and_oracle(*linear_data(3, 50, 2), norm=norm)
    for ray in np.random.default_rng(0).normal(size=(6, 2)):
        edge = oracle.last_inside(region.estimate, region.estimate + 9 * ray, steps=70).astype(float)
        points = edge + np.spacing(edge) * np.array(list(itertools.product(range(-2, 3), repeat=2)))
        expected = [oracle.contains(point) for point in points]
        assert len(set(expected)) == 2
        assert region.contains(points).tolist() == expected


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_volumes_enclose_the_boxes_exact_volumes(rounding):
    with fpu(rounding):
        paving = region_and_oracle(*linear_data(0, 40, 3))[0].pave(0.4)
    inner, boundary = (
        np.diff(rational(boxes)).prod(axis=1).sum() for boxes in (paving.inner, paving.boundary)
    )
    assert 0 < paving.volume[0] <= inner and inner + boundary <= paving.volume[1]


def test_a_rough_whitening_costs_tightness_only():
    region, _ = region_and_oracle(*linear_data(0, 40, 2))
    true, fit = region.box(), Fit.of(region.sums.moments, region.sums.rows)
    rough = fit.metric.factor @ Dyadic.of(np.diag([1.02, 0.98]))
    distortion = fit.products.with_matrices(rough, rough, 0).distance_from_identity()
    fit.metric = fit.metric._replace(factor=rough, distortion=distortion)
    fit._find_centre()
    extent = Extent(Model(Whitened(fit), region.q, region.sums.wins_ties), region.domain)
    IgnoringWalls(extent).take_turn(Turn(0, 1e-6, 1e7, Budget()))
    outer, attained = as_doubles(extent.faces)
    assert np.all((outer - true.attained) * [-1, 1] >= 0) and not np.any(
        (true.outer - attained) * [-1, 1] < 0
    )


def test_the_inner_box_is_rounded_inward_where_doubles_are_sparse():
    found = 0
    for seed in range(12):
        y = 2.0**52 + np.random.default_rng(seed).integers(0, 40, 30)
        region, oracle = region_and_oracle(np.ones((30, 1)), y, seed=seed)
        (ends,) = region.box().inner
        found += not np.isnan(ends).any()
        assert np.isnan(ends).all() or all(oracle.contains([end]) for end in ends)
    assert found >= 10
