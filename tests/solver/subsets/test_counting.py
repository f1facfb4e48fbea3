from itertools import combinations

import numpy as np
import pytest

from spsbox.solver.subsets.counting import most_holding
from tests.solver.subsets.problems import GO, as_quadrics, discs, half_spaces, holding


def deepest(centres, radii):
    """The deepest cell of discs in the plane has a corner where two circles cross, or is a whole disc."""
    points = list(centres)
    for (a, r), (b, s) in combinations(zip(centres, radii, strict=True), 2):
        apart = np.linalg.norm(b - a)
        along, unit = (apart**2 + r**2 - s**2) / (2 * apart), (b - a) / apart
        if abs(along) < r:
            points += [
                a + along * unit + way * np.sqrt(r**2 - along**2) * unit[::-1] * [1, -1] for way in (1, -1)
            ]
    return max((np.linalg.norm(point - centres, axis=1) < radii + 1e-9).sum() for point in points)


def scattered(seed, count=40):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, 2)) + 1, rng.uniform(0.3, 1.2, count)


@pytest.mark.parametrize("seed", range(8))
def test_the_count_of_discs_is_exact(seed):
    quadrics = discs(*scattered(seed))
    count = most_holding(quadrics, None, [], 1e10, GO)
    assert count.upper == count.attained == holding(quadrics, count.witness) == deepest(*scattered(seed))


@pytest.mark.parametrize("stopped", [0, 1])
def test_a_small_quota_or_a_stop_leaves_a_true_bracket(stopped):
    centres, radii = scattered(0, 300)
    quadrics = discs(centres, radii)
    count = most_holding(quadrics, None, [], 1, np.array([stopped]))
    assert holding(quadrics, count.witness) == count.attained <= deepest(centres, radii) <= count.upper
    assert not count.complete and count.attained < count.upper and (stopped or count.upper < 300)


def test_walls_confine_the_count():
    quadrics = discs(np.array([[0.0, 0], [0.1, 0], [0, 0.1], [3, 0], [3.1, 0]]), np.ones(5))
    for edge, expected in ((2, 2), (5, 0)):
        count = most_holding(quadrics, half_spaces([[-1, 0, edge]]), [], 1e9, GO)
        assert count.upper == count.attained == expected and count.witness[0] > edge


def test_cylinders_get_a_witness_at_once_and_a_proof_from_their_flat():
    strips = discs(np.array([[2.0], [2.5], [5.0]]), np.ones(3)).forms
    quadrics = as_quadrics(np.pad(strips, ((0, 0), (1, 0), (1, 0))))
    alone = most_holding(quadrics, None, [], 1e9, GO)
    assert (alone.upper, alone.attained, len(alone.unbounded)) == (3, 2, 3)
    flat = as_quadrics([np.diag([1.0, 0, 0])]), np.ones(3, dtype=bool)
    assert most_holding(quadrics, None, [flat], 1e9, GO)[:2] == (2, 2)


def test_indefinite_quadrics_count_too():
    saddles = [np.diag([1.0, -0.2, -0.5]), np.diag([-0.2, 1.0, 1.0])]
    quadrics = as_quadrics(
        [*saddles, *discs(np.array([[4.0, 0], [4.5, 0], [0, 0]]), np.ones(3)).forms], convex=False
    )
    count = most_holding(quadrics, None, [], 1e9, GO)
    assert count.upper == count.attained == holding(quadrics, count.witness) == 3
