"""Tiny jobs that between them call every kernel, in every form that larger jobs do."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np

from spsbox.interval.gram import signed_gram
from spsbox.queries.paving.lattice import Lattice
from spsbox.runtime import cache, machine
from spsbox.runtime.budget import Budget, cores
from spsbox.runtime.compiled import compile_meanwhile, on_compile, tier
from spsbox.solver.boxes import paver
from spsbox.solver.boxes.branching import maximise_in_box
from spsbox.solver.goal import Goal
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.search import SubsetSearch
from spsbox.solver.subsets.tree import walk

_MOST_AT_ONCE = 4  # each compiler takes up to 500 MB


def warm_up(progress: Callable[[float], None] | None = None) -> tuple[int, list[Path]]:
    """Returns how many kernels had to be compiled, and the folders that hold them all."""
    compiled: list[None] = []
    budget, jobs = Budget(threads=min(cores(), _MOST_AT_ONCE), progress=progress), _jobs()

    def run(job: Callable[[], object]) -> None:
        job()
        budget.done += 1 / len(jobs)

    with tier("machine"), on_compile(lambda: compiled.append(None)):
        budget.map(run, jobs)
    folders = set(map(cache.folder_of, machine.loaded_names))
    if None in folders:
        raise OSError(
            "the compiled code could not be saved; set NUMBA_CACHE_DIR to a folder that can be written"
        )
    return len(compiled), sorted(filter(None, folders))


def head_start() -> AbstractContextManager[None]:
    """For work that will search. Where its sums outgrow Python, the search is likely to as well."""
    return compile_meanwhile(walk, _jobs()[0])


def _jobs() -> list[Callable[[], object]]:
    """Jobs that need the same kernel wait for one another, so the longest compiles come first."""
    quadric = Quadrics(np.diag([1.0, -0.25])[None], np.zeros(1), 1, convex=True)
    goal, stop = Goal(-np.inf, 0.5, 0.1, -np.inf, 1000), np.zeros(1, dtype=np.int64)
    return [
        lambda: SubsetSearch(quadric).bound_all(np.ones((1, 1)), goal, stop),
        lambda: maximise_in_box(quadric, np.array([[-1.0], [1.0]]), np.ones(1), goal, stop),
        lambda: signed_gram(np.ones((1, 1)), None, lambda *_: np.ones((1, 1)), 1),
        *(partial(_pave, n) for n in (2, 3, 4, 1)),  # 2, 3 and 4 have a paver each; the rest share one
    ]


def _pave(n: int) -> None:
    ball = Quadrics(np.diag([1.0] * n + [-0.25])[None], np.zeros(1), 1, convex=True)
    lattice, budget = Lattice(np.tile([-1.0, 1.0], (n, 1))), Budget(threads=1)
    cover = paver.pave(ball, lattice.start, lattice.steps, 0.99, None, True, budget)
    lattice.volume(lattice.boxes(cover.boundary, budget), budget)
