"""Markdown tables, and their place in docs/benchmarks.md."""

import math
import os
import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from spsbox.bench.report import duration, three_digits
from spsbox.region.results import Result
from spsbox.store.atomic import atomic_write

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"


@dataclass(frozen=True)
class Target:
    work: str
    wanted: str
    measured: str
    is_met: bool | None  # None where a time cap left it open

    @classmethod
    def speedup(cls, work: str, ratio: float, least: float, is_capped: bool = False) -> "Target":
        is_met = None if is_capped and ratio < least else ratio >= least
        return cls(work, f"{three_digits(least)}× as fast", times(ratio, is_capped), is_met)

    @classmethod
    def slowdown(cls, work: str, ratio: float, most: float, converged: bool) -> "Target":
        return cls(
            work, f"at most {most:g}× the time", times(ratio, not converged), converged and ratio <= most
        )


@dataclass(frozen=True)
class Report:
    """What a section found. The text goes on the page; the targets are only printed."""

    text: str
    targets: Sequence[Target] = ()


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def targets_table(targets: Iterable[Target]) -> str:
    words = {True: "met", False: "MISSED", None: "not shown: the peer was capped"}
    rows = [(target.work, target.wanted, target.measured, words[target.is_met]) for target in targets]
    return table(("work", "target", "measured", "verdict"), rows)


def times(ratio: float, is_lower_bound: bool = False) -> str:
    return f"{'over ' * is_lower_bound}{three_digits(ratio)}×"


def time_of(result: Result, seconds: float) -> str:
    """A run that its budget stopped would have needed longer."""
    return f"{'over ' * (result.status == 'budget')}{duration(seconds)}"


def small(value: float) -> str:
    return f"{value:.1e}" if math.isfinite(value) else "unbounded"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, {versions('numpy', 'numba')}"
    )


def versions(*packages: str) -> str:
    return ", ".join(f"{package} {metadata.version(package)}" for package in packages)


def with_section(page: str, name: str, body: str) -> str:
    """The page with `body` between that section's markers."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, has_begin, rest = page.partition(begin)
    _, has_end, after = rest.partition(end)
    if not (has_begin and has_end):
        raise ValueError(f"the page lacks the markers {begin} and {end}")
    return f"{before}{begin}\n{body.strip()}\n{end}{after}"


def rewrite(path: Path, name: str, body: str) -> None:
    text = with_section(path.read_text(encoding="utf-8"), name, body)
    with atomic_write(path) as file:
        file.write(text.encode())
