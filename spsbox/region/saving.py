"""The entries of regions and results in a saved file. docs/files.md describes them."""

from typing import Any, Literal

from spsbox.interval.dyadic import Bools, Dyadic, Floats
from spsbox.notes import Note
from spsbox.store.archive import Archive, needs_version
from spsbox.store.entries import Entry, read_fields, write_fields

SETTINGS = (
    Entry("region.q", "q", int),
    Entry("region.norm", "norm", str),
    Entry("region.search", "search", Floats, optional=True),
    Entry("region.constraints", "constraints", str, since=2),
    Entry("region.focus", "focus", Dyadic, since=2),
    Entry("region.weight", "weight", float, since=2),
)
_RESULT = (
    Entry("names", "names", tuple[str, ...]),
    Entry("estimate", "estimate", Floats),
    Entry("m", "m", int),
    Entry("q", "q", int),
    Entry("norm", "norm", str),
    Entry("seed", "seed", int),
    Entry("rows", "rows", int),
    Entry("status", "status", Literal["converged", "budget", "empty"]),
    Entry("notes", "notes", tuple[Note, ...], optional=True),
    Entry("response", "response", str, optional=True),
    Entry("intercept", "intercept", bool, optional=True),
    Entry("endogenous", "endogenous", tuple[str, ...], since=2),
    Entry("instruments", "instruments", tuple[str, ...], since=2),
    Entry("balanced", "balanced", bool, since=2),
    Entry("constraints", "constraints", str, since=2),
)
_BOUNDS = (
    *_RESULT,
    Entry("outer", "outer", Floats),
    Entry("attained", "attained", Floats),
    Entry("excluded", "excluded", Floats, since=2),
)
_INTERVALS = (
    *_BOUNDS,
    Entry("p_value", "p_value", Floats),
    Entry("p_attained", "p_attained", Floats),
    Entry("focus_weights", "focus_weights", Floats),
)
_TEST = (
    *_RESULT,
    Entry("p_value", "p_value", float),
    Entry("attained", "attained", float),
    Entry("focus_weight", "focus_weight", float),
)
_BOX = (*_BOUNDS, Entry("inner", "inner", Floats), Entry("at_search", "at_search", Bools))
_PAVING = (
    *_RESULT,
    Entry("inner", "inner", Floats),
    Entry("boundary", "boundary", Floats),
    Entry("volume", "volume", tuple[float, float]),
    Entry("gap", "gap", float),
    Entry("projection", "projection", tuple[int, int], optional=True),
    Entry("origin", "origin", Floats, optional=True),
    Entry("transform", "transform", Floats, optional=True),
)
_STABILITY = (
    *_RESULT,
    Entry("verdict", "verdict", Literal["proven", "refuted", "undecided"], since=2),
    Entry("witness", "witness", Floats, optional=True),
)
_RESULTS = {
    "stability": _STABILITY,
    "bounds": _BOUNDS,
    "box": _BOX,
    "intervals": _INTERVALS,
    "test": _TEST,
    "paving": _PAVING,
}


def result_entries(kind: str, result: Any) -> dict[str, Any]:
    return write_fields(result, _RESULTS[kind]) | (needs_version(2) if result.norm == "focused" else {})


def result_fields(kind: str, archive: Archive) -> dict[str, Any]:
    return read_fields(archive, _RESULTS[kind])
