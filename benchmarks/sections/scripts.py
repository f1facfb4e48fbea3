"""Sections that are the output of a script of their own."""

import subprocess
import sys
from pathlib import Path

from benchmarks.page import Report, Target

_ROOT = Path(__file__).resolve().parents[2]


def sums(quick: bool) -> Report:
    return Report(_output("sums_scale", ["--rows", "1e4"] if quick else []))


def network(quick: bool) -> Report:
    text, is_met = _judged("network_scale", quick)
    return Report(text, [Target("ten times the nodes", "at most 15×, and 1,000 MB", "above", is_met)])


def plotting(quick: bool) -> Report:
    text, is_met = _judged("plotting", quick)
    wanted = "at most 5× empty panels, 1,000 MB, and 5 MB a file"
    return Report(f"```text\n{text}\n```", [Target("pictures", wanted, "above", is_met)])


def _output(script: str, arguments: list[str]) -> str:
    done = _run(script, arguments)
    if done.returncode:
        raise ChildProcessError(f"{script} failed:\n{done.stderr}")
    return done.stdout.strip()


def _judged(script: str, quick: bool) -> tuple[str, bool]:
    """For a script that exits with 1 when it misses a target, as Python also does after a traceback."""
    done = _run(script, ["--quick"] * quick)
    if done.returncode not in (0, 1) or "Traceback" in done.stderr or not done.stdout:
        raise ChildProcessError(f"{script} failed:\n{done.stderr}")
    return done.stdout.strip(), done.returncode == 0


def _run(script: str, arguments: list[str]) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", f"benchmarks.{script}", *arguments]
    return subprocess.run(command, cwd=_ROOT, capture_output=True, text=True)
