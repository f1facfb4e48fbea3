import numpy as np
import pytest

from spsbox.solver.subsets.search import SubsetSearch
from tests.solver.subsets.problems import (
    GO,
    GOAL,
    NO_FLATS,
    as_quadrics,
    conflicts_of,
    discs,
    half_spaces,
    holding,
    proves,
    sign_quadrics,
)


def assert_tight(found, expected):
    assert found.attained <= expected <= found.outer and found.outer - found.attained < 1e-5


def test_linear_walls_cut_a_ball(both_tiers):
    walls = half_spaces([[-1, 0, 0, 0.5], [0, -1, 0, 0.5], [0, 0, -1, 5.0**-1 - 3]])
    search = SubsetSearch(discs(np.zeros((1, 3)), [1.0]), walls)
    assert_tight(search.maximise(np.array([0.0, 0, 1]), GOAL, GO, NO_FLATS), np.sqrt(0.5))
    assert_tight(search.maximise(np.array([-1.0, 0, 0]), GOAL, GO, NO_FLATS), -0.5)


def test_a_cylinder_slides_to_whichever_wall_ends_it():
    """The strip |x| < 1 under the roof y < 1 + x, y < 2 − 3x, whose ridge is at (1/4, 5/4)."""
    rows = np.array([[-1.0, 1, -1], [3, 1, -2]])
    search = SubsetSearch(as_quadrics([np.diag([1.0, 0, -1])]), half_spaces(rows))
    search.add_flat(as_quadrics([np.outer(row, row) for row in rows]), np.array([True, False, False]))
    for direction, expected in (([0, 1], 1.25), ([1, 0], 1), ([1, 0.125], 0.875), ([-1, 0.5], 1)):
        assert_tight(search.maximise(np.array(direction, dtype=float), GOAL, GO, np.array([True])), expected)
    assert search.maximise(np.array([0.0, -1]), GOAL, GO, np.array([False])).unbounded == (0,)


def test_two_flats_that_share_a_wall_are_not_both_used():
    """Sliding y to the wall x + y < 1, and then x to the wall x < 0, would leave the first."""
    rows = np.array([[1.0, 1, 0, -1], [1, 0, 0, 0]])
    search = SubsetSearch(as_quadrics([np.diag([0, 0, 1.0, -1])]), half_spaces(rows))
    squares = [np.outer(row, row) for row in rows]
    search.add_flat(as_quadrics(squares[:1]), np.array([True, False, True]))
    search.add_flat(as_quadrics(squares), np.array([True, False, False]))
    assert search.maximise(np.array([0.0, 0, 1]), GOAL, GO, np.array([True, True])).outer == np.inf


@pytest.mark.parametrize("shares", [(1, 30, 900), (900, 1, 30), (1, 1, 1)])
def test_saddles_are_bounded_where_only_a_few_multipliers_make_them_definite(shares):
    saddles = [np.diag([*np.roll([1.0, -0.48, -0.48], k), -1]) for k in range(3)]
    scales = np.sqrt(np.append(shares, 1.0) / 30)
    quadrics = as_quadrics([form * np.outer(scales, scales) for form in saddles], convex=False)
    quadrics.forms[:] *= np.array([1, 0.5, 0.25])[:, None, None]
    found = SubsetSearch(quadrics).maximise(np.ones(3), GOAL, GO, NO_FLATS, log=True)
    assert found.outer < np.inf and all(
        proves(each, quadrics.forms, np.ones(3)) for each in conflicts_of(found)
    )


def test_one_search_bounds_every_direction_of_a_short_table():
    rng = np.random.default_rng(0)
    quadrics = sign_quadrics(rng.normal(size=(16, 6)), rng.normal(size=16), 40, 5, rng)
    search, directions = SubsetSearch(quadrics), np.vstack([np.eye(6), -np.eye(6)])
    _, bounds = search.bound_all(directions, GOAL._replace(enough=8.0), GO)
    for direction, bound in zip(directions, bounds, strict=True):
        found = search.maximise(direction, GOAL, GO, NO_FLATS)
        assert holding(quadrics, found.witness) >= 5 and found.attained <= bound < np.inf
    assert (search.bound_all(directions, GOAL, np.ones(1, dtype=np.int64))[1] == np.inf).all()
