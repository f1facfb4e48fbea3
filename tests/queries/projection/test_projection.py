import os
import signal
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import spsbox
from tests.oracle import covered, rational
from tests.queries.projection.exact import Lifter
from tests.support import ROUNDINGS, fpu, linear_data, reference_case

FREE = (-np.inf, np.inf)


def problem(seed, rows, n, m=20, q=2, **options):
    X, y = linear_data(seed, rows, n)
    signs = np.random.default_rng([seed, 1]).choice([-1, 1], size=(rows, m - 1))
    return X, y, {"signs": signs, "q": q, **options}


def tilted():
    X, y, options = problem(2, 25, 3)
    X[:, 2] = X[:, 0] + 0.03 * X[:, 2]
    return X, y, options


def cut(*sides, n=3):
    """A search box, given as shares of the region's outer box."""
    X, y, options = problem(3, 25, n)
    lo, hi = spsbox.confidence_region(X, y, **options).box().outer.T
    return X, y, options | {"search": lo[:, None] + (hi - lo)[:, None] * np.array(sides)}


def with_column(column, **options):
    X, y, options = problem(4, 30, 3, **options)
    return np.column_stack([X, column(X)]), y, options


PROBLEMS = {
    "ordinary": lambda: problem(0, 30, 3),
    "few rows": lambda: problem(1, 9, 3, m=30, q=4),
    "four parameters": lambda: problem(5, 20, 4),
    "tilted": tilted,
    "plain": lambda: problem(0, 60, 3, norm="plain"),
    "indefinite": lambda: problem(3, 8, 3, q=3, norm="plain", search=[(-6, 6)] * 3),
    "cut on every axis": lambda: cut((0.2, 0.9), (0.4, 0.6), (0.1, 0.7)),
    "cut away from the estimate": lambda: cut(FREE, (0.8, np.inf), FREE),
    "cut to a slab": lambda: cut(FREE, (0.6, 0.6 + 1e-9), FREE, FREE, n=4),
    "cut to a slice": lambda: cut(FREE, (0.6, 0.6), FREE),
    "hidden rare dummy": lambda: with_column(lambda X: np.arange(30) < 2),
    "hidden zero column": lambda: with_column(lambda X: np.zeros(30)),
    "hidden collinear column": lambda: with_column(lambda X: 2 * X[:, 1]),
    "collinear in a search box": lambda: with_column(lambda X: 2 * X[:, 2], search=[(-3, 3)] * 4),
}


def all_boxes(shadow):
    return np.concatenate([shadow.inner, shadow.boundary])


def area(boxes):
    sides = rational(boxes)
    return sum((sides[:, :, 1] - sides[:, :, 0]).prod(axis=1), Fraction(0))


def assert_extent_agrees(shadow, outer):
    boxes, outer = all_boxes(shadow), outer[list(shadow.projection)]
    hull = np.column_stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)])
    assert (np.abs(hull - outer) <= 2e-6 * np.diff(outer)).all()


@pytest.mark.parametrize("name", PROBLEMS)
def test_both_inclusions_hold_exactly(name):
    X, y, options = PROBLEMS[name]()
    shadow = spsbox.confidence_region(X, y, **options).project(2, 0)
    assert shadow.status == "converged" and shadow.gap <= 0.05
    lifter, is_quick = Lifter(X, y, (2, 0), **options), X.shape[1] == 3
    lifter.check_inner(shadow, 200 if is_quick else 25)
    lifter.check_outer(shadow, 40 if is_quick else 5)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_any_fpu_mode(rounding):
    X, y, options = tilted()
    with fpu(rounding, flush=rounding == "upward"):
        shadow = spsbox.confidence_region(X, y, **options).project(0, 2, 0.02)
    assert shadow.gap <= 0.02
    lifter = Lifter(X, y, (0, 2), **options)
    lifter.check_inner(shadow, 100)
    lifter.check_outer(shadow, 20)


def test_both_inclusions_hold_at_ten_parameters():
    X, y, options = reference_case("fir10")
    shadow = spsbox.confidence_region(X, y, **options).project(3, 4)
    lifter = Lifter(X, y, (3, 4), **options)
    lifter.check_inner(shadow, 20)
    points = [lifter.extreme_point([np.cos(t), np.sin(t)])[[3, 4]] for t in np.arange(8) * 0.8]
    assert all(covered(all_boxes(shadow), point) for point in points)
    assert sum(covered(shadow.boundary, point) for point in points) >= 6  # so they do test the edge


