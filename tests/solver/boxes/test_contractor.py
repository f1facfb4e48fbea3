from fractions import Fraction

import numpy as np
import pytest

from spsbox.runtime.compiled import kernel
from spsbox.solver.boxes.contractor import new_contractor, reaches
from spsbox.solver.quadrics import Quadrics
from tests.support import ROUNDINGS, fpu

pytestmark = pytest.mark.usefixtures("both_tiers")


@kernel
def compiled(contractor, width):
    return reaches(contractor, 0, width, 1, 0, 0)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_cut_within_an_ulp_of_the_far_side_keeps_the_box(rounding):
    """Under a directed rounding, −(a × b) and a × (−b) can disagree on whether the quadric cuts."""
    contractor = new_contractor(Quadrics(np.zeros((1, 2, 2)), np.zeros(1), 1, convex=True), 1)
    for slope, width in np.random.default_rng(0).uniform(0.5, 1, (20, 2)):
        for room in np.nextafter(slope * width, [0, slope * width, 2]):
            contractor.slopes[0, 0], contractor.rooms[0, 0] = -slope, room
            with fpu(rounding):
                from_lo, from_hi = compiled(contractor, width)
            assert from_lo == width
            assert from_hi >= min(Fraction(room) / Fraction(slope), width) * (1 - Fraction(1, 2**51))
