import numpy as np
import pytest

from spsbox.runtime.budget import Budget
from spsbox.solver.quadrics import ball
from spsbox.solver.subsets import far_field
from spsbox.solver.subsets.search import SubsetSearch
from spsbox.solver.subsets.slabs import Slab, maximise_by_slabs
from tests.solver.subsets.problems import GO, GOAL, NO_FLATS, as_quadrics, discs, holding, rational
from tests.support import ROUNDINGS, fpu


def bitten(seed, n):
    """The unit ball without three balls about its top, and a sample of its points."""
    rng = np.random.default_rng(seed)
    bites = discs(np.eye(n)[0] + 0.3 * rng.normal(size=(3, n)), rng.uniform(0.6, 0.9, 3))
    quadrics = as_quadrics([ball(n, 1.0).forms[0], *-bites.forms], convex=False)
    points = rng.normal(size=(20000, n))
    points = np.column_stack([0.999 * points / np.linalg.norm(points, axis=1)[:, None], np.ones(len(points))])
    return quadrics, points[(np.einsum("pa,jab,pb->pj", points, quadrics.forms, points) < 0).all(axis=1)]


def test_slabs_close_gaps_that_multipliers_leave():
    gaps = 0
    for seed, n in enumerate((2, 2, 2, 2, 3, 3, 3, 3)):
        quadrics, points = bitten(seed, n)
        search, direction = SubsetSearch(quadrics), np.eye(n)[0]
        found = maximise_by_slabs(search, direction, GOAL, GO)
        assert found.complete and holding(quadrics, found.witness) == 4
        assert points[:, 0].max() <= found.outer < found.attained + 1e-5
        gaps += search.maximise(direction, GOAL, GO, NO_FLATS).outer > found.outer + 1e-3
        hasty = maximise_by_slabs(search, direction, GOAL._replace(quota=3 * 10**6), GO)
        assert hasty.outer >= found.attained
    assert gaps >= 2


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_slabs_wall_is_exact(rounding):
    slab = Slab(np.array([1.0, -1023 / 1024, 1 / 1024]), -(2**25) - 1, 2**25 - 1, 2.0**-70)
    with fpu(rounding):
        form = slab.form()
    over, under = (rational(np.append(slab.normal, -side * slab.unit)) for side in (slab.lo, slab.hi))
    assert (rational(form) == np.outer(over, under) + np.outer(under, over)).all()


def fan(width):
    """Three double cones in the plane, 60° apart, that overlap only if they are over 30° wide."""
    turns = [np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) for a in np.radians([0, 60, 120])]
    forms = np.tile(np.diag([0, 0, -1.0]), (3, 1, 1))
    forms[:, :2, :2] = [turn.T @ np.diag([-(np.tan(np.radians(width)) ** 2), 1]) @ turn for turn in turns]
    return forms


def test_the_far_field_is_bounded_where_no_multipliers_show_it():
    """All three hold only near the origin, though each sum of them is indefinite."""
    quadrics = as_quadrics(fan(55), convex=False)
    assert SubsetSearch(quadrics).maximise(np.ones(2), GOAL, GO, NO_FLATS).unbounded
    assert far_field.guess_reach(quadrics).escape is None
    reach = far_field.reach(quadrics, 10**9, Budget())
    found = maximise_by_slabs(SubsetSearch(quadrics).within(ball(2, 2.0**12)), np.eye(2)[0], GOAL, GO)
    assert found.outer < found.attained + 1e-5 < reach.radius <= 64


@pytest.mark.parametrize("need", [2, 3])
def test_an_escape_is_a_direction_in_which_enough_curve_down(need):
    quadrics = as_quadrics(fan(61), need, convex=False)
    escape = far_field.reach(quadrics, 10**9, Budget()).escape
    assert holding(quadrics, 1e9 * escape) >= need


def test_a_flat_direction_is_no_escape():
    form = np.array([[1.0, -1, 0], [-1, 1 - 2.0**-52, 0], [0, 0, 1]])
    assert not far_field.curves_down(as_quadrics([form], convex=False), np.ones(2))