@pytest.mark.parametrize(
    "name", ["field3", "gauss4", "fir5", "fir10", "paper3", "stackloss", "degree2", "fir50"]
)
def test_reference_cases_converge_to_their_hulls(name):
    X, y, options = reference_case(name)
    region = spsbox.confidence_region(X, y, **options)
    for pair in [(7, 8)] if name == "fir50" else combinations(range(X.shape[1]), 2):
        shadow = region.project(*pair)
        assert shadow.status == "converged"
        assert shadow.volume[0] >= 0.95 * shadow.volume[1]
        assert_extent_agrees(shadow, region.box().outer)


def test_a_hard_case_converges():
    X, y, options = reference_case("degree10")
    region = spsbox.confidence_region(X, y, **options)
    shadow = region.project(0, 10, 0.2, time_limit=None)
    assert shadow.status == "converged"
    assert_extent_agrees(shadow, region.box().outer)


@pytest.mark.parametrize("n", [2, 4, 14])
@pytest.mark.parametrize("search", [None, (-0.05, 9)])
def test_the_result_describes_the_pair(n, search):
    X, _, options = problem(0, 100, n, search=search)
    y = np.random.default_rng(0).normal(size=100)
    region = spsbox.confidence_region(X, y, names=[f"p{k}" for k in range(n)], **options)
    shadow = region.project(-1, "p0")
    assert shadow.status == "converged"
    assert (shadow.projection, shadow.names) == ((n - 1, 0), (f"p{n - 1}", "p0"))
    assert shadow.estimate.tolist() == region.estimate[[-1, 0]].tolist()
    assert shadow.volume[0] <= area(shadow.inner) and area(all_boxes(shadow)) <= shadow.volume[1]
    assert shadow.gap == pytest.approx(1 - area(shadow.inner) / area(all_boxes(shadow)))
    assert_extent_agrees(shadow, region.box().outer)
    assert "projection" in shadow.summary()


