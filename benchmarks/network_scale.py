"""How TAS and the hybrid scale on random trees: 10,000 nodes against 1,000.

    python benchmarks/network_scale.py [--quick]

The work is to build the tree, diffuse, and get the sums of the deepest node. Each case runs in a process of
its own. "Allocated" is the peak that tracemalloc sees during the work; "process" is the whole process's
peak, and needs Linux or macOS. The exit code is 1 if a ratio passes 15 or a process 1,000 MB.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import tracemalloc

MOST_RATIO, MOST_MEGABYTES = 15, 1000


def measure(protocol: str, size: int, n: int, m: int, repeats: int) -> list[float]:
    from spsbox.network import diffuse, paper_scenario

    def work(size: int) -> None:
        network, X, y, _ = paper_scenario("tree", size, n=n)
        run = diffuse(network, X, y, protocol=protocol, m=m)
        assert run.sums(int(network._levels[-1][0])).rows == size

    work(50)  # imports and kernels
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        work(size)
        seconds.append(time.process_time() - started)
    process = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    tracemalloc.start()
    work(size)
    return [min(seconds), tracemalloc.get_traced_memory()[1] / 1e6, process / 1e6]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="1,000 nodes against 100, once each")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads spin, which would count as work
        print(json.dumps(measure(*json.loads(options.child))))
        return

    sizes, repeats = ((100, 1000), 1) if options.quick else ((1000, 10_000), 3)
    both = " / ".join(f"{size:,}" for size in sizes)
    print(f"| protocol | n | m | CPU seconds, {both} nodes | ratio | MB allocated | ratio | MB, process |")
    print("|---" * 8 + "|")
    missed = False
    for n, m in (2, 10), (3, 100):
        for protocol in "tas", "hybrid":
            cases = [json.dumps([protocol, size, n, m, repeats]) for size in sizes]
            small, large = (
                json.loads(subprocess.check_output([sys.executable, __file__, "--child", case]))
                for case in cases
            )
            times, memory = large[0] / small[0], large[1] / small[1]
            missed |= max(times, memory) > MOST_RATIO or large[2] > MOST_MEGABYTES
            print(
                f"| {protocol} | {n} | {m} | {small[0]:.3f} / {large[0]:.3f} | {times:.1f} "
                f"| {small[1]:.1f} / {large[1]:.1f} | {memory:.1f} | {large[2]:.0f} |",
                flush=True,
            )
    sys.exit(missed)


if __name__ == "__main__":
    main()
