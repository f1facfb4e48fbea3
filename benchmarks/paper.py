"""The paper's experiments: prints their tables and redraws docs/img/paper-*.png.

    python benchmarks/paper.py [--quick] [EXPERIMENT ...]

--quick uses a few small runs and draws into the temporary folder.
docs/internals/paper.md explains the choices.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

EXPERIMENTS = ("critical", "share", "tree", "clusters", "random")
PICTURES = Path(__file__).resolve().parents[1] / "docs" / "img"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT", help=", ".join(EXPERIMENTS))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--networks", type=int, help="for each experiment (default 100; 3 for random)")
    parser.add_argument("--out", type=Path, help="the folder for the figures")
    options = parser.parse_args()
    for name in set(options.experiments) - set(EXPERIMENTS):
        parser.error(f"there is no experiment {name!r}; choose from {', '.join(EXPERIMENTS)}")
    if options.networks is not None and options.networks < 1:
        parser.error("--networks must be at least 1")
    folder = options.out or (Path(tempfile.mkdtemp(prefix="spsbox-paper-")) if options.quick else PICTURES)
    folder.mkdir(parents=True, exist_ok=True)

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny
    import paper_traffic
    import paper_volume
    from matplotlib.figure import Figure

    for name in options.experiments or EXPERIMENTS:
        started = time.process_time()
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        axes = figure.subplots()
        print(f"\n## {name}\n", flush=True)
        if name == "critical":
            paper_traffic.critical_sizes(axes)
        elif name == "share":
            paper_traffic.share_of_trees(axes, options.networks or (5 if options.quick else 100))
        else:
            full, quick = (3, 1) if name == "random" else (100, 2)
            rounds = 3 if options.quick else paper_volume.ROUNDS
            paper_volume.volume_against_traffic(
                axes, name, options.networks or (quick if options.quick else full), rounds
            )
        axes.grid(alpha=0.3)
        axes.legend()
        figure.savefig(folder / f"paper-{name}.png", dpi=110)
        print(f"\nDrew {folder / f'paper-{name}.png'}; {time.process_time() - started:.0f} s of CPU time.")


if __name__ == "__main__":
    main()
