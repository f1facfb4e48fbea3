import numpy as np
import pytest

from spsbox.solver.boxes.branching import maximise_in_box
from spsbox.solver.goal import Goal
from spsbox.solver.quadrics import Quadrics
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_an_oblique_direction_over_a_box_that_is_wholly_inside(rounding):
    rng = np.random.default_rng(0)
    ball = Quadrics(np.diag([0.1, 0.1, 0.1, -0.9])[None], np.zeros(1), 1, convex=True)
    for _ in range(20):
        box, direction = np.sort(rng.uniform(-1, 1, (2, 3)), axis=0), rng.uniform(-1, 1, 3)
        with fpu(rounding):
            found = maximise_in_box(
                ball, box, direction, Goal(-np.inf, 1.0, 1e-9, -np.inf, 10**9), np.zeros(1, int)
            )
        assert found.attained <= (rational(box) * rational(direction)).max(axis=0).sum() <= found.outer
        assert found.outer - found.attained < 1e-14
