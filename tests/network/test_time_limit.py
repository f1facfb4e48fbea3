"""A diffusion that is cut short leaves each node the exact sums of the rows that it holds."""

import itertools
import os
import signal

import numpy as np
import pytest

import spsbox
from spsbox.network import PROTOCOLS, diffuse, paper_scenario
from spsbox.runtime.budget import Budget


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_limit_or_ctrl_c_ends_the_rounds(protocol):
    network, X, y, _ = paper_scenario(size=30)
    late = diffuse(network, X, y, protocol=protocol, m=10, time_limit=1e-9)
    assert (late.stopped_by, late.rounds, late.complete) == ("time limit", 0, False)
    calls = itertools.count()

    def press(_):
        if next(calls) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    pressed = diffuse(network, X, y, protocol=protocol, m=10, progress=press)
    assert (pressed.stopped_by, pressed.rounds) == ("Ctrl-C", 1)


@pytest.mark.parametrize("protocol", ["mf", "tas"])
@pytest.mark.parametrize("checks", [9, 12, 21])
def test_a_round_can_end_at_any_packet(protocol, checks, monkeypatch):
    network, X, y, _ = paper_scenario(size=60)
    calls = itertools.count()
    monkeypatch.setattr(Budget, "is_overdue", lambda _: next(calls) >= checks)
    run = diffuse(network, X, y, protocol=protocol, m=10)
    assert run.stopped_by == "time limit"
    for node in (0, 59):
        with Budget():
            found, weights = run.sums(node), run.weights(node)
        assert 1 < np.count_nonzero(weights) < 60
        expected = spsbox.Sums.from_data(X, y, m=10, weights=weights)
        assert found.moments.gram.fractions() == expected.moments.gram.fractions()
