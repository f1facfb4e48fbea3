"""The container of saved files: a versioned .npz with a JSON header, read with no trust in its sizes."""

import contextlib
import json
import math
import os
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy

from spsbox.store.atomic import atomic_write

VERSION = 2  # the newest that is read; a file gets the oldest that can hold it
MAX_UNPACKED_BYTES = 8_000_000_000
MAX_HEADER_BYTES = 100_000_000
MAX_EXPANSION = 100  # spsbox does not compress, but another tool may have repacked the file

_MARK = "spsbox_version"  # the first member, so that even a truncated file shows whose it is
_PIECE = 1 << 20
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)
_NPY_FAULTS = (ValueError, TypeError, SyntaxError, RecursionError, MemoryError, tokenize.TokenError)


class Damaged(ValueError):
    """What is wrong inside a file; `read_archive` adds the file's name."""


def is_saved(path: str | os.PathLike[str]) -> bool:
    """Whether the file is meant to be a saved one rather than a table. A pipe is never read."""
    if os.fspath(path).lower().endswith(".npz"):
        return True
    return os.path.isfile(path) and _bears_mark(path)


def _bears_mark(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        return starts_like_saved(file.read(64))


def starts_like_saved(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04") and start[30:].startswith(_MARK.encode())


def needs_version(version: int) -> dict[str, Any]:
    """To add to entries that a reader of an earlier version would misread."""
    return {f"{_MARK} {version}": version}


def write_archive(path: str | os.PathLike[str], entries: dict[str, Any]) -> None:
    """Arrays become members of their own; all other entries go in the header."""
    version = max((value for name, value in entries.items() if name.startswith(_MARK)), default=1)
    entries = {name: value for name, value in entries.items() if not name.startswith(_MARK)}
    arrays = {name: value for name, value in entries.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in entries.items() if name not in arrays}
    header = json.dumps(plain | {"arrays": list(arrays)}).encode()
    members = {_MARK: np.array(version, dtype=np.int64), "header": np.array(header)} | arrays
    size = sum(array.nbytes + 256 for array in members.values())
    if size > MAX_UNPACKED_BYTES or len(header) > MAX_HEADER_BYTES:
        raise ValueError(
            f"{path} would take {size:,} bytes, {len(header):,} of them its header; "
            f"the limits are {MAX_UNPACKED_BYTES:,} and {MAX_HEADER_BYTES:,}"
        )
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in members.items():
            # ZipInfo's fixed date makes equal contents give equal bytes.
            info = zipfile.ZipInfo(f"{name}.npy")
            info.external_attr = 0o644 << 16
            with archive.open(info, "w", force_zip64=True) as member:
                npy.write_array(member, array, allow_pickle=False)


class Archive:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._zip = archive
        self.members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        self.header: dict[str, Any] = {}

    def has(self, name: str) -> bool:
        """Whether there is an entry with this name, or under it."""
        return any(key == name or key.startswith(name + ".") for key in (*self.header, *self.members))

    def array(self, name: str, dtype: Any, most_bytes: int = MAX_UNPACKED_BYTES) -> np.ndarray:
        info = self.members.get(name)
        if info is None:
            raise Damaged(f"{name} is missing")
        if info.flag_bits & 1 or info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Damaged(f"{name} is encrypted or compressed in an unknown way")
        if not 0 <= info.header_offset < self._zip.start_dir:
            raise Damaged(f"{name} lies outside the file")
        with self._zip.open(info) as member:
            shape, fortran, found = _npy_header(member, name)
            wanted = np.dtype(dtype)
            if found.kind != wanted.kind or wanted.itemsize not in (0, found.itemsize):
                raise Damaged(f"{name} holds {found.name}, not {wanted.name}")
            size = math.prod(shape) * found.itemsize
            if size != info.file_size - member.tell() or size > most_bytes:
                raise Damaged(f"{name} has the wrong size")
            raw = np.empty(size, dtype=np.uint8)
            for start in range(0, size, _PIECE):  # the last read checks the CRC
                piece = member.read(_PIECE)
                if len(piece) != min(_PIECE, size - start):
                    raise Damaged(f"{name} ends early")
                raw[start : start + _PIECE] = np.frombuffer(piece, dtype=np.uint8)
        try:
            array = raw.view(found).reshape(shape, order="F" if fortran else "C")
        except (ValueError, TypeError):
            raise Damaged(f"{name} has an impossible shape") from None
        return array.astype(found.newbyteorder("="), order="C", copy=False)


@contextlib.contextmanager
def read_archive(path: str | os.PathLike[str]) -> Iterator[Archive]:
    """Open a saved file. Any fault of its own, also one that the block finds, is a ValueError."""
    name = os.fspath(path)
    with open(path, "rb") as file:
        if not file.seekable():
            raise ValueError(f"{name} is a pipe; a saved file must be read from disk")
        start = file.read(2)
        if start != b"PK":
            raise ValueError(f"{name} is {'not a file that spsbox saved' if start else 'empty'}")
        try:
            with zipfile.ZipFile(file) as contents:
                _check_size(contents, name, os.fstat(file.fileno()).st_size)
                archive = Archive(contents)
                _check_version(archive, name)
                archive.header = _header(archive)
                yield archive
        except Damaged as fault:
            raise ValueError(f"{name} is damaged: {fault}") from None
        except _ZIP_FAULTS as fault:
            raise ValueError(f"{name} is truncated or damaged ({str(fault) or 'it ends early'})") from None


def _check_size(contents: zipfile.ZipFile, name: str, packed: int) -> None:
    unpacked = sum(info.file_size for info in contents.infolist())
    limit = min(MAX_UNPACKED_BYTES, max(MAX_EXPANSION * packed, MAX_HEADER_BYTES))
    if unpacked > limit:
        raise ValueError(
            f"{name} would unpack to {unpacked:,} bytes; the limit for a file of its size is {limit:,}"
        )


def _check_version(archive: Archive, name: str) -> None:
    if not archive.has(_MARK):
        raise ValueError(f"{name} is not a file that spsbox saved")
    version = archive.array(_MARK, np.int64, 8)
    if version.size != 1 or version.item() < 1:
        raise Damaged("it has no valid format version")
    if version.item() > VERSION:
        raise ValueError(
            f"{name} has format version {version.item()}, newer than the {VERSION} that this spsbox reads; "
            "upgrade spsbox"
        )


def _header(archive: Archive) -> dict[str, Any]:
    text = archive.array("header", np.bytes_, MAX_HEADER_BYTES).tobytes()
    try:
        header = json.loads(text)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict):
        raise Damaged("its header is not a JSON object")
    # No checksum covers a zip file's directory, and an optional array lost from it would pass for None.
    arrays = header.pop("arrays", None)
    if not isinstance(arrays, list) or not all(
        isinstance(name, str) and name in archive.members for name in arrays
    ):
        raise Damaged("an array that its header lists is missing")
    return header


def _npy_header(member: Any, name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            # Later .npy versions only allow longer headers, which no array here needs.
            if npy.read_magic(member) == (1, 0):
                shape, fortran, dtype = npy.read_array_header_1_0(member)
                if min(shape, default=0) >= 0:
                    return shape, fortran, dtype
    except _NPY_FAULTS:
        pass
    raise Damaged(f"{name} is not a NumPy array")
