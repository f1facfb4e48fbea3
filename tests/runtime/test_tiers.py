"""Python and machine code give the same bits, and a call can move from one to the other."""

import math
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import spsbox
from spsbox.runtime import arguments, compiled, llvm, lowering
from spsbox.runtime.budget import Budget, checkpoint
from spsbox.runtime.compiled import kernel, tier
from tests.support import linear_data


class Pair(NamedTuple):
    count: int
    values: np.ndarray


def odd_arithmetic(x, pair, narrow, flag):
    nan = math.sqrt(-1.0 - x)
    wide = narrow[0] * narrow[0] if flag else 0
    return 1.0 / x, nan, max(1.0, nan), min(nan, 1.0), pair.values[1] / x, pair.count + wide, not flag


def count_up(totals, turns):
    for _ in range(turns):
        for i in range(len(totals)):
            totals[i] += 1


@pytest.mark.parametrize("flag", [False, True])
def test_where_python_would_differ(flag):
    arguments = 0.0, Pair(3, np.arange(6.0)[::-2]), np.array([2**20], dtype=np.int32), flag
    expected = math.inf, math.nan, 1.0, math.nan, math.inf, 3 + flag * 2**40, not flag
    for name in ("python", "machine"):
        function = kernel(odd_arithmetic)
        with tier(name):
            assert repr(function(*arguments)) == repr(expected)
        assert bool(function.loaded) == (name == "machine" or flag)  # an overflow is left to machine code


@pytest.fixture
def impatient(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiled, "_BEFORE_LOADING", 0.0)
    monkeypatch.setattr(compiled, "_BEFORE_COMPILING", 0.02)
    with tier("auto"):
        yield kernel(count_up)


def test_long_calls_are_undone_and_go_on_as_machine_code(impatient):
    totals = np.zeros((3, 50))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(impatient, totals, [10**6] * 3))
    assert impatient.loaded
    assert (totals == 10**6).all()


def test_many_small_calls_end_up_compiled_at_no_cost_to_a_budget(impatient):
    totals, calls = np.zeros(1000), 0
    while not impatient.loaded:
        budget = Budget(0.05)
        impatient(totals, 1)
        calls += 1
    assert calls > 1
    assert (totals == calls).all()
    assert not budget.spent()


def test_a_kernel_is_compiled_while_another_is(impatient, monkeypatch):
    monkeypatch.setattr(compiled, "cores", lambda: 2)
    early, has_run = kernel(rounded_as_written), threading.Event()

    def job():
        early(1.0, 1.0, 1.0, np.ones(1))
        has_run.set()

    with compiled.compile_meanwhile(early, job):
        impatient(np.zeros(1), 1)
    assert not has_run.is_set()
    with compiled.compile_meanwhile(early, job):
        impatient(np.zeros(50), 10**6)
        assert has_run.wait(60) and early.loaded


def test_an_early_compile_ends_with_the_work(impatient, monkeypatch):
    monkeypatch.setattr(compiled, "cores", lambda: 2)
    threads = []

    def endless():
        threads.append(threading.current_thread())
        while True:
            checkpoint()
            time.sleep(0.01)

    with compiled.compile_meanwhile(None, endless):
        impatient(np.zeros(50), 10**6)
    assert len(threads) == 1 and not threads[0].is_alive()


def rounded_as_written(a, b, c, values):
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return a * b + c, total, (a + 2.0**60) - 2.0**60, c / 49.0 * 49.0


def test_machine_code_neither_fuses_nor_reorders():
    a, values = 1 + 2.0**-30, np.array([2.0**53, *[1.0] * 255])
    assert kernel(rounded_as_written)(a, 2 - a, -1.0, values) == (0.0, 2.0**53, 0.0, -1 + 2.0**-53)


def refuse_execution():
    raise PermissionError("no memory may be both written and run")


@pytest.mark.parametrize(
    ("break_it", "cause"),
    [
        (lambda patch: patch.setitem(sys.modules, "spsbox.runtime.lowering", None), "ModuleNotFoundError"),
        (lambda patch: patch.setitem(lowering._OPTIONS, "fastmath", {"contract"}), "as written"),
        (lambda patch: patch.setattr(arguments, "DATA", arguments.DATA + 1), "unknown way"),
        (lambda patch: patch.setattr(llvm.binding, "check_jit_execution", refuse_execution), "no memory"),
    ],
)
def test_without_trusted_machine_code_a_kernel_stays_python(impatient, monkeypatch, break_it, cause):
    break_it(monkeypatch)
    monkeypatch.setattr(compiled, "_BEFORE_COMPILING", 0.0)
    totals = np.zeros(50)
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        impatient(totals, 100), impatient(totals, 100)
    assert (totals == 200).all()
    assert len(caught) == 1 and not impatient.loaded


def test_an_entry_point_of_another_type_is_refused():
    with pytest.raises(TypeError, match="unknown type"):
        llvm.emit("define i32 @spsbox_entry(i64* %words, i64* %results) { ret i32 0 }")


def test_a_time_limit_counts_python_where_nothing_will_be_compiled():
    region = spsbox.confidence_region(*linear_data(0, 55, 20))
    with tier("python"):
        assert region.box(time_limit=0.2).status == "budget"


def test_results_do_not_depend_on_the_tier():
    X, y = linear_data(0, 14, 2)

    def everything():
        region = spsbox.confidence_region(X, y, m=10, q=2)
        cut = spsbox.confidence_region(X, y, m=10, q=2, norm="plain", search=[[-3, 0.1], [-9, 9]])
        boxes = region.box(), region.intervals(), cut.box(1e-3)
        paving = region.pave(0.3)
        return [a.tobytes() for a in (*(b.outer for b in boxes), *(b.attained for b in boxes), paving.inner)]

    found = []
    for name in ("python", "machine"):
        with tier(name):
            found.append(everything())
    assert found[0] == found[1]


def test_a_small_job_imports_no_compiler(tmp_path):
    script = """
import sys
from spsbox.cli import main
table, proof = "examples/stations.csv --y temperature --x east,north,altitude --intercept", sys.argv[1]
for words in ("demo", f"box {table}", f"box {table} --certificate {proof}"):
    sys.argv[1:] = words.split()
    try:
        main()
    except SystemExit as stop:
        assert not stop.code
assert not {"numba", "llvmlite", "scipy", "flint", "polars", "pandas", "matplotlib"} & set(sys.modules)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", script, tmp_path / "proof.json"]
    subprocess.run(command, check=True, env=environment, cwd=Path(__file__).parents[2])
    assert not (tmp_path / "cache").exists()
