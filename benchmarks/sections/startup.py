"""Whole processes, on a first run and on later ones, against a script that prints classical intervals."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import cases
from benchmarks.measure import require
from benchmarks.page import Report, Target, table, times
from spsbox.bench.report import duration

_ROOT = Path(__file__).resolve().parents[2]
_SMALL = "examples/stations.csv --y temperature --x east,north,altitude --intercept"
_PEER = """
import pandas, statsmodels.api as sm
rows = pandas.read_csv("examples/stations.csv")
X = sm.add_constant(rows[["east", "north", "altitude"]])
print(sm.OLS(rows["temperature"], X).fit(cov_type="HC3").conf_int())
"""


def startup(quick: bool) -> Report:
    require("statsmodels", "statsmodels")
    with tempfile.TemporaryDirectory() as folder:
        fir = cases.reference("fir50")
        header = ",".join([*(f"x{k}" for k in range(fir.n)), "y"])
        np.savetxt(f"{folder}/fir50.csv", np.c_[fir.X, fir.y], delimiter=",", header=header, comments="")

        def seconds(arguments: list[str], cache: str) -> float:
            # An installed package has its bytecode cached, even where a checkout may not write any.
            settings = {"NUMBA_CACHE_DIR": f"{folder}/{cache}", "PYTHONDONTWRITEBYTECODE": ""}
            started = time.perf_counter()
            command = [sys.executable, *arguments]
            subprocess.run(command, env=os.environ | settings, cwd=_ROOT, capture_output=True, check=True)
            return time.perf_counter() - started

        def spsbox(words: str, cache: str, *more: str) -> float:
            return seconds(["-m", "spsbox", *words.split(), *more], cache)

        small = {"demo": 0.35, f"box {_SMALL}": 0.35, f"intervals {_SMALL}": 0.5}
        large = []
        if not quick:
            large = [spsbox("box", "full", f"{folder}/fir50.csv") for _ in range(2)]
            large.append(spsbox("compile", "other"))
        # In turns, so that a change in the machine's load hits all alike.
        turns = [
            [
                seconds(["-c", _PEER], ""),
                *(spsbox(w, cache) for w in small for cache in (f"{turn}{w[0]}", "full")),
            ]
            for turn in range(1 if quick else 3)
        ]
    peer, *ours = map(statistics.median, zip(*turns, strict=True))

    def cell(spent: float) -> str:
        return f"{duration(spent)} ({times(spent / peer)})"

    rows, targets = [("the statsmodels script", duration(peer), "")], []
    for (words, most), first, later in zip(small.items(), ours[::2], ours[1::2], strict=True):
        name = f"`{words.split()[0]}`" + " on stations.csv" * (words != "demo")
        rows.append((name, cell(first), cell(later)))
        targets.append(Target.slowdown(f"{name}, against statsmodels", max(first, later) / peer, most, True))
    if large:
        rows += [("`box` on fir50", cell(large[0]), cell(large[1])), ("`compile`", cell(large[2]), "")]
        targets.append(Target.slowdown("the first `box` on fir50, likewise", large[0] / peer, 4.5, True))
    return Report(table(("work", "with an empty cache", "with a filled one"), rows), targets)
