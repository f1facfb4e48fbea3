"""How arguments reach machine code: one 64-bit word for each number or array, in order.

An array's word is the address of its Python object. A signature describes the words in plain tuples:
a `struct` code for a number, (dtype, axes, is contiguous) for an array, and (field names, signatures) for a
tuple, whose names are None unless it is a NamedTuple.
"""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

Signature = Any
# The words of an array object that point to these. They are part of NumPy's binary interface.
DATA, SHAPE, STRIDES = (object.__basicsize__ // 8 + place for place in (0, 2, 3))
_CODES: dict[type, str] = {float: "d", int: "q", bool: "?", np.float64: "d", np.int64: "q", np.bool_: "?"}


def describe(values: tuple[Any, ...], words: list[Any]) -> Signature:
    """The signature of a tuple, whose words are appended to `words`."""
    parts: list[Signature] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words.append(id(value))
            parts.append((value.dtype, value.ndim, value.flags.c_contiguous))
        elif isinstance(value, tuple):
            parts.append(describe(value, words))
        else:
            words.append(value)
            parts.append(_CODES.get(type(value)) or _code(value))
    return getattr(values, "_fields", None), tuple(parts)


def portable(signature: Signature) -> Signature:
    """With each dtype as text, so that its `repr` is a literal."""
    if isinstance(signature, tuple):
        return tuple(map(portable, signature))
    return signature.str if isinstance(signature, np.dtype) else signature


def layout(signature: Signature) -> str:
    """The `struct` format of the words."""
    if isinstance(signature, str):
        return "?7x" if signature == "?" else signature
    return "Q" if len(signature) == 3 else "".join(map(layout, signature[1]))


def check_arrays() -> None:
    """Machine code reads array objects directly, so they must be laid out as it expects."""
    probe = np.empty((3, 10))[1:, ::2]
    words = (ctypes.c_uint64 * (STRIDES + 1)).from_address(id(probe))
    pair = ctypes.c_int64 * 2
    if not (
        ctypes.sizeof(ctypes.c_void_p) == 8
        and words[DATA] == probe.__array_interface__["data"][0]
        and words[DATA + 1] % 2**32 == probe.ndim
        and (*pair.from_address(words[SHAPE]), *pair.from_address(words[STRIDES])) == (2, 5, 80, 16)
    ):
        raise TypeError(f"the arrays of NumPy {np.__version__} are laid out in an unknown way")


def _code(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return "q"
    if isinstance(value, float | np.floating):
        return "d"
    raise TypeError(f"a kernel takes numbers, arrays and tuples of them, not {type(value).__name__}")
