"""What pictures cost: 45 panels against 45 empty ones, and the memory and file size for a million boxes.

    python -m benchmarks.plotting [--quick]

Exits with 1 if a target is missed.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import pyplot

import spsbox
from benchmarks.cases import reference
from spsbox.demo import demo_data

matplotlib.use("agg")
MOST_RATIO, MOST_MEMORY, MOST_FILE = 5.0, 1000.0, 5.0  # the last two in megabytes


def timed(draw, path):
    started, cpu_started = time.perf_counter(), time.process_time()
    axes = draw()
    spsbox.plot.save(axes, path)
    seconds = time.perf_counter() - started, time.process_time() - cpu_started
    pyplot.close("all")
    return seconds


def panels(case, folder, repeats):
    """From the data to the file, against matplotlib's default axes on a figure of the same size."""

    def corner():
        return spsbox.plot.corner(case.region())

    axes = corner()  # also compiles and loads
    size, side = axes[0].figure.get_size_inches(), case.n - 1

    def empty():
        figure = pyplot.figure(figsize=size)
        for row, column in zip(*np.tril_indices(side), strict=True):
            figure.add_subplot(side, side, row * side + column + 1)
        return figure

    runs = [[timed(draw, folder / "panels.png") for draw in (corner, empty)] for _ in range(repeats)]
    (ours, our_cpu), (bare, bare_cpu) = np.median(runs, axis=0)
    print(f"{len(axes)} panels: {ours:.2f} s, against {bare:.2f} s for empty ones")
    print(f"  ratio {ours / bare:.2f}; of processor time, {our_cpu / bare_cpu:.2f}")
    return ours / bare <= MOST_RATIO


def pave(n, boxes, path):
    X, y, _ = demo_data(100, n)
    region, gap = spsbox.confidence_region(X, y, m=20, q=2), 0.1
    while True:
        paving = region.pave(gap, time_limit=None, memory_limit=None)
        count = len(paving.inner) + len(paving.boundary)
        if count >= boxes:
            paving.save(path)
            return count
        gap *= (count / (1.1 * boxes)) ** (1 / (n - 1))


def draw_paving(source, target):
    paving = spsbox.load(source)
    seconds, _ = timed(lambda: spsbox.plot.paving(paving), target)
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def in_new_process(function, *arguments):
    """A process's peak memory never falls, so each measurement needs its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def large_paving(n, boxes, folder):
    count, met = in_new_process(pave, n, boxes, folder / "paving.npz"), True
    print(f"{count:,} boxes of {n} parameters:")
    for suffix in ("png", "svg", "pdf"):
        target = folder / f"paving.{suffix}"
        seconds, peak = in_new_process(draw_paving, folder / "paving.npz", target)
        size = target.stat().st_size / 1e6
        print(f"  {suffix}: {seconds:.1f} s, {peak:.0f} MB for the whole process, a file of {size:.2f} MB")
        met &= peak < MOST_MEMORY and size < MOST_FILE
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one run, and 50,000 boxes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        # The pavings come first: on Linux, a new process inherits its parent's peak.
        met = [large_paving(n, 50_000 if options.quick else 1_000_000, Path(name)) for n in (2, 3)]
        met.append(panels(reference("fir10"), Path(name), 1 if options.quick else 3))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
