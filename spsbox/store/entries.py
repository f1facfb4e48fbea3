"""Objects' fields to a file's entries and back.

Doubles are stored as arrays, never as decimal text, whose conversion depends on the FPU's rounding mode.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args, get_origin

import numpy as np

from spsbox.checks import MAX_ENTRIES
from spsbox.interval.dyadic import Dyadic
from spsbox.notes import Note, kind_of
from spsbox.store.archive import Archive, Damaged, needs_version

MAX_BITS = 1 << 16  # of a sum's integer and of its exponent; sums of doubles need under 7,000
_NOTES = tuple[Note, ...]


class Entry(NamedTuple):
    name: str  # in the file, where it never changes
    field: str  # of the object
    type: Any
    optional: bool = False  # a file without it leaves the field at its default
    since: int = 1  # the format version that a file with it needs; above 1, it is optional too


def write_fields(source: Any, entries: Sequence[Entry]) -> dict[str, Any]:
    """A field that is None has no entry. Nor has a false or empty one that would raise the version."""
    written: dict[str, Any] = {}
    for name, field, hint, _, since in entries:
        value, dtype = getattr(source, field), _dtype(hint)
        if value is None or (since > 1 and isinstance(value, bool | str | tuple) and not value):
            continue
        if since > 1:
            written |= needs_version(since)
        if hint is Dyadic:
            written |= _encode_dyadic(value, name)
        else:
            written[name] = _plain(value) if dtype is None else np.asarray(value, dtype=dtype)
        if hint == _NOTES and value:
            written[_kinds_name(name)] = [kind_of(note).value for note in value]
    return written


def read_fields(archive: Archive, entries: Sequence[Entry]) -> dict[str, Any]:
    return {
        field: read_entry(archive, hint, name)
        for name, field, hint, optional, since in entries
        if not (optional or since > 1) or archive.has(name)
    }


@contextlib.contextmanager
def as_damage() -> Iterator[None]:
    """What would be a caller's bad input is, when it comes from a file, damage to that file."""
    try:
        yield
    except ValueError as error:
        raise Damaged(str(error)) from None


def read_entry(archive: Archive, hint: Any, name: str) -> Any:
    if hint is Dyadic:
        return _decode_dyadic(archive, name)
    if hint == _NOTES:
        return _read_notes(archive, name)
    dtype = _dtype(hint)
    if dtype is None:
        if name not in archive.header:
            raise Damaged(f"{name} is missing")
        return _typed(archive.header[name], hint, name)
    if _is_array(hint):
        return archive.array(name, dtype)
    return _typed(archive.array(name, dtype, 1 << 20).tolist(), hint, name)


def _kinds_name(notes_name: str) -> str:
    return notes_name.removesuffix("s") + "_kinds"


def _read_notes(archive: Archive, name: str) -> tuple[Note, ...]:
    texts, kinds_name = read_entry(archive, tuple[str, ...], name), _kinds_name(name)
    kinds = read_entry(archive, tuple[str, ...], kinds_name) if archive.has(kinds_name) else ()
    return tuple(map(Note, kinds if len(kinds) == len(texts) else [""] * len(texts), texts))


def _is_array(hint: Any) -> bool:
    return getattr(get_origin(hint), "__name__", "").lower() == "ndarray"


def _dtype(hint: Any) -> Any:
    """The type of the array that stores this, or None where the header does."""
    if _is_array(hint):
        element = get_args(hint)[-1]
        return (*get_args(element), element)[0]
    return np.float64 if float in (hint, *get_args(hint)) else None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in sorted(value.items())}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _typed(value: Any, hint: Any, name: str) -> Any:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is tuple and isinstance(value, list):
        parts = parts[:1] * len(value) if parts[-1] is Ellipsis else parts
        if len(parts) == len(value):
            return tuple(_typed(item, part, name) for item, part in zip(value, parts, strict=True))
    elif origin is Mapping and isinstance(value, dict):
        return {key: _typed(item, parts[1], name) for key, item in value.items()}
    elif type(value) is hint or (origin is Literal and value in parts):
        return value
    raise Damaged(f"{name} has a value of the wrong kind")


def _encode_dyadic(value: Dyadic, name: str) -> dict[str, Any]:
    """Each integer as little-endian two's complement, all of them end to end."""
    words = [
        integer.to_bytes(integer.bit_length() // 8 + 1, "little", signed=True)
        for integer in map(int, value.ints.flat)
    ]
    lengths = np.fromiter(map(len, words), dtype=np.int64, count=len(words))
    if 8 * lengths.max(initial=0) > MAX_BITS or abs(value.exp) > MAX_BITS:
        raise ValueError(f"the sums have numbers of more than {MAX_BITS:,} bits, the limit for a file")
    return {
        f"{name}.exponent": int(value.exp),
        f"{name}.lengths": lengths.astype(np.uint16).reshape(value.shape),
        f"{name}.bytes": np.frombuffer(b"".join(words), dtype=np.uint8),
    }


def _decode_dyadic(archive: Archive, name: str) -> Dyadic:
    exponent = read_entry(archive, int, f"{name}.exponent")
    lengths = archive.array(f"{name}.lengths", np.uint16, 2 * MAX_ENTRIES)
    if abs(exponent) > MAX_BITS or 8 * int(lengths.max(initial=0)) > MAX_BITS:
        raise Damaged(f"{name} has numbers of more than {MAX_BITS:,} bits")
    total = int(lengths.sum(dtype=np.int64))
    raw = archive.array(f"{name}.bytes", np.uint8, total).tobytes()
    if len(raw) != total:
        raise Damaged(f"{name} ends early")
    ends = itertools.accumulate(lengths.ravel().tolist(), initial=0)
    ints = (int.from_bytes(raw[a:b], "little", signed=True) for a, b in itertools.pairwise(ends))
    return Dyadic(np.fromiter(ints, dtype=object, count=lengths.size).reshape(lengths.shape), exponent)
