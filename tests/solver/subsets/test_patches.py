import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from spsbox.interval.dyadic import Dyadic
from spsbox.solver.goal import Found
from spsbox.solver.subsets.patches import Chart, PatchSearch, charts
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


def test_a_witness_reaches_its_value():
    for slope in np.random.default_rng(0).uniform(-0.7, 0.7, 8):
        found = search(hyperbola(1.0), [1, 0, 0], [-0.9, slope]).run(GOAL._replace(opposite=0.0), GO)
        assert -math.inf < found.attained <= rational([-0.9, slope]) @ rational(found.witness)


@pytest.mark.parametrize("height", [0.3, 2.0**-30])
def test_a_bound_is_mapped_back_outward(height, monkeypatch):
    """In the chart x = 1, (w − level)·z ≤ outer + w₀ for the true w₀, which may be a rounding higher."""
    for level, excess in np.random.default_rng(1).uniform([0.5, 0], [1, 1e-12], (20, 2)):
        for own in (0.0, 0.7):
            found = Found(excess - own, -math.inf, np.zeros(2), True)
            monkeypatch.setattr(Chart, "search", lambda *_, f=found: SimpleNamespace(maximise=lambda *_: f))
            atlas, box = charts(hyperbola(1.0), Dyadic.zeros(0, 3), 1), np.array([[height], [1.0]])
            patches = PatchSearch(atlas, np.array([own, 0.75]))
            patches.run(GOAL, np.ones(1, dtype=np.int64))  # takes the goal, and stops at once
            bound, _ = patches._maximise(atlas[1], box, box, level)
            most = Fraction(found.outer) + Fraction(own) * (1 + Fraction(1, 2**53))
            assert bound >= Fraction(level) + most / Fraction(height)
