"""Dataclasses to a file's entries and back, led by their fields' types.

An entry is named after its field, so renaming a field changes the format. A new field with a default does
not: older files lack the entry and get the default. Doubles are stored as arrays, never as decimal text,
whose conversion depends on the FPU's rounding mode.
"""

import dataclasses
import itertools
import types
from collections.abc import Mapping
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from spsbox.interval.dyadic import Dyadic
from spsbox.io.archive import Archive, Damaged
from spsbox.sps.checks import MAX_ENTRIES

MAX_BITS = 1 << 16  # of a sum's integer and of its exponent; sums of doubles need under 7,000


def encode(value: Any, hint: Any, name: str) -> dict[str, Any]:
    """The entries for a value of type `hint`. None has no entry."""
    if value is None:
        return {}
    hint = _without_none(hint)
    if hint is Dyadic:
        return _encode_dyadic(value, name)
    if dataclasses.is_dataclass(hint):
        entries: dict[str, Any] = {}
        for field, field_hint, entry in _fields(hint, name):
            entries |= encode(getattr(value, field.name), field_hint, entry)
        return entries
    dtype = _dtype(hint)
    return {name: _plain(value) if dtype is None else np.asarray(value, dtype=dtype)}


def decode(archive: Archive, hint: Any, name: str) -> Any:
    if _without_none(hint) != hint and not archive.has(name):
        return None
    hint = _without_none(hint)
    if hint is Dyadic:
        return _decode_dyadic(archive, name)
    if dataclasses.is_dataclass(hint):
        return _decode_dataclass(archive, hint, name)
    dtype = _dtype(hint)
    if dtype is None:
        if name not in archive.header:
            raise Damaged(f"{name} is missing")
        return _typed(archive.header[name], hint, name)
    if _is_array(hint):
        return archive.array(name, dtype)
    return _typed(archive.array(name, dtype, 1 << 20).tolist(), hint, name)


def _decode_dataclass(archive: Archive, kind: Any, name: str) -> Any:
    values = {
        field.name: decode(archive, hint, entry)
        for field, hint, entry in _fields(kind, name)
        if field.default is dataclasses.MISSING or archive.has(entry)
    }
    try:
        return kind(**values)
    except ValueError as error:
        raise Damaged(str(error)) from None


def _fields(kind: Any, name: str) -> list[tuple[dataclasses.Field[Any], Any, str]]:
    hints = get_type_hints(kind)
    return [
        (field, hints[field.name], f"{name}.{field.name.lstrip('_')}".lstrip("."))
        for field in dataclasses.fields(kind)
    ]


def _without_none(hint: Any) -> Any:
    if get_origin(hint) in (Union, types.UnionType):
        (hint,) = set(get_args(hint)) - {types.NoneType}
    return hint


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
    exponent = decode(archive, int, f"{name}.exponent")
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
