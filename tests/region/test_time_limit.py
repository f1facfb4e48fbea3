"""Wherever the budget ends after the sums, what comes back is valid and says so."""

import itertools
import os
import signal

import numpy as np
import pytest

import spsbox
from spsbox.notes import Kind, of_kind
from spsbox.runtime import budget
from spsbox.runtime.budget import Budget
from tests.support import linear_data

X, Y = linear_data(0, 30, 3)
WIDE = [[-50, 50]] * 3
CASES = {
    "plain": (X, {}),
    "search box": (X, {"search": WIDE}),
    "collinear": (np.column_stack([X[:, :2], 2 * X[:, 0]]), {"search": WIDE}),
    "constrained": (X, {"constraints": "a + b = 1", "search": WIDE}),
}


def stopped_at_each_checkpoint(monkeypatch, case, call):
    """The full result, and those of fresh regions whose budget ends ever later."""
    columns, options = CASES[case]
    options = options | {"names": ["a", "b", "c"]}

    def run():
        return call(spsbox.confidence_region(columns, Y, m=20, q=2, **options))

    full, early, original = run(), [], Budget.is_overdue
    for allowed in itertools.count():
        asked = itertools.count()

        def is_overdue(self, asked=asked, allowed=allowed):
            if next(asked) >= allowed + allowed**2 // 16:
                self.seconds = -1.0
            return original(self)

        monkeypatch.setattr(Budget, "is_overdue", is_overdue)
        early.append(run())
        if next(asked) <= allowed + allowed**2 // 16:
            return full, early[:-1]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["box", "intervals"])
def test_ranges(monkeypatch, case, method):
    full, early = stopped_at_each_checkpoint(monkeypatch, case, lambda region: getattr(region, method)())
    assert full.status == "converged"
    assert early[0].status == "budget"
    for result in early:
        assert np.all(result.outer[:, 0] <= full.attained[:, 0])
        assert np.all(result.outer[:, 1] >= full.attained[:, 1])
        assert not np.any((result.attained - full.outer) * [-1, 1] > 0)
        assert result.status == "converged" or of_kind(result.notes, Kind.TIME)
        assert method == "box" or np.all(result.p_value >= full.p_attained)
        assert result.summary()


def test_p_values(monkeypatch):
    full, early = stopped_at_each_checkpoint(monkeypatch, "plain", lambda region: region.test("a = 3"))
    assert (early[0].p_value, early[0].status) == (1.0, "budget")
    assert all(result.attained <= full.p_value <= result.p_value for result in early)


@pytest.mark.parametrize("call", [lambda r: r.pave(0.5, frame="whitened"), lambda r: r.project(0, 1, 0.3)])
def test_pavings(monkeypatch, call):
    full, early = stopped_at_each_checkpoint(monkeypatch, "search box", call)
    assert early[0].status == "budget"
    assert all(result.volume[0] <= full.volume[1] and full.volume[0] <= result.volume[1] for result in early)


def test_ctrl_c_reaches_the_geometry_and_the_region_stays_usable(monkeypatch):
    monkeypatch.setattr(budget, "_GRACE", 0.0)
    region = spsbox.confidence_region(X, Y)
    box = region.box(progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
    assert of_kind(box.notes, Kind.INTERRUPTED)
    assert np.isinf(box.outer).all()
    assert region.box().status == "converged"
