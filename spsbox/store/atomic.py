"""Writing a file so that a failed run never damages an earlier one."""

import contextlib
import errno
import io
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_MOST_LINKS = 40


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A seekable binary file that takes the place of `path` once the block ends without an error."""
    if _is_stream(path):
        buffer = io.BytesIO()
        yield buffer
        descriptor = _descriptor(path)  # opening its name anew would empty the file behind it
        with open(path, "wb") if descriptor is None else open(os.dup(descriptor), "wb") as stream:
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
    if (descriptor := _descriptor(path)) is not None:
        try:
            os.write(descriptor, b"")
        except OSError:
            raise OSError(errno.EBADF, "this stream is not open for writing", os.fspath(path)) from None
    elif not _is_stream(path):
        draft, file = _open_draft(_target(path), path)
        file.close()
        draft.unlink()


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe, a device or an open stream, such as /dev/null or /dev/stdout, which must not be replaced."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or _descriptor(path) is not None


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """The number of this process's open file that the path names, as /dev/stdout and /dev/fd/3 do."""
    name = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        real = os.path.join(os.path.realpath(folder), last)
        if match := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/([0-9]{{1,9}})", real):
            return int(match[1])
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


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
    mode = 0o600 if target.exists() else 0o666  # the earlier file may be private; its mode is copied last
    try:
        return draft, open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
