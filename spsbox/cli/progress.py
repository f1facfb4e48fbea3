"""Signs of life on standard error during long work."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from spsbox.cli import output
from spsbox.cli.options import Budget, given
from spsbox.text import printable

QUIET_SECONDS = 1.0


@contextlib.contextmanager
def budgeted(budget: Budget, label: str) -> Iterator[dict[str, Any]]:
    """The budget as keywords for a region's methods, with a progress bar:

    with budgeted(budget, "Bounding") as limits:
        box = region.box(tol, **limits)
    """
    with progress_bar(label) as advance:
        yield given(budget) | {"progress": advance}


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """A callable that takes the fraction done, or None where that is unknown, and optionally a new label.

    The bar appears only on a terminal, and only once the work has proved long.
    """
    started = time.monotonic()
    on_terminal = sys.stderr.isatty()
    bar: Any = None

    def advance(fraction: float | None, label: str = label) -> None:
        nonlocal bar
        if not on_terminal or time.monotonic() - started < QUIET_SECONDS:
            return
        if bar is None:
            bar = _new_bar()
            bar.add_task(label, total=None if fraction is None else 1.0)
            bar.start()
        bar.update(bar.task_ids[0], completed=fraction, description=printable(label))

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(file=sys.stderr, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Say once that kernels are being compiled. Loading them from the cache fires no such event."""
    from spsbox.runtime.compiled import on_compile

    unsaid = ["Compiling for this machine. That takes some seconds; later runs reuse the code."]

    def say() -> None:
        with contextlib.suppress(IndexError):
            output.note(unsaid.pop())

    with on_compile(say):
        yield
