"""One budget for several of a region's methods."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar

from spsbox import checks
from spsbox.notes import Kind, of_kind
from spsbox.region.region import MEMORY_LIMIT, TIME_LIMIT, Progress
from spsbox.region.results import Result

AnyResult = TypeVar("AnyResult", bound=Result)


class Shares:
    """One budget, shared out among several computations."""

    def __init__(
        self,
        *,
        time_limit: float | None = TIME_LIMIT,
        memory_limit: float | None = MEMORY_LIMIT,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._seconds = None if time_limit is None else checks.positive(time_limit, "the time limit")
        self._limits = {"memory_limit": memory_limit, "threads": threads}
        self._progress, self._done = progress, 0.0
        self.interrupted = self.stopped_early = False

    def spend(self, share: float, method: Callable[..., AnyResult], *arguments: Any) -> AnyResult:
        """Call a region's method with a share of what is left."""
        seconds = None if self._seconds is None else max(self._seconds * share, 0.01)
        if self.interrupted:
            seconds = 0.01
        before, part = self._done, (1 - self._done) * share

        def progress(fraction: float) -> None:
            if self._progress is not None:
                self._progress(before + part * fraction)

        started = time.monotonic()
        result = method(*arguments, time_limit=seconds, progress=progress, **self._limits)
        if self._seconds is not None and seconds is not None:
            # Compiling is not charged, or a first run would have nothing left for the others.
            self._seconds -= min(time.monotonic() - started, seconds)
        self._done += part
        self.stopped_early |= result.status == "budget"
        self.interrupted |= bool(of_kind(result.notes, Kind.INTERRUPTED))
        return result
