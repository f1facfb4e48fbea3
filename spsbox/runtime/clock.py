"""The clock of time limits. It stands still while kernels are compiled or loaded, or tried as Python first.

So a limit allows the same work on a first run as on any other.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Clock:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._total = 0, 0.0, 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._since = self._since if self._depth else time.monotonic()
            self._depth += 1
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                self._total += 0.0 if self._depth else time.monotonic() - self._since

    def now(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


def after_fork(reset: Callable[[], None]) -> None:
    """A forked child has none of the threads that may have held a lock."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=reset)


CLOCK = _Clock()
after_fork(CLOCK.reset)
