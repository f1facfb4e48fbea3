"""Saving and loading sums, regions and results. docs/files.md describes the format."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.region.control import Stability
from spsbox.region.region import Region
from spsbox.region.results import Bounds, Box, Intervals, Paving, Result, Test
from spsbox.region.saving import SETTINGS, result_entries, result_fields
from spsbox.region.settings import Settings
from spsbox.store.archive import Damaged, read_archive, write_archive
from spsbox.store.entries import as_damage, read_entry, read_fields, write_fields
from spsbox.sums.saving import sums_entries, sums_fields
from spsbox.sums.sums import Sums

_RESULTS = {cls.KIND: cls for cls in (Bounds, Box, Intervals, Paving, Stability, Test)}


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a file holds."""

    kind: str
    sums: Sums | None
    settings: Settings | None = None
    result: Result | None = None


def write(contents: Contents, path: str | os.PathLike[str]) -> None:
    """Write to exactly `path`, atomically. A result saved with its sums serves as a command's input."""
    entries: dict[str, Any] = {"kind": contents.kind}
    if contents.result is not None:
        entries |= result_entries(contents.kind, contents.result)
    if contents.sums is not None:
        entries |= sums_entries(contents.sums)
    if contents.settings is not None:
        entries |= write_fields(contents.settings, SETTINGS)
    write_archive(path, entries)


def save_with_region(result: Result, region: Region, path: str | os.PathLike[str]) -> None:
    write(Contents(result.KIND, region.sums, region.settings, result), path)


def load(path: str | os.PathLike[str]) -> Any:
    """The sums, region or result that a file holds. Loading runs no code from the file."""
    contents = read(path)
    if contents.kind == "region" and contents.settings is not None and contents.sums is not None:
        return Region.of(contents.sums, contents.settings)
    return contents.result or contents.sums


def read(path: str | os.PathLike[str], *, with_result: bool = True) -> Contents:
    """A file's parts, checked. Leaving out the result spares the memory of a large paving."""
    with read_archive(path) as archive:
        kind = read_entry(archive, str, "kind")
        if kind not in ("sums", "region", *_RESULTS):
            raise Damaged(f"it holds an unknown kind of object, {kind[:40]!r}")
        settings = sums = result = None
        if kind == "region" or archive.has("region"):
            settings = Settings(**read_fields(archive, SETTINGS))
        if settings or kind == "sums" or archive.has("sums"):
            sums = Sums(**sums_fields(archive))
        if kind in _RESULTS and with_result:
            result = _RESULTS[kind](**result_fields(kind, archive))
        with as_damage():
            _check(sums, settings, result)
    return Contents(kind, sums, settings, result)


def _check(sums: Sums | None, settings: Settings | None, result: Result | None) -> None:
    if result is not None:
        _check_result(result)
    if sums is not None and settings is not None:
        _check_level(sums.m, settings.q, settings.norm)
        _check_focus(settings, len(sums.names))
        Region.of(sums, settings)
        norm = "focused" if isinstance(result, Intervals | Test) else settings.norm
        made_from = (sums.m, settings.q, norm, sums.seed, sums.rows)
        if result is not None and (result.m, result.q, result.norm, result.seed, result.rows) != made_from:
            raise ValueError("its result does not belong to its sums")


def _check_level(m: int, q: int, norm: str) -> None:
    checks.check_size(1, m)
    checks.choose_m_q(None, m, q)
    if norm not in (*checks.NORMS, "focused"):
        raise ValueError(f"the norm {norm[:40]!r} is unknown")


def _check_focus(settings: Settings, n: int) -> None:
    if settings.norm == "focused":
        if settings.focus is None or settings.focus.shape[1:] != (n,):
            raise ValueError("the focus is missing, or does not fit the parameters")
        checks.focus_weight(settings.weight)
    elif settings.focus is not None or settings.weight is not None:
        raise ValueError(f"the {settings.norm} norm has a focus")


def _check_result(result: Result) -> None:
    _check_level(result.m, result.q, result.norm)
    n = len(result.names)
    shapes: dict[str, tuple[int, ...]] = {"estimate": (n,), "origin": (n,), "transform": (n, n)}
    shapes |= dict.fromkeys(("p_value", "p_attained", "focus_weights", "witness"), (n,))
    for name, value in vars(result).items():
        if not isinstance(value, np.ndarray):
            continue
        if isinstance(result, Paving) and name in ("inner", "boundary"):
            fits = value.shape[1:] == (n, 2) and bool(np.all(value[..., 0] <= value[..., 1]))
        elif name in ("outer", "attained", "inner", "at_search", "excluded"):
            fits = value.shape == (n, 2)
        else:
            fits = value.shape == shapes.get(name, value.shape)
        if not fits:
            raise ValueError(f"{name} is reversed or does not fit the {n} names")
    if result.rows < 0:
        raise ValueError("the count of rows is negative")
    if isinstance(result, Paving):
        if (result.origin is None) != (result.transform is None):
            raise ValueError("the frame lacks its origin or its transform")
        if result.projection is not None and min(result.projection) < 0:
            raise ValueError("the projection names no parameter")
        if not 0 <= result.volume[0] <= result.volume[1]:
            raise ValueError("the volume's bounds are negative or reversed")
