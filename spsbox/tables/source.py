"""From a path or a pipe to its format, its encoding and blocks of whole lines."""

import codecs
import gzip
import io
import os
import re
import shutil
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from spsbox.store.archive import starts_like_saved
from spsbox.text import printable

MAX_LINE = 1_000_000  # characters
BLOCK = 1 << 22  # characters read at a time
FIRST_BLOCK = 1 << 18  # what the layout is detected from; a file this small needs no polars
_HEAD = 1 << 16

_MAGIC = {b"PAR1": "Parquet", b"\x93NUMPY": "npy", b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook"}
_BOMS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


# The first accent of a Windows file may come long after the part that was inspected.
codecs.register_error("spsbox-cp1252", _as_windows_1252)


class _Rewound(io.RawIOBase):
    """A stream with the bytes already taken from it put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)


class Source:
    """The bytes of a file, standard input or a pipe, with gzip undone."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self.name = "standard input" if self._path == "-" else printable(self._path)
        self.notes: list[str] = []
        self._is_file = self._path != "-" and os.path.isfile(self._path)
        self._cleanup = ExitStack()
        weakref.finalize(self, self._cleanup.close)
        self._unread: BinaryIO | None = self._open(self._cleanup)
        if self._is_file:
            self._unread = None
            self._cleanup.close()
        if starts_like_saved(self._head):
            self._cleanup.close()
            on_disk = self._is_file and not self._gzipped
            remedy = "" if on_disk else ". As INPUT, give it by its path, neither piped nor gzipped"
            raise ValueError(f"{self.name} is a file that spsbox saved, not a table{remedy}")
        # Parquet's mark is plain ASCII, and a column may be called PAR1; binary data follows the real one.
        magic = (kind for mark, kind in _MAGIC.items() if self._head.startswith(mark))
        self.format = next(magic, "text") if b"\0" in self._head else "text"

    def local_path(self) -> str:
        """A path for readers that seek: the file itself, or a copy that lasts as long as this object."""
        if self._is_file and not self._gzipped:
            return os.path.abspath(self._path)
        copy = os.path.join(self._cleanup.enter_context(tempfile.TemporaryDirectory()), "table")
        with self._stream() as stream, open(copy, "wb") as target:
            shutil.copyfileobj(stream, target)
        return copy

    def text_blocks(self, encoding: str | None) -> Iterator[str]:
        """The text in blocks of whole lines, each line ending in a line feed."""
        encoding = self._encoding(encoding)
        errors = "spsbox-cp1252" if encoding == "utf-8" else "strict"
        with self._stream() as stream, io.TextIOWrapper(stream, encoding, errors) as text:
            size = FIRST_BLOCK
            try:
                while block := text.read(size):
                    block += text.readline(MAX_LINE + 1)
                    if size == FIRST_BLOCK and "\0" in block[:_HEAD]:
                        raise ValueError(
                            f"{self.name} is not a table that spsbox reads (text, gzip, Parquet, xlsx or "
                            ".npy). If it is text, give its --encoding"
                        )
                    self._check_line_lengths(block)
                    # Files joined by cat have byte-order marks within; DOS ends a file with Ctrl-Z.
                    block = block.replace("\ufeff", "").removesuffix("\x1a")
                    yield block if block.endswith("\n") else block + "\n"
                    size = BLOCK
            except UnicodeError:
                raise ValueError(f"{self.name} is not valid {encoding} text; give its --encoding") from None

    def _check_line_lengths(self, block: str) -> None:
        start = 0
        while len(block) - start > MAX_LINE:
            start = block.rfind("\n", start, start + MAX_LINE + 1) + 1
            if start == 0:
                raise ValueError(f"{self.name} has a line longer than the limit of {MAX_LINE:,} characters")

    def _open(self, stack: ExitStack) -> BinaryIO:
        if self._path == "-" and sys.stdin is None:
            raise OSError("standard input is closed")
        stream: Any = sys.stdin.buffer if self._path == "-" else stack.enter_context(open(self._path, "rb"))  # noqa: SIM115
        self._head = stream.read(_HEAD)
        self._gzipped = self._head.startswith(b"\x1f\x8b")
        if self._gzipped:
            stream = gzip.GzipFile(fileobj=io.BufferedReader(_Rewound(self._head, stream)))
            with self._gzip_errors():
                self._head = stream.read(_HEAD)
        return io.BufferedReader(_Rewound(self._head, stream), _HEAD)

    @contextmanager
    def _stream(self) -> Iterator[BinaryIO]:
        with ExitStack() as stack, self._gzip_errors():
            stream, self._unread = self._open(stack) if self._is_file else self._unread, None
            if stream is None:
                raise ValueError(f"{self.name} can be read only once; save it to a file")
            yield stream

    @contextmanager
    def _gzip_errors(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{self.name} is a damaged or incomplete gzip file ({error})") from None

    def _encoding(self, given: str | None) -> str:
        head = self._head
        for mark, encoding in _BOMS.items():
            if head.startswith(mark):
                return encoding
        if given:
            return codecs.lookup(given).name
        for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
            if head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
                return encoding
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
        except UnicodeDecodeError:
            guess = _legacy_encoding(head)
            note = f"{self.name}: not UTF-8, read as {guess or 'cp1252'}; --encoding names another"
            if note not in self.notes:
                self.notes.append(note)
            return guess or "utf-8"
        return "utf-8"


def _legacy_encoding(head: bytes) -> str | None:
    """A code page for text in a non-Latin script. A few accents are too little to guess from."""
    if b"\0" in head or not re.search(rb"[\x80-\xff]{4}", head):
        return None
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in head.splitlines() if not line.isascii())
    pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best else None
