"""Measure spsbox against its peers, and rewrite the tables in docs/benchmarks.md.

Each section rewrites only its own tables. Exits with 1 if a section failed, or if two methods disagreed.
Targets are printed and never written; a missed one is a result, not a failure.
"""

import argparse
import sys
import time
import traceback

from benchmarks import page
from benchmarks.cases import synthetic
from benchmarks.measure import Unavailable
from benchmarks.sections import SECTIONS


def warm_up() -> None:
    """Compile or load every kernel, off the clock. The paver has a version for each small n."""
    for n in (2, 3, 4, 5):
        synthetic(n, m=20, q=2).region().pave(eps=0.5, time_limit=None)
    for norm in ("whitened", "plain"):
        region = synthetic(2, m=20, q=2, norm=norm, rows=12).region
        region().box(time_limit=1)
        region(search=[(middle, middle + 9) for middle in region().estimate]).box(time_limit=1)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--only", action="extend", nargs="+", choices=SECTIONS, metavar="SECTION", help=", ".join(SECTIONS)
    )
    parser.add_argument("--quick", action="store_true", help="a short check that all runs; writes nothing")
    options = parser.parse_args(arguments)
    warm_up()
    outcomes = {}
    for name in options.only or SECTIONS:
        started = time.monotonic()
        print(f"\n## {name}\n", flush=True)
        outcomes[name] = f"{run_section(name, options.quick)} ({time.monotonic() - started:.0f} s)"
    print("", *(f"{name}: {outcome}" for name, outcome in outcomes.items()), sep="\n")
    return any(outcome.startswith("FAILED") for outcome in outcomes.values())


def run_section(name: str, quick: bool) -> str:
    """A section that cannot be measured keeps its earlier table, and does not stop the others."""
    try:
        report = SECTIONS[name](quick)
        print(report.text, flush=True)
        if report.targets:
            print(f"\n{page.targets_table(report.targets)}", flush=True)
        if not quick:
            page.rewrite(page.PAGE, name, f"{report.text}\n\n<sub>{page.hardware()}.</sub>")
    except Unavailable as reason:
        return f"skipped, since {reason}"
    except Exception as error:
        traceback.print_exc()
        return f"FAILED: {type(error).__name__}: {str(error).partition(chr(10))[0]}"
    if quick:
        return "ran; its figures mean nothing"
    return f"written; targets missed: {sum(target.is_met is False for target in report.targets)}"


if __name__ == "__main__":
    sys.exit(main())
