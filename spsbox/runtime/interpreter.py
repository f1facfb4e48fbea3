"""A kernel's source run as Python, with the arithmetic of its machine code.

A call that takes too long, or in which Python's arithmetic would differ, is undone and left to machine code.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from spsbox.runtime.clock import after_fork
from spsbox.runtime.steps import lanes, rebuilt

_TURNS_PER_LOOK = 2000  # of loops, between looks at the time
_LONGEST_LOOP = 10**6


class GaveUp(Exception):
    """The arguments are as they were before the call."""


class Flag(np.ndarray):
    """An array that other threads write and kernels only read, so that undoing a call leaves it alone."""


class Interpreter:
    def __init__(self, kernel: Any, may_go_on: Callable[[float], bool]) -> None:
        """`may_go_on` is asked now and then, with the seconds that all calls have taken so far."""
        self._may_go_on = may_go_on
        self._spent = self._started = 0.0
        self._turns = 0
        swaps = {
            "range": self._range,
            "lanes": self._lanes,
            "math": SimpleNamespace(**vars(math) | {"sqrt": np.sqrt}),
            # NumPy makes a float of an unsigned plus a signed integer; kernels only ever index with them.
            "np": _Numpy(),
        }
        self._function = rebuilt(kernel, swaps, lambda function, _: function)
        self._renew_lock()
        after_fork(self._renew_lock)

    def __call__(self, arguments: tuple[Any, ...]) -> Any:
        with self._lock:  # the GIL would make threads take turns anyway
            if not self._may_go_on(self._spent):
                raise GaveUp
            self._started = time.thread_time()
            saved = [(array, array.copy()) for array in arrays_in(arguments) if _may_change(array)]
            try:
                # NumPy wraps a narrow integer where machine code widens it, so an overflow must not pass.
                with np.errstate(all="ignore", over="raise"):
                    return _plain(self._function(*_with_numpy_floats(arguments)))
            except (GaveUp, ArithmeticError, ValueError):  # the last is Python's answer to int(nan)
                for array, before in saved:
                    array[...] = before  # an array that threads share is only read, so it gets its own bytes
                raise GaveUp from None
            finally:
                self._spent += time.thread_time() - self._started

    def _range(self, *limits: int) -> range:
        turns = range(*limits)
        self._turns += len(turns) + 4
        if self._turns > _TURNS_PER_LOOK:
            self._turns = 0
            ahead = len(turns) / _LONGEST_LOOP
            if not self._may_go_on(self._spent + time.thread_time() - self._started + ahead):
                raise GaveUp
        return turns

    def _lanes(self, *limits: int) -> Any:
        self._range(limits[-1] // 50 + 8)
        return lanes(*limits)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()


class _Numpy:
    uint64 = int

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, getattr(np, name))
        return getattr(np, name)


def arrays_in(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from arrays_in(value)


def _may_change(array: np.ndarray) -> bool:
    return array.flags.writeable and not isinstance(array, Flag)


def _with_numpy_floats(value: Any) -> Any:
    """They divide by zero as the processor does."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_with_numpy_floats, value))
    return np.float64(value) if isinstance(value, float) else value


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
