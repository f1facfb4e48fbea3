"""The entries of regions and results in a saved file. docs/files.md describes them."""

from typing import Any, Literal

from spsbox.interval.dyadic import Bools, Floats
from spsbox.notes import Note
from spsbox.store.archive import Archive
from spsbox.store.entries import Entry, read_fields, write_fields

SETTINGS = (
    Entry("region.q", "q", int),
    Entry("region.norm", "norm", str),
    Entry("region.search", "search", Floats, optional=True),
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
)
_BOUNDS = (*_RESULT, Entry("outer", "outer", Floats), Entry("attained", "attained", Floats))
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
_RESULTS = {"bounds": _BOUNDS, "box": _BOX, "paving": _PAVING}


def result_entries(kind: str, result: Any) -> dict[str, Any]:
    return write_fields(result, _RESULTS[kind])


def result_fields(kind: str, archive: Archive) -> dict[str, Any]:
    return read_fields(archive, _RESULTS[kind])
