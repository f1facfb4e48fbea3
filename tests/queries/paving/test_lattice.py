from fractions import Fraction

import numpy as np

from spsbox.queries.paving.lattice import Lattice
from spsbox.runtime.budget import Budget


def test_a_volume_that_underflows_is_still_enclosed():
    lattice = Lattice(np.tile([0.0, 1.0], (50, 1)))
    lower, upper = lattice.volume(np.tile([0.0, 2.0**-29], (1, 50, 1)), Budget())
    assert lower <= Fraction(1, 2 ** (29 * 50)) <= upper
