"""How long the command takes from start to finish once its kernels are cached, against bare imports.

    python benchmarks/startup.py [--repeats 7] [TABLE OPTION...]

The default table is the demo's data.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BASELINE = 'python -c "import numba, scipy.linalg"'


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def default_table(folder: str) -> list[str]:
    import numpy as np

    from spsbox.demo import demo_data

    path = f"{folder}/demo.csv"
    np.savetxt(path, np.column_stack(demo_data()[:2]), delimiter=",", header="a,b,c,y", comments="")
    return [path, "--intercept"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("table", nargs=argparse.REMAINDER, help="a table and the options of `spsbox box`")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        table = options.table or default_table(folder)
        box = f"spsbox box {Path(table[0]).name}"
        commands = {
            BASELINE: ["-c", "import numba, scipy.linalg"],
            "spsbox --help": ["-m", "spsbox", "--help"],
            box: ["-m", "spsbox", "box", *table],
        }
        # In turns, so that a change in the machine's load hits all alike. The first turn fills the caches.
        turns = [
            {name: seconds(words) for name, words in commands.items()} for _ in range(options.repeats + 1)
        ]
    median = {name: statistics.median(turn[name] for turn in turns[1:]) for name in commands}
    print(f"| command | median of {options.repeats}, s | ratio |\n|---|--:|--:|")
    for name, value in median.items():
        print(f"| `{name}` | {value:.2f} | {value / median[BASELINE]:.2f} |")


if __name__ == "__main__":
    main()
