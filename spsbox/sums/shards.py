"""A table of any length into sums, in bounded memory."""

from __future__ import annotations

import dataclasses
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from spsbox.dynamics.tables import LaggedTable
from spsbox.sums.data import Data
from spsbox.sums.design import Design
from spsbox.sums.recipe import Recipe
from spsbox.sums.signs import PILOTS
from spsbox.sums.sums import Sums, sum_design
from spsbox.tables import Table
from spsbox.tables.columns import Roles, Rows, SignsFile, stream_rows

BATCH_NUMBERS = 1 << 21  # regressors and given signs in one batch; --degree can widen a chunk a hundredfold
_BYTES_PER_NUMBER = 40  # with the copies made on the way
_BYTES_PER_SUM = 200  # a big integer, and its limbs
_MOST_WORKERS = 8  # one reader feeds no more


def sum_rows(rows: Rows, recipe: Recipe, source: str, first_row: int = 0) -> Sums:
    return sum_design(Design.of(Data(**vars(rows)), recipe, source, first_row))


def sum_table(
    table: Table,
    roles: Roles,
    recipe: Recipe,
    source: str = "",
    signs: SignsFile | None = None,
    *,
    threads: int | None = None,
    memory_limit: float = 1000.0,
    progress: Callable[[int], None] | None = None,
) -> Sums:
    """Sum the table while it is read. `progress` is told the count of rows so far.

    Only kept rows are numbered, so dropping a row gives the same signs as deleting it from the file.
    """
    n = len(recipe.terms.names) + len(recipe.instruments)
    size = max(BATCH_NUMBERS // (n + 1 + (recipe.m if signs else 0)), 1)
    entries = (recipe.m + PILOTS) * (n + 1) * (n + 2) // 2
    batch_bytes = BATCH_NUMBERS * _BYTES_PER_NUMBER + entries * _BYTES_PER_SUM
    workers = int(min(threads or os.cpu_count() or 1, _MOST_WORKERS, memory_limit * 1e6 / batch_bytes - 1))

    batches = _numbered(stream_rows(table, roles, signs), size)
    first, rows = next(batches)  # a table with no rows raises instead
    total = sum_rows(rows, recipe, source, first)
    running: deque[Future[Sums]] = deque()
    with ThreadPoolExecutor(max(workers, 1)) as pool:
        for first, rows in batches:
            if workers <= 1:
                total += sum_rows(rows, recipe, source, first)
            else:
                if len(running) == workers:
                    total += running.popleft().result()
                running.append(pool.submit(sum_rows, rows, recipe, source, first))
            if progress:
                progress(first + len(rows))
        return with_notes(sum((future.result() for future in running), total), table, source)


def with_notes(sums: Sums, table: Table, source: str) -> Sums:
    """The sums of a table that has been read to its end, with what there is to say of its rows."""
    on_lags = table.record.notes(source) if isinstance(table, LaggedTable) else ()
    return dataclasses.replace(sums, notes=(*on_lags, *sums.notes, *table.doubts))


def _numbered(chunks: Iterator[Rows], size: int) -> Iterator[tuple[int, Rows]]:
    first = 0
    for chunk in chunks:
        for start in range(0, len(chunk), size):
            yield first + start, chunk[start : start + size]
        first += len(chunk)
