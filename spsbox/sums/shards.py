"""A table of any length into sums, in bounded memory."""

from __future__ import annotations

import dataclasses
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from spsbox import checks
from spsbox.sums.sums import Sums
from spsbox.sums.terms import Terms
from spsbox.tables import Table
from spsbox.tables.columns import Roles, Rows, SignsFile, stream_rows

BATCH_NUMBERS = 1 << 21  # regressors and given signs in one batch; --degree can widen a chunk a hundredfold
_BYTES_PER_NUMBER = 40  # with the copies made on the way
_BYTES_PER_SUM = 200  # a big integer, and its limbs
_MOST_WORKERS = 8  # one reader feeds no more


@dataclass(frozen=True)
class Recipe:
    """What all shards of one model share."""

    terms: Terms
    response: str
    m: int
    seed: int

    def __post_init__(self) -> None:
        checks.check_size(len(self.terms.names), self.m)

    def sum_rows(self, rows: Rows, source: str, first_row: int) -> Sums:
        terms = self.terms
        sums = Sums.from_data(
            rows.X,
            rows.y,
            m=self.m,
            seed=self.seed,
            source=source,
            signs=rows.signs,
            weights=rows.weights,
            groups=rows.groups,
            intercept=terms.intercept,
            degree=terms.degree,
            names=(terms.intercept_name, *terms.columns) if terms.intercept else terms.columns,
            first_row=first_row,
        )
        return dataclasses.replace(sums, response=self.response)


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
    n = len(recipe.terms.names)
    size = max(BATCH_NUMBERS // (n + 1 + (recipe.m if signs else 0)), 1)
    batch_bytes = BATCH_NUMBERS * _BYTES_PER_NUMBER + recipe.m * (n + 1) * (n + 2) // 2 * _BYTES_PER_SUM
    workers = int(min(threads or os.cpu_count() or 1, _MOST_WORKERS, memory_limit * 1e6 / batch_bytes - 1))

    batches = _numbered(stream_rows(table, roles, signs), size)
    first, rows = next(batches)  # a table with no rows raises instead
    total = recipe.sum_rows(rows, source, first)
    running: deque[Future[Sums]] = deque()
    with ThreadPoolExecutor(max(workers, 1)) as pool:
        for first, rows in batches:
            if workers <= 1:
                total += recipe.sum_rows(rows, source, first)
            else:
                if len(running) == workers:
                    total += running.popleft().result()
                running.append(pool.submit(recipe.sum_rows, rows, source, first))
            if progress:
                progress(first + len(rows))
        return sum((future.result() for future in running), total)


def _numbered(chunks: Iterator[Rows], size: int) -> Iterator[tuple[int, Rows]]:
    first = 0
    for chunk in chunks:
        for start in range(0, len(chunk), size):
            yield first + start, chunk[start : start + size]
        first += len(chunk)
