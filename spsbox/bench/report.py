"""A comparison as plain text."""

from __future__ import annotations

import math
import textwrap

import numpy as np

from spsbox.bench.runs import METHODS, Run, Runs
from spsbox.text import printable

_WIDTH = 100
_UNKNOWN = "?"


def as_text(comparison: Runs, with_notes: bool) -> str:
    parts = []
    if comparison.runs:
        parts += [_runs_table(comparison), _faces_table(comparison), _wrapped(_key(comparison))]
    if with_notes and comparison.notes:
        parts.append("\n".join(map(_wrapped, comparison.notes)))
    return "\n\n".join(parts)


def duration(seconds: float) -> str:
    return f"{three_digits(seconds * 1e3)} ms" if seconds < 0.9995 else f"{three_digits(seconds)} s"


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def percent(share: float, sign: str = "+") -> str:
    """Two digits, or all those before the point."""
    if math.isnan(share):
        return _UNKNOWN
    if share == 0:
        return "0"
    if not 1e-9 <= abs(share) < 1e3:
        return f"{100 * share:{sign}.2g}%"
    decimals = max(1 - math.floor(math.log10(abs(float(f"{100 * share:.2g}")))), 0)
    return f"{100 * share:{sign},.{decimals}f}%"


def _runs_table(comparison: Runs) -> str:
    rows = [["method", "setting", "time", "memory", "worst face", "volume", "cut off"]]
    for method, label in METHODS.items():
        for i, run in enumerate(run for run in comparison.runs if run.method == method):
            found_nothing = run.cut_off == 1 and math.isnan(run.face_error)
            rows.append(
                [
                    *("" if i else label, run.setting),
                    *(duration(run.seconds), f"{run.megabytes:,.1f} MB"),
                    "no point" if found_nothing else percent(run.face_error),
                    *(_volume(run), percent(run.cut_off, "")),
                ]
            )
    return _aligned(rows, left=2)


def _volume(run: Run) -> str:
    if run.method == "box":
        return ""
    lower, upper = map(percent, run.volume_errors)
    return lower if lower == upper else f"{lower} to {upper}"


def _faces_table(comparison: Runs) -> str:
    finest = {run.method: run for run in comparison.runs}
    rows = [["parameter", "face", *finest]]
    for axis, side in np.ndindex(len(comparison.names), 2):
        errors = [percent(float(run.face_errors[axis, side])) for run in finest.values()]
        rows.append(["" if side else printable(comparison.names[axis]), ("lower", "upper")[side], *errors])
    return "Each face's error in each method's last run:\n" + _aligned(rows, left=2)


def _key(comparison: Runs) -> str:
    text = (
        "A face's error is a share of the exact box's width: + is too wide and safe, - cuts the region. "
        "'cut off' is the share of the region's volume outside the method's box. "
    )
    if not math.isnan(comparison.volume):
        text += (
            f"The volume, {comparison.volume:.5g}, is from random points in a fine paving; its standard "
            f"error is {percent(comparison.volume_noise, '')}. A paving bounds it; a grid estimates it. "
        )
    threads = "1 thread" if comparison.threads == 1 else f"{comparison.threads} threads"
    return (
        text + f"The solver runs on {threads}, from the sums, and finds its own start box, which "
        "already sets a paving's faces. The grid gets that box and its set-up free, and a random offset."
    )


def _aligned(rows: list[list[str]], left: int) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)
