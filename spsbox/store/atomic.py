"""Writing a file so that a failed run never damages an earlier one."""

import contextlib
import errno
import io
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A seekable binary file that takes the place of `path` once the block ends without an error."""
    if _is_stream(path):
        buffer = io.BytesIO()
        yield buffer
        with open(path, "wb") as stream:
            stream.write(buffer.getbuffer())
        return
    target = _target(path)
    draft, file = _open_draft(target, path)
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # a new file, or a file system without modes
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except BaseException as error:
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now the OSError that `atomic_write` would raise after the work is done."""
    if not _is_stream(path):
        draft, file = _open_draft(_target(path), path)
        file.close()
        draft.unlink()


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device, such as /dev/null, which must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _target(path: str | os.PathLike[str]) -> Path:
    name = os.fspath(path)
    if not name:
        raise ValueError("the name of the file to write is empty")
    target = Path(os.path.realpath(name))  # write through a symbolic link, not over it
    if name.endswith(("/", os.sep)) or target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder; name a file to write", name)
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "the folder to write into does not exist", name)
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only", name)
    return target


def _open_draft(target: Path, path: str | os.PathLike[str]) -> tuple[Path, BinaryIO]:
    draft = target.with_name(f".spsbox-{os.urandom(8).hex()}.tmp")
    try:
        return draft, open(draft, "xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
