"""Machine code on disk. A file is named by all that it depends on, and sealed with a checksum.

Nothing that goes wrong here is an error: it only costs a compile.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_MOST_FILES = 100  # in a folder; one version on one kind of processor needs about ten
_SUFFIX = ".kernel"


def read(name: str) -> bytes | None:
    return next((content for _, content in _copies(name)), None)


def folder_of(name: str) -> Path | None:
    return next((folder for folder, _ in _copies(name)), None)


def _copies(name: str) -> Iterator[tuple[Path, bytes]]:
    for folder in _folders():
        path = folder / (name + _SUFFIX)
        try:
            stored = path.read_bytes()
        except OSError:
            continue
        if stored == _sealed(name, stored[32:]):
            with contextlib.suppress(OSError):
                os.utime(path)  # the least recently used go first
            yield folder, stored[32:]


def has_any(prefix: str) -> bool:
    for folder in _folders():
        with contextlib.suppress(OSError):
            if any(name.startswith(prefix) for name in os.listdir(folder)):
                return True
    return False


def write(name: str, content: bytes) -> None:
    for folder in _folders(create=True):
        draft = folder / f"draft-{os.urandom(8).hex()}{_SUFFIX}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_sealed(name, content))
            draft.replace(folder / (name + _SUFFIX))
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            continue
        with contextlib.suppress(OSError):
            for path in sorted(folder.glob("*" + _SUFFIX), key=os.path.getmtime)[:-_MOST_FILES]:
                path.unlink()
        return


def _sealed(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest() + content


def _folders(create: bool = False) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "spsbox")
        return
    yield Path(__file__).with_name("__pycache__")
    home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    home = home or os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    if os.path.isabs(home):
        yield Path(home, "spsbox")
    if private := _private_folder(create):
        yield private


def _private_folder(create: bool) -> Path | None:
    """A temporary folder. The cache holds code, so it must be ours alone."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"spsbox-{os.getuid()}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if ours else None