@pytest.mark.parametrize("mixing", [0.0, 30.0])
def test_two_parameters_give_the_region_itself(mixing):
    X, y, options = problem(0, 30, 2)
    X[:, 1] += mixing * X[:, 0]
    region = spsbox.confidence_region(X, y, **options)
    shadow = region.project(1, 0)
    assert shadow.status == "converged"
    assert region.contains(shadow.inner[:, ::-1].swapaxes(1, 2).reshape(-1, 2)).all()
    corners = region.pave(0.01).inner[:, ::-1, 0]
    assert all(covered(all_boxes(shadow), corner) for corner in corners[:: len(corners) // 100])


def test_neither_threads_nor_earlier_pairs_change_the_result():
    X, y, options = problem(1, 14, 4)
    alone = spsbox.confidence_region(X, y, **options).project(1, 2, threads=1)
    region = spsbox.confidence_region(X, y, **options)
    region.project(0, 1, time_limit=1e-9)
    region.project(2, 3)
    later = region.project(1, 2, threads=3)
    assert np.array_equal(alone.inner, later.inner) and np.array_equal(alone.boundary, later.boundary)


def interrupt_late(share):
    if 0.01 < share < 1:
        os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize(
    ("budget", "note"),
    [
        ({"time_limit": 1e-9}, "Stopped at the time limit"),
        ({"memory_limit": 0.5}, "Stopped at the memory limit"),
        ({"progress": interrupt_late, "time_limit": None}, "Interrupted"),
    ],
)
def test_a_stopped_run_is_valid(budget, note):
    X, y, options = problem(0, 30, 3)
    shadow = spsbox.confidence_region(X, y, **options).project(0, 1, 1e-3, **budget)
    assert shadow.status == "budget" and shadow.notes[0].startswith(note)
    lifter = Lifter(X, y, (0, 1), **options)
    lifter.check_inner(shadow, 50)
    lifter.check_outer(shadow, 10)


def test_a_projection_too_thin_for_boxes_stops_early():
    X, y, options = reference_case("epoch")
    region = spsbox.confidence_region(X, y, **options)
    shadow = region.project(0, 1)
    assert shadow.status == "budget" and "too thin and tilted" in shadow.notes[0]
    assert len(all_boxes(shadow)) < 50_000
    assert covered(all_boxes(shadow), region.estimate)
    assert_extent_agrees(shadow, region.box().outer)


def test_a_gap_that_stalls_stops_early():
    X, y, options = with_column(lambda X: 1 / 3 * X[:, 1], search=[(-3, np.inf)] * 4)
    shadow = spsbox.confidence_region(X, y, **options).project(0, 2, time_limit=None)
    assert shadow.status == "budget" and "ceased to narrow" in shadow.notes[0]
    assert_extent_agrees(shadow, spsbox.confidence_region(X, y, **options).box(time_limit=1).outer)


def test_a_repeated_column_within_a_search_box():
    X, y, options = with_column(lambda X: 2 * X[:, 1], search=[(-3, np.inf)] * 4)
    shadow = spsbox.confidence_region(X, y, **options).project(0, 2, time_limit=None)
    assert shadow.status == "converged"
    lifter = Lifter(X, y, (0, 2), **options)
    lifter.check_inner(shadow, 10)
    lifter.check_outer(shadow, 3)


def test_a_region_a_few_doubles_wide_keeps_both_inclusions():
    X, _, options = problem(0, 30, 3)
    y = X @ [1.0, 1.5, 0.0] + 2e-14 * np.random.default_rng(0).normal(size=30)
    region = spsbox.confidence_region(X, y, **options)
    shadow = region.project(0, 1, 1e-3)
    assert shadow.status == "budget" and "finest boxes" in shadow.notes[0]
    outer = region.box().outer
    points = np.random.default_rng(1).uniform(*outer.T, size=(1000, 3))
    assert all(covered(all_boxes(shadow), point[:2]) for point in points[region.contains(points)])
    heights = np.linspace(*outer[2], 2000)
    for box in shadow.inner[::5]:
        assert region.contains(np.column_stack([np.tile(box[:, 1], (2000, 1)), heights])).any()


@pytest.mark.parametrize("n", [3, 14])
def test_an_empty_region(n):
    X, y, options = problem(0, 100, n, search=[FREE] * (n - 1) + [(50, 60)])
    shadow = spsbox.confidence_region(X, y, **options).project(0, 1)
    assert (shadow.status, shadow.volume, all_boxes(shadow).shape) == ("empty", (0, 0), (0, 2, 2))


def test_the_whole_search_box():
    X, y = linear_data(0, 1, 3)
    regions = (spsbox.confidence_region(X, y, seed=seed, search=[(0, 1), (2, 4), FREE]) for seed in range(9))
    shadow = next(r for r in regions if r.contains([0, 3, 0])).project(1, 0)
    assert shadow.inner.tolist() == [[[2, 4], [0, 1]]] and shadow.status == "converged"


def test_a_projection_without_area():
    X, y, options = cut((0.5, 0.5), FREE, FREE)
    shadow = spsbox.confidence_region(X, y, **options).project(0, 1)
    assert shadow.volume == (0, 0) and len(shadow.boundary) == 1 and "no area" in shadow.notes[0]


def test_an_unbounded_parameter_is_named_with_the_remedy():
    X, y, options = PROBLEMS["hidden rare dummy"]()
    with pytest.raises(ValueError, match=r"cannot project on x4.*search box"):
        spsbox.confidence_region(X, y, **options).project(0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("x1", "slope"), "no parameter 'slope'"),
        ((0, 3), "no parameter 3"),
        ((-4, 1), "no parameter -4"),
        ((1, "x2"), "both are 'x2'"),
        ((0, 1.0), "not by 1.0"),
        ((True, 0), "not by True"),
        ((0, 1, 0), "gap must be a positive"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        spsbox.confidence_region(*linear_data(0, 20, 3)).project(*arguments)


def test_an_interrupted_projection_on_both_parameters_keeps_its_outer_box():
    def interrupt(share):
        raise KeyboardInterrupt

    rng = np.random.default_rng(1)
    rows = int(rng.integers(5, 12))
    X, y = rng.normal(size=(rows, 2)), rng.normal(size=rows)
    region = spsbox.confidence_region(X, y, m=20, q=int(rng.integers(2, 10)), seed=1, norm="plain")
    full, early = region.project(0, 1, 0.3), region.project(0, 1, 0.3, progress=interrupt)
    assert early.status == "budget" and early.volume[1] >= full.volume[0] > 0
