"""Threads change nothing, and a run that is cut short is still valid."""

import os
import signal

import numpy as np
import pytest

import spsbox
from spsbox.runtime.budget import Budget
from tests.oracle import covered
from tests.support import linear_data, region_and_oracle


def test_the_thread_count_changes_no_bit():
    region = spsbox.confidence_region(*linear_data(0, 24, 7))
    assert len({region.box(threads=threads).outer.tobytes() for threads in (1, 2, 5)}) == 1
    region = spsbox.confidence_region(*linear_data(0, 60, 3))
    pavings = [region.pave(0.05, threads=threads) for threads in (1, 2, 5)]
    assert len({(p.inner.tobytes(), p.boundary.tobytes(), p.volume) for p in pavings}) == 1


def test_a_box_that_runs_out_of_time_is_valid_and_says_how_loose():
    region = spsbox.confidence_region(*linear_data(0, 55, 20))
    full, early = region.box(), region.box(time_limit=1e-9)
    assert (full.status, early.status) == ("converged", "budget")
    assert np.all((early.outer - full.attained) * [-1, 1] >= 0)
    assert np.all((full.outer - early.attained) * [-1, 1] >= 0)
    assert "time limit" in early.notes[0] and "too wide by at most" in early.notes[1]


def press_ctrl_c_on_call(number):
    calls = []

    def progress(share):
        calls.append(share)
        assert 0 <= share <= 1
        if len(calls) == number:
            os.kill(os.getpid(), signal.SIGINT)

    return progress


@pytest.mark.parametrize(
    ("limit", "note"),
    [("time_limit", "time limit"), ("memory_limit", "memory limit"), ("progress", "Interrupted")],
)
def test_a_paving_that_is_cut_short_is_valid(limit, note):
    region, oracle = region_and_oracle(*linear_data(0, 60, 3))
    value = {"time_limit": 0.05, "memory_limit": 2, "progress": press_ctrl_c_on_call(4)}[limit]
    paving = region.pave(1e-9, **{limit: value})
    assert paving.status == "budget" and note in paving.notes[0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert limit != "memory_limit" or paving.inner.nbytes + paving.boundary.nbytes < 2e6
    rng, outer = np.random.default_rng(0), np.concatenate([paving.inner, paving.boundary])
    for ray in rng.normal(size=(10, 3)):
        assert covered(outer, oracle.last_inside(region.estimate, region.estimate + 9 * ray, steps=30))
    assert all(oracle.contains(box[:, 0]) for box in paving.inner[:: len(paving.inner) // 20 + 1])


def test_a_tolerance_that_doubles_cannot_hold_ends_by_itself():
    box = spsbox.confidence_region(*linear_data(0, 60, 3)).box(1e-30, time_limit=None)
    assert box.status == "budget" and "finer than the arithmetic" in box.notes[0]
    assert np.all(np.abs(box.outer - box.attained) < 1e-11 * np.diff(box.outer))


def test_a_failing_task_is_raised_in_the_caller():
    with pytest.raises(ZeroDivisionError):
        Budget(threads=2).map(lambda task: 1 / task, [1, 0, 2])
