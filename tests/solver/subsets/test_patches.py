import math

import numpy as np
import pytest

from spsbox.interval.dyadic import Dyadic
from spsbox.solver.subsets.patches import PatchSearch, charts
from tests.solver.subsets.problems import GO, GOAL, as_quadrics, holding, rational
from tests.support import ROUNDINGS, fpu


def hyperbola(vertex):
    """(x / vertex)² > 1 + y², which is convex once x is fixed."""
    return as_quadrics([np.diag([-(vertex**-2), 1.0, 1.0])], convex=False)


def search(quadrics, sides, direction):
    return PatchSearch(charts(quadrics, Dyadic.of(np.reshape(sides, (-1, 3))), 1), np.array(direction))


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("vertex", [0.5, 1.0, 64.0])
def test_the_vertex_of_the_branch_that_an_inequality_leaves(vertex, rounding):
    quadrics = hyperbola(vertex)
    with fpu(rounding):
        found = search(quadrics, [1, 0, 0], [-1.0, 0.0]).run(GOAL._replace(opposite=0.0), GO)
    assert found.complete and holding(quadrics, found.witness) == 1
    assert found.attained <= -found.witness[0] < -vertex <= found.outer < found.attained + 1e-5 * vertex


def test_a_slanted_bound_is_exact_and_a_short_quota_leaves_a_true_one():
    going = search(hyperbola(1.0), [1, 0, 0], [-1.0, 0.5])
    results = [going.run(GOAL._replace(opposite=0.0, quota=1), GO) for _ in range(400)]
    assert not results[0].complete and results[-1].complete
    for found in results:  # the maximum is −√3 / 2
        assert found.outer >= 0 or 4 * rational(found.outer) ** 2 <= 3
        assert found.attained == -math.inf or 4 * rational(found.attained) ** 2 >= 3
    assert results[-1].outer - results[-1].attained < 1e-5


def test_a_set_that_reaches_the_horizon_gets_no_bound():
    found = search(hyperbola(1.0), [], [-1.0, 0.0]).run(GOAL._replace(wanted=1e6), GO)
    assert found.outer == math.inf and found.attained >= 1e6


def test_inequalities_between_the_branches_leave_nothing():
    found = search(hyperbola(1.0), [[1, 0, 0.5], [-1, 0, 0.5]], [0.0, 1.0]).run(GOAL, GO)
    assert found.complete and found.outer == found.attained == -math.inf
