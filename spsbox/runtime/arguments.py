"""How arguments reach machine code: one 64-bit word for each number or array, in order.

An array's word is the address of its Python object. A signature describes the words in plain tuples:
a `struct` code for a number, (dtype, axes, is contiguous) for an array, and (field names, signatures) for a
tuple, whose names are None unless it is a NamedTuple.
"""

from __future__ import annotations

from typing import Any

import numpy as np

Signature = Any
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


def _code(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return "q"
    if isinstance(value, float | np.floating):
        return "d"
    raise TypeError(f"a kernel takes numbers, arrays and tuples of them, not {type(value).__name__}")
