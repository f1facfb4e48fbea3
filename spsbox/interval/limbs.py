"""Arrays of long integers in machine words: Σ_k limbs[k] 2^(40 k), with the limbs along the first axis.

Limbs are *tidy* if each is below 2^40 in size and has its number's sign. Nothing here rounds, except
`approx_floats`: a double only ever holds an integer below 2^53.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsbox.runtime.budget import checkpoint

Limbs = NDArray[np.int64]
DIGIT = 20
LIMB = 2 * DIGIT
DIGIT_MASK, _LIMB_MASK = (1 << DIGIT) - 1, (1 << LIMB) - 1
MOST_TERMS = 1 << 13  # of a sum of products of two digits
_AT_ONCE = 1 << 14  # numbers: their temporaries stay in a core's cache


def tidy(raw: Limbs) -> Limbs:
    """In place, for limbs below 2^62 whose numbers fit in them. Leading limbs that are all zero go."""
    carry = raw[0] >> LIMB
    for limb in raw[1:]:
        carry += limb
        carry >>= LIMB
    signs = carry | 1
    raw *= signs
    for k in range(1, len(raw)):
        raw[k] += raw[k - 1] >> LIMB
    raw &= _LIMB_MASK
    while len(raw) > 1 and not raw[-1].any():
        raw = raw[:-1]
    raw *= signs
    return raw


def cut(values: Limbs, shifts: Any) -> tuple[Limbs, Limbs]:
    """values × 2^shifts, for shifts below 40, as one limb and what carries into the next."""
    return (values & (_LIMB_MASK >> shifts)) << shifts, values >> (LIMB - shifts)


def added(a: Limbs, b: Limbs, shift: int) -> Limbs:
    """a + b × 2^shift, for arrays of one shape."""
    place, rest = divmod(shift, LIMB)
    raw = np.zeros((max(len(a), len(b) + place + (rest > 0)) + 1, *a.shape[1:]), dtype=np.int64)
    raw[: len(a)] = a
    for k, limb in enumerate(b, place):
        low, high = cut(limb, rest)
        raw[k] += low
        raw[k + 1] += high
    return tidy(raw)


def to_integers(limbs: Limbs) -> NDArray[Any]:
    count = len(limbs)
    numbers = limbs.reshape(count, -1)
    ints = np.empty(numbers.shape[1], dtype=object)
    for start in range(0, len(ints), _AT_ONCE):
        part, target = numbers[:, start : start + _AT_ONCE], ints[start : start + _AT_ONCE]
        words = np.abs(part[::-1].T).astype(">u8", order="C").view([("spare", "V3"), ("used", "V5")])
        raw = np.ascontiguousarray(words["used"]).view(f"V{5 * count}").ravel().tolist()
        target[:] = np.fromiter(map(int.from_bytes, raw), dtype=object, count=len(raw))
        np.negative(target, out=target, where=part.min(axis=0) < 0)
        if start:
            checkpoint()
    return ints.reshape(limbs.shape[1:])


def from_integers(ints: NDArray[Any]) -> Limbs:
    sizes = list(map(abs, ints.ravel().tolist()))
    count = max(sizes).bit_length() // LIMB + 1
    raw = b"".join([size.to_bytes(5 * count, "little") for size in sizes])
    words = np.zeros(len(sizes) * count, dtype=[("used", "V5"), ("spare", "V3")])
    words["used"] = np.frombuffer(raw, dtype="V5")
    limbs = words.view("<i8").reshape(-1, count).T.astype(np.int64, order="C").reshape(count, *ints.shape)
    return np.negative(limbs, out=limbs, where=ints < 0)


def approx_floats(limbs: Limbs) -> NDArray[np.float64]:
    """Each number, rounded once. There may be up to 25 limbs."""
    numbers = limbs.reshape(len(limbs), -1)
    floats = np.empty(numbers.shape[1])
    for start in range(0, len(floats), _AT_ONCE):
        checkpoint()
        part = numbers[:, start : start + _AT_ONCE]
        rough = part[-1].astype(np.float64)
        for limb in part[-2::-1]:
            rough *= 2.0**LIMB
            rough += limb
        # That has the number's length or one bit more. Keep 61 or 62 bits, and mark any rest in the last.
        dropped = np.maximum(np.frexp(rough)[1] - 62, 0)
        leading, rest = np.zeros((2, len(rough)), dtype=np.int64)
        down = dropped.astype(np.int64)
        for size in np.abs(part):
            right = np.maximum(down, 0)
            kept = size >> right
            rest |= size ^ (kept << right)
            leading |= kept << (right - down)
            down -= LIMB
        leading |= rest != 0
        floats[start : start + _AT_ONCE] = np.copysign(np.ldexp(leading.astype(np.float64), dropped), rough)
    return floats.reshape(limbs.shape[1:])


def product(left: Limbs, right: Limbs) -> Limbs:
    """Rows times a matrix, by BLAS on 20-bit digits. There may be MOST_TERMS terms, and 256 limbs."""
    rows, (_, terms, columns) = left.shape[1], right.shape
    factors = _digits(right)
    factors = factors[: len(factors) - (not factors[-1].any())]
    result = np.zeros((len(left) + len(right) + 1, rows, columns), dtype=np.int64)
    step, used = max(_AT_ONCE // max(terms // 2, 8 * columns), 32), 1
    stacked = factors.transpose(0, 2, 1).reshape(-1, terms)
    for start in range(0, rows, step):
        raw = result[:, start : start + step]
        places = np.zeros((2 * len(raw), columns, raw.shape[1]), dtype=np.int64)
        for place, digits in enumerate(_digits(left[:, start : start + step])):
            checkpoint()
            sums = (stacked @ digits.T).astype(np.int64)
            places[place : place + len(factors)] += sums.reshape(-1, columns, len(digits))
        low, high = cut(places[1::2], DIGIT)
        low += places[::2]
        low[1:] += high[:-1]
        low = tidy(low)
        raw[: len(low)], used = low.mT, max(used, len(low))
    return result[:used]


def _digits(limbs: Limbs) -> NDArray[np.float64]:
    digits = np.empty((2 * len(limbs), *limbs.shape[1:]))
    digits[::2], digits[1::2] = limbs & DIGIT_MASK, limbs >> DIGIT
    return digits
