"""Signed sums of products of doubles, with no rounding at all.

Each column becomes integers in units of its lowest bit. Their products are cut into 40-bit limbs.
A sum of up to 2^12 signed limbs is an integer below 2^53, so BLAS adds them exactly, in any order and
under any rounding mode.
"""

from collections.abc import Callable

import numpy as np

from spsbox.interval.dyadic import BigInts, Dyadic, Floats, Ints, upper_triangle
from spsbox.runtime.compiled import flat, hot_step, kernel, lanes, step

DIGIT = 20
LIMB = 2 * DIGIT
_MASK = (1 << DIGIT) - 1
_MOST_BLOCK_ROWS = 1024
_ROWS_PER_PASS = 1 << 18  # the limbs' totals stay below 2^59
_BLOCK_LIMBS = 1 << 17  # about what a core's cache holds
_MOST_TOTALS = 1 << 23
_NO_BIT = 2000  # beyond any exponent


def signed_gram(
    columns: Floats, weights: Floats | None, signs: Callable[[int, int], Floats], m: int
) -> Dyadic:
    """Σ_i weights_i · signs_ij · z_ia · z_ib for each j < m and a ≤ b, in the order of `np.triu_indices`.

    `signs(start, stop)` gives the (rows, m) signs of a range of rows.
    """
    rows, width = columns.shape
    total = Dyadic.zeros(m, width * (width + 1) // 2)
    for start in range(0, rows, _ROWS_PER_PASS):
        part = slice(start, start + _ROWS_PER_PASS)
        scale = np.ones(len(columns[part])) if weights is None else weights[part]
        bits = np.column_stack([columns[part], scale]).astype(np.float64, order="C", copy=False)
        gram = _one_pass(bits.view(np.int64), signs, start, m)
        total = gram if start == 0 else total + gram
    return total


def _one_pass(bits: Ints, signs: Callable[[int, int], Floats], first_row: int, m: int) -> Dyadic:
    low, span = _bit_ranges(bits)
    left, right = upper_triangle(bits.shape[1] - 1)
    limbs = (span[left] + span[right] + span[-1]) // LIMB + 1
    exps = low[left] + low[right] + low[-1]
    exp = int(exps.min())
    batches = (np.cumsum(limbs) * m) // _MOST_TOTALS
    parts = []
    for batch in sorted(set(batches.tolist())):
        chosen = batches == batch
        pairs = np.column_stack([left[chosen], right[chosen], limbs[chosen]])
        count = int(limbs[chosen].sum())
        block = min(max(_BLOCK_LIMBS // count, 256), _MOST_BLOCK_ROWS, len(bits))
        products = np.empty((count, block))
        space = _space(span, block)
        totals = np.zeros((count, m), dtype=np.int64)
        for start in range(0, len(bits), block):
            rows = bits[start : start + block]
            _products(np.ascontiguousarray(rows.T), low, span, pairs, *space, products)
            row_signs = signs(first_row + start, first_row + start + len(rows))
            totals += (products[:, : len(rows)] @ row_signs).astype(np.int64)
        parts.append(_to_integers(totals, limbs[chosen], exps[chosen] - exp))
    return Dyadic(np.concatenate(parts, axis=1), exp)


def _to_integers(totals: Ints, limbs: Ints, shifts: Ints) -> BigInts:
    negative = np.empty((totals.shape[1], len(limbs)), dtype=np.bool_)
    words = np.zeros((*negative.shape, 5 * (limbs.max() + 1)), dtype=np.uint8)
    _carry(totals, limbs, shifts % DIGIT, words, negative)
    raw = words.view(f"V{words.shape[2]}").ravel().tolist()
    ints = np.fromiter(map(int.from_bytes, raw), dtype=object, count=len(raw)).reshape(negative.shape)
    np.negative(ints, out=ints, where=negative)
    rest = shifts - shifts % DIGIT
    if rest.any():
        ints[:, rest > 0] <<= rest[rest > 0]
    return ints


@kernel
def _carry(totals: Ints, limbs: Ints, shifts: Ints, words: np.ndarray, negative: np.ndarray) -> None:
    """Each entry's limbs as one number times 2^shift: the big-endian bytes of its size, and its sign."""
    first, size = 0, words.shape[2]
    for entry in range(len(limbs)):
        for j in lanes(totals.shape[1]):
            carry = 0
            for k in range(limbs[entry]):
                carry = (carry + totals[first + k, j]) >> LIMB
            negative[j, entry] = carry < 0
            sign = (carry >> 63) | 1
            carry = spill = 0
            for k in range(limbs[entry] + 1):
                if k < limbs[entry]:
                    carry += sign * totals[first + k, j]
                spill += (carry & ((1 << LIMB) - 1)) << shifts[entry]
                carry >>= LIMB
                for byte in range(5):
                    words[j, entry, size - 1 - 5 * k - byte] = spill & 255
                    spill >>= 8
        first += limbs[entry]


@hot_step
def _parts(bits: int) -> tuple[int, int]:
    """A double's size as integer × 2^exponent."""
    biased = (bits >> 52) & 0x7FF
    return (bits & ((1 << 52) - 1)) | (np.minimum(biased, 1) << 52), np.maximum(biased, 1) - 1075


@hot_step
def _bit_length(value: int) -> int:
    """For 0 < value < 2^53, which converts exactly."""
    return (np.float64(value).view(np.int64) >> 52) - 1022  # type: ignore[return-value]


def _bit_ranges(bits: Ints) -> tuple[Ints, Ints]:
    """For each column the exponent of its lowest set bit, and how many bits reach up to its highest."""
    shape = min(len(bits), 2048 // bits.shape[1] + 1), bits.shape[1]
    lows, highs = np.full(shape, _NO_BIT), np.full(shape, -_NO_BIT)
    _widen_ranges(flat(bits), flat(lows), flat(highs))
    low, high = lows.min(axis=0), highs.max(axis=0)
    return np.where(high < low, 0, low), np.maximum(high - low, 1)


@kernel
def _widen_ranges(bits: Ints, low: Ints, high: Ints) -> None:
    for start in range(0, len(bits), len(low)):
        part = bits[start : start + len(low)]
        for i in lanes(len(part)):
            size, exponent = _parts(part[i])
            unused = (size == 0) * (4 * _NO_BIT)
            low[i] = np.minimum(low[i], exponent + _bit_length(size & -size) - 1 + unused)
            high[i] = np.maximum(high[i], exponent + _bit_length(size) - unused)


@step
def _add_diagonal(left: np.ndarray, right: np.ndarray, place: int, rows: int, carry: Ints) -> None:
    """Add the products of digits that fall on one place of a long multiplication."""
    for k in range(max(0, place - len(right) + 1), min(len(left), place + 1)):
        a, b = left[k], right[place - k]
        for row in lanes(rows):
            carry[row] += np.int64(a[row]) * np.int64(b[row])


def _space(span: Ints, rows: int) -> tuple[np.ndarray, Ints]:
    """For the digits of each column and of one weighted column, and for a carry."""
    most = int(span.max() + span[-1]) // DIGIT + 1
    return np.empty((len(span) + 1, most, rows), dtype=np.int32), np.empty(rows, dtype=np.int64)


@kernel
def _products(
    bits: Ints, low: Ints, span: Ints, pairs: Ints, digits: np.ndarray, carry: Ints, out: Floats
) -> None:
    """Write the limbs of weight × z_a × z_b, a column for each row, for each (a, b, limbs) of `pairs`."""
    width, rows = bits.shape
    for column in range(width):
        for k in range((span[column] - 1) // DIGIT + 1):
            for row in lanes(rows):
                size, exponent = _parts(bits[column, row])
                offset = low[column] + k * DIGIT - exponent
                down, up = np.minimum(np.maximum(offset, 0), 63), np.minimum(np.maximum(-offset, 0), DIGIT)
                digits[column, k, row] = ((size >> down) << up & _MASK) * ((bits[column, row] >> 63) | 1)

    weight, weighted = digits[width - 1, : (span[width - 1] - 1) // DIGIT + 1], digits[width]
    line = length = 0
    for pair in range(len(pairs)):
        a, b, limbs = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        if pair == 0 or a != pairs[pair - 1, 0]:
            length = (span[a] + span[width - 1] - 1) // DIGIT + 1
            for row in lanes(rows):
                carry[row] = 0
            for place in range(length):
                _add_diagonal(weight, digits[a, : (span[a] - 1) // DIGIT + 1], place, rows, carry)
                keep = -1 if place == length - 1 else _MASK  # the top digit keeps the sign
                for row in lanes(rows):
                    weighted[place, row] = carry[row] & keep
                    carry[row] >>= DIGIT
        left, right = weighted[:length], digits[b, : (span[b] - 1) // DIGIT + 1]
        for row in lanes(rows):
            carry[row] = 0
        for limb in range(limbs):
            target = out[line]
            _add_diagonal(left, right, 2 * limb, rows, carry)
            for row in lanes(rows):
                target[row] = carry[row] & _MASK
                carry[row] >>= DIGIT
            _add_diagonal(left, right, 2 * limb + 1, rows, carry)
            keep = -1 if limb == limbs - 1 else _MASK
            for row in lanes(rows):
                target[row] += (carry[row] & keep) << DIGIT
                carry[row] >>= DIGIT
            line += 1
