"""Many files summed on a Dask cluster, one task a file.

A task is a pure function of its file, so the scheduler may run it again after losing a worker.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from spsbox.sums.partitions import tree_sum
from spsbox.sums.shards import Recipe, sum_table
from spsbox.sums.sums import Sums
from spsbox.tables import ReadOptions, Table, open_table
from spsbox.tables.columns import Roles

CONNECT_SECONDS = 10
WORKER_SECONDS = 120


@dataclass(frozen=True)
class Shard:
    path: str  # as the workers see it
    source: str
    roles: Roles
    derive: Callable[[Table], Table] | None = None  # makes the columns of a formula or of lags


def sum_files(
    address: str,
    shards: list[Shard],
    options: ReadOptions,
    recipe: Recipe,
    progress: Callable[[float], None],
    note: Callable[[str], None],
) -> Sums:
    with _connected(address, note) as client:
        from distributed import as_completed

        # Not pure: another run may have read these paths when they held other rows.
        tasks = [client.submit(_sum_file, shard, options, recipe, pure=False) for shard in shards]
        parts = [client.submit(_item, task, 0) for task in tasks]
        notes = [client.submit(_item, task, 1) for task in tasks]
        total = tree_sum(parts, client.submit)
        del tasks, parts  # lets the workers forget each part once it is merged
        for done, finished in enumerate(as_completed(notes, loop=client.loop), 1):
            finished.result()
            progress(done / len(shards))
        for texts in client.gather(notes):
            for text in texts:
                note(text)
        return total.result()


def _sum_file(shard: Shard, options: ReadOptions, recipe: Recipe) -> tuple[Sums, list[str]]:
    try:
        table = open_table(shard.path, options)
    except FileNotFoundError:
        raise OSError(f"a worker cannot find {shard.path}; all workers must see it at that path") from None
    table = shard.derive(table) if shard.derive else table
    return sum_table(table, shard.roles, recipe, shard.source, threads=1), table.notes


def _item(pair: tuple[Sums, list[str]], position: int) -> Any:
    return pair[position]


@contextlib.contextmanager
def _connected(address: str, note: Callable[[str], None]) -> Iterator[Any]:
    """A client whose failures are OSErrors."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise ValueError("--scheduler needs Dask; install spsbox with its extra: spsbox[dask]") from None
    if not address.strip():
        raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        if not client.nthreads():
            note(f"Waiting for a worker to join {address}")
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise OSError(f"no worker joined {address} within {WORKER_SECONDS} s") from None
        try:
            client.submit(_is_installed, pure=False).result()
        except (ImportError, AttributeError, RuntimeError) as error:
            raise OSError(f"the scheduler and its workers need this spsbox installed: {error}") from None
        yield client
    except (KilledWorker, FutureCancelledError) as error:
        raise OSError(f"the cluster at {address} failed, and nothing was saved: {error}") from None
    finally:
        client.close()


def _is_installed() -> None:
    """A task that fails wherever this module cannot be imported."""
