"""Sections that are the output of a script of their own."""

import subprocess
import sys
from pathlib import Path

from benchmarks.cases import FOLDER
from benchmarks.page import MISSED

_FOLDER = Path(__file__).resolve().parents[1]


def startup(quick: bool) -> str:
    return _output("startup.py", ["--repeats", "1"] if quick else []).replace("MISSED", MISSED)


def sums(quick: bool) -> str:
    return _output("sums_scale.py", ["--rows", "1e4"] if quick else ["--generate", "1e8"])


def network(quick: bool) -> str:
    text, verdict = _judged("network_scale.py", quick)
    return f"{text}\n\nTargets, no ratio above 15 and no process above 1,000 MB: {verdict}."


def plotting(quick: bool) -> str:
    table, signs = FOLDER / "fir10.csv", FOLDER / "fir10.signs.csv"
    case = ["--table", str(table), "--signs", str(signs)] if table.exists() else []
    text, verdict = _judged("plotting.py", quick, *case)
    return f"```text\n{text}\n```\n\nTargets, that ratio, under 1,000 MB and files under 5 MB: {verdict}."


def _output(script: str, arguments: list[str]) -> str:
    done = _run(script, arguments)
    if done.returncode:
        raise ChildProcessError(f"{script} failed:\n{done.stderr}")
    return done.stdout.strip()


def _judged(script: str, quick: bool, *arguments: str) -> tuple[str, str]:
    """For a script that exits with 1 when it misses a target, as Python also does after a traceback."""
    done = _run(script, [*arguments, *["--quick"] * quick])
    if done.returncode not in (0, 1) or "Traceback" in done.stderr or not done.stdout:
        raise ChildProcessError(f"{script} failed:\n{done.stderr}")
    return done.stdout.strip(), MISSED if done.returncode else "met"


def _run(script: str, arguments: list[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, _FOLDER / script, *arguments], capture_output=True, text=True)
