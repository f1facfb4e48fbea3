"""The part of a certificate that says what was fitted: the model, and its rows or else its sums."""

import itertools
from typing import Any

import numpy as np

from spsbox.interval.dyadic import fraction
from spsbox.queries.certificate.spelling import spelled
from spsbox.sums.row_copy import Part
from spsbox.sums.sums import Sums


def model_entries(sums: Sums) -> dict[str, Any]:
    instruments = sums.moments.instruments
    return {
        "columns": [*sums.names, *sums.instruments, sums.response or "y"],
        "n": len(sums.names),
        "instruments": list(range(len(sums.names))) if instruments is None else instruments.tolist(),
        "m": sums.m,
        "seed": sums.seed,
        "balanced": sums.balanced,
    }


def data_entry(sums: Sums) -> dict[str, Any]:
    if sums.row_copy is None:
        gram = sums.moments.gram
        return {"unit": spelled(fraction(1, gram.exp)), "sums": gram.ints.tolist()}
    parts = sums.row_copy.parts
    data: dict[str, Any] = {"rows": np.vstack([part.columns for part in parts]).tolist()}
    if any(part.weights is not None for part in parts):
        weights = [np.ones(len(part.columns)) if part.weights is None else part.weights for part in parts]
        data["weights"] = np.concatenate(weights).tolist()
    # Chunks are joined, so that the file does not depend on how the table was read.
    runs = itertools.groupby(parts, lambda part: part.source if part.given_minus is None else None)
    return data | {"parts": [_signs_entry(source, list(run)) for source, run in runs]}


def _signs_entry(source: str | None, parts: list[Part]) -> dict[str, Any]:
    if source is not None:
        return {"source": source, "counters": np.concatenate([part.counters for part in parts]).tolist()}
    minus = np.vstack([part.given_minus for part in parts if part.given_minus is not None])
    letters = np.where(minus, np.uint8(ord("-")), np.uint8(ord("+")))
    return {"signs": [row.tobytes().decode() for row in letters]}
