"""Limits on time and memory, Ctrl-C, progress, and the threads that they watch over."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

import numpy as np

from spsbox.runtime.clock import CLOCK
from spsbox.runtime.interpreter import Flag

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_TICK = 0.05
_PIECE = 1 << 16
_GRACE = 0.3  # seconds past the end, so that even the shortest limit lets a small job make its first bounds
_CURRENT: ContextVar[Budget | None] = ContextVar("budget", default=None)
_IS_SPREAD = ContextVar("is_spread", default=False)


class Stopped(Exception):
    """The budget ended during work that has no partial result."""


def checkpoint() -> None:
    """Long work that is handed no budget calls this often. Whoever entered the budget catches `Stopped`."""
    budget = _CURRENT.get()
    if budget is not None and budget.is_overdue():
        raise Stopped


def cores() -> int:
    """How many threads to use unless told."""
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def current() -> Budget:
    """The budget that was entered last, or else one without limits."""
    return _CURRENT.get() or Budget()


def spread(work: Callable[[Task], Outcome], tasks: Sequence[Task], brief: bool = False) -> list[Outcome]:
    """`Budget.map` for work that is handed no budget, with a checkpoint before each task.

    A thread other than the main one, or the budget's own, is taken to be one of several, and starts no more.
    """

    def checked(task: Task) -> Outcome:
        checkpoint()
        return work(task)

    budget = _CURRENT.get()
    owner = threading.main_thread().ident if budget is None else budget.owner
    if brief or len(tasks) < 2 or threading.get_ident() != owner or _IS_SPREAD.get():
        return [checked(task) for task in tasks]
    context = copy_context()
    context.run(_IS_SPREAD.set, True)
    return context.run(current().map, checked, tasks, small=True)


def pieces(count: int, size: int) -> list[slice]:
    """Slices of `count` items of `size` numbers each, so that a piece's temporaries stay in the cache."""
    step = max(_PIECE // max(size, 1), 1)
    return [slice(start, start + step) for start in range(0, count, step)]


class Budget:
    """A context in which the first Ctrl-C only asks the work to stop."""

    def __init__(
        self,
        seconds: float = np.inf,
        megabytes: float = np.inf,
        threads: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.seconds = seconds
        self.megabytes = megabytes
        self.threads = threads or cores()
        self.stop = np.zeros(1, dtype=np.int64).view(Flag)  # long kernels watch it
        self.interrupted = False
        self.done = 0.0  # the share of the work, as its owner last judged it
        self._progress = progress
        self._start = CLOCK.now()
        self._handles_interrupts = False
        self.owner = threading.get_ident()
        self._interrupted_at = np.inf
        self._finishing = 0

    def __enter__(self) -> Budget:
        self._handles_interrupts = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._handles_interrupts:
            signal.signal(signal.SIGINT, self._interrupt)
        self._token = _CURRENT.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _CURRENT.reset(self._token)
        if self._handles_interrupts:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @property
    def elapsed(self) -> float:
        return CLOCK.now() - self._start

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.stop[0] else max(self.seconds - self.elapsed, 0.0)

    def spent(self) -> bool:
        """Should the work stop? Also reports progress, so only the calling thread may ask."""
        if self.elapsed >= self.seconds:
            self.stop[0] = 1
        elif self._progress is not None and not self.stop[0]:
            try:
                self._progress(min(max(self.done, self.elapsed / self.seconds), 1.0))
            except KeyboardInterrupt:
                self._interrupt()
        return bool(self.stop[0])

    def is_overdue(self) -> bool:
        """Has the work had its moment to finish? Any thread may ask."""
        if self._finishing:
            return False
        if threading.get_ident() == self.owner and self.elapsed < self.seconds:
            self.spent()  # for the progress; past the end it would stop the kernels before their moment
        is_overdue = max(self.elapsed - self.seconds, time.monotonic() - self._interrupted_at) >= _GRACE
        if is_overdue:
            self.stop[0] = 1
        return is_overdue

    @contextmanager
    def finishing(self) -> Iterator[None]:
        """For the brief work of handing over a result: checkpoints let it pass."""
        self._finishing += 1
        try:
            yield
        finally:
            self._finishing -= 1

    def map(
        self, work: Callable[[Task], Outcome], tasks: Sequence[Task], brief: bool = False, small: bool = False
    ) -> list[Outcome]:
        """`work` on every task, in order.

        Brief work is not worth a thread. If each task is small, the calling thread takes its share and
        watches the budget in between; otherwise it only watches.
        """
        if brief:
            return [work(task) for task in tasks]
        outcomes: list[Any] = [None] * len(tasks)
        failures: list[BaseException] = []
        queue = enumerate(tasks)
        lock = threading.Lock()

        def worker(watches: bool = False) -> None:
            try:
                while not failures:
                    with lock:
                        item = next(queue, None)
                    if item is None:
                        return
                    outcomes[item[0]] = work(item[1])
                    if watches:
                        self.spent()
            except BaseException as failure:
                failures.append(failure)
                self.stop[0] = 1

        count = min(self.threads, len(tasks)) - small
        workers = [
            threading.Thread(target=copy_context().run, args=[worker], daemon=True) for _ in range(count)
        ]
        try:
            for thread in workers:
                thread.start()
            if small:
                worker(watches=True)
            for thread in workers:
                while thread.is_alive():
                    thread.join(min(max(self.seconds - self.elapsed, 0.002), _TICK))
                    self.spent()
        except BaseException as failure:
            failures.append(failure)
            self.stop[0] = 1
            raise
        if failures:
            raise failures[0]
        return outcomes

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted, self._interrupted_at = True, time.monotonic()
        self.stop[0] = 1
