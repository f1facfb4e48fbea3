"""Theorem 1: the level is exact at a node, whatever it has heard."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import binomtest

from spsbox import Region
from spsbox.network import PROTOCOLS, Network, diffuse

TRIALS, M, Q = 120, 4, 1
ROUNDS, LOSSES = (0, 1, 3), (0, 0.3)
NETWORKS = (
    # With its loops, node 0 hears overlapping sums.
    Network.from_edges([(0, 1), (0, 2), (1, 3), (2, 3), (1, 4), (2, 5), (3, 6), (4, 5), (5, 7)], 8),
    Network.generate("clusters", 8, clusters=2),
    Network.generate("binary", 7),
)


@cache
def hits(protocol, loss):
    """How often node 0's region holds the truth after each of ROUNDS, in unequal, heavy-tailed noise."""
    random = np.random.default_rng([PROTOCOLS.index(protocol), LOSSES.index(loss)])
    counts, truth = dict.fromkeys(ROUNDS, 0), np.array([0.25, 0.5])
    for trial in range(TRIALS):
        network, norm = NETWORKS[trial % 3], ("plain", "whitened")[trial % 2]
        X = random.normal(size=(network.size, 2))
        y = X @ truth + np.arange(1, network.size + 1) * random.standard_cauchy(network.size)
        seed = int(random.integers(2**40))
        run = diffuse(network, X, y, protocol=protocol, rounds=0, loss=loss, m=M, seed=seed)
        for rounds in range(4):
            if rounds in ROUNDS:
                counts[rounds] += Region(run.sums(0), Q, norm=norm).contains(truth)
            run.step()
    return counts


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_each_protocol_covers_after_0_1_and_3_rounds(protocol, loss):
    for count in hits(protocol, loss).values():
        assert binomtest(count, TRIALS, 1 - Q / M).pvalue > 2e-4


@pytest.mark.parametrize("rounds", ROUNDS)
def test_all_trials_together_pin_the_level_closer(rounds):
    counts = [hits(protocol, loss)[rounds] for protocol in PROTOCOLS for loss in LOSSES]
    assert binomtest(sum(counts), TRIALS * len(counts), 1 - Q / M).pvalue > 1e-3
