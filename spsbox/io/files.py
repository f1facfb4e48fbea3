"""Saving and loading sums, regions and results. docs/files.md describes the format."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from spsbox.interval.dyadic import Floats
from spsbox.io import consistency
from spsbox.io.archive import Damaged, read_archive, write_archive
from spsbox.io.fields import decode, encode
from spsbox.sps import checks
from spsbox.sps.results import Bounds, Box, Paving, Result
from spsbox.sps.sums import Sums

if TYPE_CHECKING:
    from spsbox.sps.region import Region

_RESULTS = {"bounds": Bounds, "box": Box, "paving": Paving}


@dataclass(frozen=True, eq=False)
class Settings:
    """What a region adds to its sums."""

    q: int
    norm: str
    search: Floats | None = None

    @classmethod
    def of(cls, region: Region) -> Settings:
        return cls(region.q, region.norm, region.search)

    def region(self, sums: Sums) -> Region:
        from spsbox.sps.region import Region

        return Region(sums, self.q, norm=self.norm, search=self.search)


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a file holds."""

    kind: str
    sums: Sums | None
    settings: Settings | None = None
    result: Result | None = None


def save(obj: Sums | Region | Result, path: str | os.PathLike[str], *, region: Region | None = None) -> None:
    """Write to exactly `path`, atomically. A result saved with its `region` serves as a command's input."""
    if isinstance(obj, Sums):
        return write(Contents("sums", obj), path)
    for kind, cls in _RESULTS.items():
        if isinstance(obj, Result) and type(obj) is cls:
            sums, settings = (None, None) if region is None else (region.sums, Settings.of(region))
            return write(Contents(kind, sums, settings, obj), path)
    from spsbox.sps.region import Region

    if not isinstance(obj, Region):
        raise ValueError(f"only sums, regions and their results can be saved, not {type(obj).__name__}")
    return write(Contents("region", obj.sums, Settings.of(obj)), path)


def write(contents: Contents, path: str | os.PathLike[str]) -> None:
    entries = {"kind": contents.kind} | encode(contents.result, type(contents.result), "")
    entries |= encode(contents.sums, Sums, "sums") | encode(contents.settings, Settings, "region")
    write_archive(path, entries)


def load(path: str | os.PathLike[str]) -> Any:
    """The Sums, Region, Box, Bounds or Paving that a file holds. Loading runs no code from the file."""
    contents = read(path)
    if contents.kind == "region" and contents.settings is not None and contents.sums is not None:
        return contents.settings.region(contents.sums)
    return contents.result or contents.sums


def read(path: str | os.PathLike[str], *, with_result: bool = True) -> Contents:
    """A file's parts, checked. Leaving out the result spares the memory of a large paving."""
    with read_archive(path) as archive:
        kind = decode(archive, str, "kind")
        if kind not in ("sums", "region", *_RESULTS):
            raise Damaged(f"it holds an unknown kind of object, {kind[:40]!r}")
        settings = decode(archive, Settings if kind == "region" else Settings | None, "region")
        sums = decode(archive, Sums if settings or kind == "sums" else Sums | None, "sums")
        result = decode(archive, _RESULTS[kind], "") if kind in _RESULTS and with_result else None
        try:
            _check(sums, settings, result)
        except ValueError as error:
            raise Damaged(str(error)) from None
    return Contents(kind, sums, settings, result)


def _check(sums: Sums | None, settings: Settings | None, result: Result | None) -> None:
    if sums is not None:
        consistency.check_sums(sums)
    if result is not None:
        consistency.check_result(result)
    if sums is not None and settings is not None:
        consistency.check_level(sums.m, settings.q, settings.norm)
        checks.search_box(settings.search, len(sums.names))
        made_from = (sums.m, settings.q, settings.norm, sums.seed, sums.rows)
        if result is not None and (result.m, result.q, result.norm, result.seed, result.rows) != made_from:
            raise ValueError("its result does not belong to its sums")
