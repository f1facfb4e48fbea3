"""Timing, fresh processes, and the two ways in which a section can fail."""

import importlib.util
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from unittest import mock

Value = TypeVar("Value")


class Unavailable(Exception):
    """This machine lacks a peer, or the data."""


class WrongAnswer(Exception):
    """Two methods disagree, so their ratio would mean nothing."""


@dataclass(frozen=True)
class Timed(Generic[Value]):
    value: Value
    seconds: float


def timed(work: Callable[[], Value], patience: float = 0.5) -> Timed[Value]:
    """The median wall time of up to 25 runs, started within `patience` seconds."""
    times: list[float] = []
    while not times or (sum(times) < patience and len(times) < 25):
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return Timed(value, statistics.median_low(times))


def in_own_process(function: Callable[..., Value], *arguments: Any) -> Value:
    """In a new interpreter, which inherits neither memory nor the FPU's mode, and leaves ours alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def timed_in_numpy(works: Sequence[Callable[[], Value]], patience: float) -> list[Timed[Value]]:
    """For a NumPy peer: the better of its times with and without BLAS's threads, which can slow it down."""
    with mock.patch.dict(os.environ, {f"{blas}_NUM_THREADS": "1" for blas in ("OPENBLAS", "MKL", "OMP")}):
        alone = in_own_process(_each_timed, works, patience)
    pairs = zip(alone, _each_timed(works, patience), strict=True)
    return [min(pair, key=lambda run: run.seconds) for pair in pairs]


def _each_timed(works: Sequence[Callable[[], Value]], patience: float) -> list[Timed[Value]]:
    return [timed(work, patience) for work in works]


def require(module: str, package: str) -> None:
    """Look for a peer without importing it."""
    if importlib.util.find_spec(module) is None:
        raise Unavailable(f"{package} is not installed")


def check(holds: Any, problem: str) -> None:
    if not holds:
        raise WrongAnswer(problem)
