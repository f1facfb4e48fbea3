"""Results to standard output, notes to standard error. Nothing printed is markup or a control code."""

from __future__ import annotations

import codecs
import dataclasses
import io
import json
import math
import os
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from spsbox.text import csv_text, printable

if TYPE_CHECKING:
    from spsbox.cli.options import Printing
    from spsbox.region.region import Region
    from spsbox.region.results import Box, Paving, Result

Columns = Sequence[tuple[str, Sequence[Any]]]  # names may repeat

_ASCII = dict(zip("−–—─×·≈ᵀ‘’“”", "----x*~'''\"\"", strict=True))
_ASCII |= {"±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "…": "...", "φ": "phi", "→": "->"}

_told: set[str] = set()  # a table's notes are told when it is read, and results carry some of them too


def prepare_streams() -> None:
    """Let a terminal that is not UTF-8 get a stand-in for what it cannot show."""
    _told.clear()
    codecs.register_error("spsbox", _stand_in)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spsbox")


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end]
    return "".join(_ASCII.get(letter) or ascii(letter)[1:-1] for letter in text), error.end


def show(text: str) -> None:
    """Print a result."""
    print(printable(text, lines=True))


def note(text: str) -> None:
    print(printable(text, lines=True), file=sys.stderr, flush=True)


def notes(texts: Iterable[str]) -> None:
    """Print those that this run has not printed yet."""
    for text in texts:
        if text not in _told:
            _told.add(text)
            note(text)


def error(text: str) -> None:
    note(f"Error: {text}")


def show_json(record: dict[str, Any]) -> None:
    """Print one strict JSON object. Arrays become lists; what is infinite or NaN becomes null."""
    print(json.dumps(_plain(record), allow_nan=False))


def as_csv(columns: Columns) -> str:
    """Every number reads back as the same double, and an absent one is empty."""
    rows = zip(*(cells for _, cells in columns), strict=True)
    return csv_text([name for name, _ in columns], ([c if c == c else None for c in row] for row in rows))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def region_record(region: Region, status: str = "converged") -> dict[str, Any]:
    """The JSON keys that every command prints."""
    is_late = status == "budget" and not region.has_fit
    if_used = {"balanced": region.sums.balanced, "constraints": region.constraints}
    return {
        "parameters": region.names,
        "estimate": [None] * len(region.names) if is_late else region.estimate,
        "level": region.level,
        "m": region.m,
        "q": region.q,
        "norm": region.norm,
        "seed": region.sums.seed,
        "rows": region.sums.rows,
        "status": status,
    } | {key: value for key, value in if_used.items() if value}


def box_record(region: Region, box: Box) -> dict[str, Any]:
    bounds = {"outer": box.outer, "attained": box.attained, "inner": box.inner}
    return region_record(region, box.status) | bounds


def paving_record(region: Region, paving: Paving) -> dict[str, Any]:
    return region_record(region, paving.status) | {"volume": paving.volume}


def report(result: Any, record: dict[str, Any], printing: Printing, columns: Columns | None = None) -> None:
    """Print a result's summary; or its record or its columns, with its notes on standard error."""
    if not printing.is_text:
        notes(result.notes)
    if printing.json:
        show_json(record)
    elif printing.csv:
        if result.status != "converged":  # which a table cannot show
            note(f"Status: {result.status}.")
        sys.stdout.write(as_csv(columns or list(result.columns().items())))
    elif _told.intersection(result.notes):
        show(dataclasses.replace(result, notes=tuple(n for n in result.notes if n not in _told)).summary())
    else:
        show(result.summary())


def save_result(result: Result, region: Region, path: str | None) -> None:
    """Save a result with its region, so that the file serves as INPUT."""
    if path is not None:
        from spsbox.region.files import save_with_region

        save_with_region(result, region, path)
        note(f"Saved {path}")
