"""Stale or damaged machine code never runs, and a cache that fails costs only a compile."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from spsbox.interval import cells, lagrangian
from spsbox.runtime import cache, compiled, llvm, machine, steps
from spsbox.runtime.compiled import kernel, step

OFFSET = 1.0


@step
def shifted(x):
    return x + OFFSET


def doubled(x):
    return 2 * shifted(x)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "spsbox"


def fresh_run():
    """As in a new process: the result, and how often it compiled."""
    compiles = []
    with compiled.on_compile(lambda: compiles.append(1)):
        return kernel(doubled)(1.0), len(compiles)


def test_a_changed_constant_or_processor_compiles_anew(folder, monkeypatch):
    assert [fresh_run(), fresh_run()] == [(4.0, 1), (4.0, 0)]
    monkeypatch.setitem(globals(), "OFFSET", 2.0)
    assert fresh_run() == (6.0, 1)
    triple, _, _, version = llvm.processor()
    monkeypatch.setattr(llvm, "processor", lambda: (triple, "generic", "", version))
    assert fresh_run() == (6.0, 1)


def test_the_key_holds_the_constants_of_the_proofs(monkeypatch):
    before = steps.fingerprint(lagrangian.holds_at)
    monkeypatch.setattr(lagrangian, "UNIT", 0.0)  # two calls down
    assert steps.fingerprint(lagrangian.holds_at) != before


def test_the_key_ignores_line_ends_and_comments_but_no_code():
    def key(source):
        exec(source, scope := {})
        return steps.fingerprint(scope["f"])

    plain = key("def f(x):\n    return x + 1\n")
    assert key("# note\r\ndef f(x):\r\n    return x + 1\r\n") == plain
    assert len({plain, key("def f(x): return x - 1"), key("def f(x): return x + 1.0")}) == 3


def test_what_the_key_cannot_follow_is_refused():
    with pytest.raises(TypeError, match="only steps"):
        steps.fingerprint(lambda: lagrangian.UNIT)


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda old: old[:-9], lambda old: old[:200] + bytes([old[200] ^ 1]) + old[201:]]
)
def test_a_damaged_file_costs_one_compile(folder, damage):
    fresh_run()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [fresh_run(), fresh_run()] == [(4.0, 1), (4.0, 0)]


def test_a_file_under_another_name_is_not_used(folder):
    cache.write("old", b"code")
    (folder / "old.kernel").rename(folder / "new.kernel")
    assert cache.read("new") is None


def test_a_full_disk_leaves_nothing_behind(folder, monkeypatch):
    def write_half(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert fresh_run() == (4.0, 1)
    assert not list(folder.iterdir())


def test_a_folder_that_cannot_be_made(folder):
    folder.write_text("a file is in the way")
    assert fresh_run() == (4.0, 1)


def test_only_the_files_last_used_are_kept(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_FILES", 3)
    for age, name in enumerate("abc"):
        cache.write(name, b"code")
        os.utime(folder / f"{name}.kernel", (age, age))
    (folder / "other.txt").write_text("not ours")
    assert cache.read("a") == b"code"
    cache.write("d", b"code")
    assert sorted(path.stem for path in folder.iterdir()) == ["a", "c", "d", "other"]


def test_a_child_with_other_sources_is_not_believed():
    assert machine._compile_in_child(cells.approx_volume.__wrapped__, (None, ()), "another-name") is None


def test_a_kernel_that_allocates_is_refused(folder):
    with pytest.raises(Exception, match=r"NRT|allocate"):
        kernel(lambda n: np.empty(n).size)(3)


def test_after_compile_no_job_compiles_or_imports_numba():
    script = """
import gc, sys, spsbox
from spsbox.demo import demo_data
from spsbox.region.warmup import warm_up
from spsbox.runtime import compiled, machine
warm_up()
names = set(machine.loaded_names)
with compiled.tier("machine"):
    for n in (2, 3, 4, 5):
        X, y, _ = demo_data(300, n)
        region = spsbox.confidence_region(X, y, m=16, q=2, balanced=n == 3)
        region.box(), region.intervals(), region.pave(0.9), region.project(0, 1, 0.5)
    spsbox.confidence_region(X[:9, :2], y[:9], m=10, q=1, norm="plain", search=[[-9, 9]] * 2).box()
assert machine.loaded_names == names, machine.loaded_names - names
assert not [k.__name__ for k in gc.get_objects() if type(k) is compiled._Kernel and not k.loaded]
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])
