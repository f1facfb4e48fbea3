"""Kernels: one source, run as Python while the work is small, and as machine code once it is not.

Rounding to nearest, both tiers give the same bits. For that, a kernel and its steps keep to these rules:

- Allocate nothing, and return None, a number, or a tuple of numbers.
- Take numbers, arrays, tuples of integers, and NamedTuples of these, which are read by field name.
- Use loops, indexing, slices, `flat`, `lanes`, `len`, `abs`, `min`, `max`, `math.sqrt`, `np.floor` and casts.
- Never add, subtract or negate two booleans, and index with an `np.uint64` but do no arithmetic on it.
- Write no array that another thread uses. One that another thread writes must be a `Flag`.
"""

from __future__ import annotations

import functools
import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any, cast

from spsbox.runtime.arguments import Signature, describe
from spsbox.runtime.budget import Budget, Stopped, checkpoint, cores
from spsbox.runtime.clock import CLOCK, after_fork
from spsbox.runtime.interpreter import GaveUp, Interpreter, arrays_in
from spsbox.runtime.steps import Function, add_eight, flat, hot_step, lanes, step, transpose_eight

__all__ = [
    "NO",
    "YES",
    "ZERO",
    "add_eight",
    "compile_meanwhile",
    "flat",
    "hot_step",
    "is_machine_code",
    "kernel",
    "lanes",
    "on_compile",
    "step",
    "tier",
    "transpose_eight",
]
NO, YES, ZERO = False, True, 0

# Seconds of Python that a kernel may take in a process, before it is loaded, or else compiled.
_BEFORE_LOADING, _BEFORE_COMPILING = 0.04, 1.0
_MOST_INTERPRETED_BYTES = 2**24

_NO_COMPILER = (
    "The solver could not be compiled, so it runs as Python: the results are as valid, but large jobs are "
    "far slower. Reinstalling numba and llvmlite may help. The cause: {}"
)

_AHEAD: ContextVar[Any] = ContextVar("ahead", default=None)  # the kernel that this thread compiles early
_has_compiled = threading.Event()
_listeners: list[Callable[[], None]] = []
_tiers = ["python" if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0") else "auto"]


def kernel(function: Function) -> Function:
    """A function that Python calls. As machine code it releases the GIL."""
    return cast(Function, _Kernel(function))


def is_machine_code(function: Any) -> bool:
    """Has this kernel outgrown Python?"""
    return _tiers[-1] == "machine" or (_tiers[-1] == "auto" and bool(function.loaded))


@contextmanager
def tier(name: str) -> Iterator[None]:
    """Run all kernels of all threads as "python" or "machine" code, or choose by the work with "auto"."""
    _tiers.append(name)
    try:
        yield
    finally:
        _tiers.pop()


@contextmanager
def on_compile(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` before each compile. Loading from the cache is none."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def compile_meanwhile(function: Any, job: Callable[[], object]) -> Iterator[None]:
    """If another kernel needs compiling in here, compile this one on a second core. `job` calls it."""
    budget, is_started = Budget(), threading.Lock()

    def run() -> None:
        _AHEAD.set(function)
        with budget, suppress(Exception):  # whoever needs the kernel will meet the fault and report it
            job()

    thread = threading.Thread(target=run)
    try:
        with on_compile(lambda: thread.start() if cores() > 1 and is_started.acquire(False) else None):
            yield
    finally:
        budget.seconds = -math.inf
        if thread.is_alive():
            thread.join()


class _Kernel:
    def __init__(self, function: Any) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self.loaded: dict[Signature, Callable[[list[Any]], Any]] = {}
        self._locks: dict[Signature, threading.Lock] = {}
        self._cannot_compile = False
        after_fork(self._locks.clear)

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        signature = describe(arguments, words)
        call = self.loaded.get(signature)
        if call is None and _AHEAD.get() is self:
            call = self._load(signature)
        if _tiers[-1] == "python" or (call is None and _tiers[-1] == "auto"):
            with suppress(GaveUp):
                return self._interpret(arguments)
        try:
            if call is None:
                with CLOCK.paused():
                    call = self._load(signature)
        except Stopped:
            raise
        except Exception as failure:
            if _tiers[-1] != "auto":
                raise
            self._cannot_compile = True
            warnings.warn(_NO_COMPILER.format(_first_line(failure)), RuntimeWarning, stacklevel=1)
            with suppress(GaveUp):
                return self._interpret(arguments)
            raise
        return call(words)

    @property
    def _stays_python(self) -> bool:
        return _tiers[-1] == "python" or self._cannot_compile

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        if not (self._stays_python or _is_small(arguments)):
            raise GaveUp
        with nullcontext() if self._stays_python else CLOCK.paused():
            return self._interpreter(arguments)

    @functools.cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self._function, self._may_interpret)

    @functools.cached_property
    def _may_be_cached(self) -> bool:
        from spsbox.runtime.machine import may_be_cached

        return may_be_cached(self._function)

    def _may_interpret(self, spent: float) -> bool:
        if self._stays_python or (spent < _BEFORE_LOADING and "spsbox.runtime.llvm" not in sys.modules):
            return True
        # A job that has needed one compile is no small one, and its next run should not be slow again.
        patience = _BEFORE_COMPILING / (5 if _has_compiled.is_set() else 1)
        return spent < patience and not self._may_be_cached

    def _load(self, signature: Signature) -> Callable[[list[Any]], Any]:
        from spsbox.runtime.machine import machine_code

        lock = self._locks.setdefault(signature, threading.Lock())
        while not lock.acquire(timeout=0.05):
            checkpoint()
        try:
            if signature not in self.loaded:
                self.loaded[signature] = machine_code(self._function, signature, _announce)
            return self.loaded[signature]
        finally:
            lock.release()


def _is_small(arguments: tuple[Any, ...]) -> bool:
    return sum(array.nbytes for array in arrays_in(arguments)) <= _MOST_INTERPRETED_BYTES


def _first_line(failure: Exception) -> str:
    return f"{type(failure).__name__}: {failure}".splitlines()[0]


def _announce() -> None:
    _has_compiled.set()
    for listener in list(_listeners):
        listener()
