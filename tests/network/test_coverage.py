"""Theorem 1: the level is exact at a node, whatever it has heard."""

import numpy as np
import pytest
from scipy.stats import binomtest

from spsbox import Region
from spsbox.network import PROTOCOLS, Network, diffuse

TRIALS, M, Q = 200, 4, 1
NETWORKS = {
    # Node 0 hears overlapping sums here, so TAS needs its linear program.
    "mesh": Network.from_edges([(0, 1), (0, 2), (1, 3), (2, 3), (1, 4), (2, 5), (3, 6), (4, 5), (5, 7)], 8),
    "clusters": Network.generate("clusters", 8, clusters=2),
}


@pytest.mark.parametrize(("layout", "loss"), [("mesh", 0), ("mesh", 0.3), ("clusters", 0.3)])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_coverage_after_0_1_and_3_rounds(protocol, layout, loss):
    random = np.random.default_rng([PROTOCOLS.index(protocol), len(layout), int(10 * loss)])
    X, truth = random.normal(size=(8, 2)), np.array([0.25, 0.5])
    hits = {0: 0, 1: 0, 3: 0}
    for trial in range(TRIALS):
        y = X @ truth + np.arange(1, 9) * random.standard_cauchy(8)
        seed = int(random.integers(2**40))
        run = diffuse(NETWORKS[layout], X, y, protocol=protocol, rounds=0, loss=loss, m=M, seed=seed)
        for rounds in range(4):
            if rounds in hits:
                hits[rounds] += Region(run.sums(0), Q, norm=("plain", "whitened")[trial % 2]).contains(truth)
            run.step()
    for count in hits.values():
        assert binomtest(count, TRIALS, 1 - Q / M).pvalue > 2e-4, hits
