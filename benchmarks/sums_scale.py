"""Exact sums against plain NumPy, and their time and memory as the rows grow (n = 10, m = 100).

    python benchmarks/sums_scale.py [--rows 1e6] [--generate 1e8]

It writes CSV files of ROWS and ten times ROWS, about 100 bytes a row, to the temporary folder. Peak memory
is the whole process's, and needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

N, M = 10, 100
CHUNK = 200_000

# NumPy is imported only in child processes: a child's peak memory starts from its parent's.


def chunks(rows: int) -> Iterator[tuple]:
    """(first row, X, y), as doubles with all 53 bits in use."""
    import numpy as np

    for first in range(0, rows, CHUNK):
        random = np.random.default_rng(first)
        X = random.standard_normal((min(CHUNK, rows - first), N))
        yield first, X, X @ np.arange(1, N + 1) + random.standard_normal(len(X))


def best_of(repeats: int, work: Callable[[], object]) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_memory(rows: int) -> None:
    import numpy as np

    from spsbox import Sums

    _, Xs, ys = zip(*chunks(rows), strict=True)
    X, y = np.concatenate(Xs), np.concatenate(ys)
    # NumPy gets its signs ready-made, and the memory layout that suits it; spsbox draws its own on the clock.
    signs = 1 - 2 * np.random.default_rng(0).integers(0, 2, (M, rows), dtype=np.int8)
    columns = np.ascontiguousarray(np.column_stack([X, y]).T)
    Sums.from_data(X[:100], y[:100])
    plain = best_of(3, lambda: [(columns[:N] * row) @ columns.T for row in signs])
    exact = best_of(3, partial(Sums.from_data, X, y, m=M))
    print(f"| NumPy, rounded, a product for each sign row | {rows:,} | {plain:.2f} | |")
    print(f"| `Sums.from_data`, exact | {rows:,} | {exact:.2f} | |")
    print(f"Exact sums take {exact / plain:.2f} times NumPy's time.")


def write_table(rows: int, path: str) -> None:
    import numpy as np
    import polars

    names = [*(f"x{column}" for column in range(1, N + 1)), "y"]
    with open(path, "wb") as file:
        for first, X, y in chunks(rows):
            frame = polars.DataFrame(np.column_stack([X, y]), schema=names, orient="row")
            frame.write_csv(file, include_header=first == 0, float_precision=6)


def generated(rows: int) -> None:
    from spsbox import Sums

    total = sum(Sums.from_data(X, y, m=M, first_row=first) for first, X, y in chunks(rows))
    assert total.rows == rows


JOBS = {job.__name__: job for job in (in_memory, write_table, generated)}


def measured(*arguments: object) -> tuple[float, float, list[str]]:
    """A Python process's seconds, peak megabytes and lines of output."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as child:
        lines = child.stdout.read().splitlines()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return (
        time.perf_counter() - start,
        usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        lines,
    )


def main() -> None:
    def count(text: str) -> int:
        return int(float(text))

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=count, default=10**6, help="1e4 makes a quick check")
    parser.add_argument("--generate", type=count, metavar="ROWS", help="also sum this many from a generator")
    options = parser.parse_args()

    *lines, verdict = measured(__file__, "in_memory", options.rows)[2]
    print("| work | rows | seconds | peak MB |", "|---|--:|--:|--:|", *lines, sep="\n", flush=True)
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (options.rows, 10 * options.rows):
            measured(__file__, "write_table", rows, f"{folder}/rows.csv")
            seconds, peak, _ = measured(
                "-m", "spsbox", "sums", f"{folder}/rows.csv", "-o", f"{folder}/sums.npz"
            )
            print(f"| `spsbox sums` on a CSV file | {rows:,} | {seconds:.2f} | {peak:.0f} |", flush=True)
            runs.append((seconds, peak))
    if options.generate:
        seconds, peak, _ = measured(__file__, "generated", options.generate)
        print(f"| from a generator, drawing included | {options.generate:,} | {seconds:.2f} | {peak:.0f} |")
    (short, small), (long, large) = runs
    print(f"\n{verdict}")
    print(
        f"Ten times the rows take {long / short:.1f} times as long, start-up included, "
        f"and {large / small:.2f} times the memory."
    )


if __name__ == "__main__":
    if sys.argv[1:2] and sys.argv[1] in JOBS:
        JOBS[sys.argv[1]](int(sys.argv[2]), *sys.argv[3:])
    else:
        main()
