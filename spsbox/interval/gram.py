"""Signed sums of products of doubles, with no rounding at all.

Each column becomes integers in units of its lowest bit. Their products are cut into 40-bit limbs.
A sum of up to 2^12 signed limbs is an integer below 2^53, so BLAS adds them exactly, in any order and
under any rounding mode.
"""

from collections.abc import Callable

import numpy as np

from spsbox.interval.dyadic import BigInts, Dyadic, Floats, Ints, upper_triangle
from spsbox.runtime.compiled import kernel, step

DIGIT = 20
LIMB = 2 * DIGIT
_MASK = (1 << DIGIT) - 1
_MOST_BLOCK_ROWS = 1024
_ROWS_PER_PASS = 1 << 18  # the limbs' totals stay below 2^59
_BLOCK_LIMBS = 1 << 17  # about what a core's cache holds
_MOST_TOTALS = 1 << 23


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
        totals = np.zeros((count, m), dtype=np.int64)
        for start in range(0, len(bits), block):
            rows = bits[start : start + block]
            _products(rows, low, span, pairs, products)
            row_signs = signs(first_row + start, first_row + start + len(rows))
            totals += (products[:, : len(rows)] @ row_signs).astype(np.int64)
        parts.append(_to_integers(totals, limbs[chosen], exps[chosen] - exp))
    return Dyadic(np.concatenate(parts, axis=1), exp)


def _to_integers(totals: Ints, limbs: Ints, shifts: Ints) -> BigInts:
    words, negative = _carry(totals, limbs, shifts % DIGIT)
    raw = words.view(f"V{words.shape[2]}").ravel().tolist()
    ints = np.fromiter(map(int.from_bytes, raw), dtype=object, count=len(raw)).reshape(negative.shape)
    np.negative(ints, out=ints, where=negative)
    rest = shifts - shifts % DIGIT
    if rest.any():
        ints[:, rest > 0] <<= rest[rest > 0]
    return ints


@kernel
def _carry(totals: Ints, limbs: Ints, shifts: Ints) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's limbs as one number times 2^shift: the big-endian bytes of its size, and its sign."""
    m = totals.shape[1]
    most = 0
    for entry in range(len(limbs)):
        most = max(most, limbs[entry])
    size = 5 * (most + 1)
    words = np.zeros((m, len(limbs), size), dtype=np.uint8)
    negative = np.zeros((m, len(limbs)), dtype=np.bool_)
    first = 0
    for entry in range(len(limbs)):
        for j in range(m):
            carry = 0
            for k in range(limbs[entry]):
                carry = (carry + totals[first + k, j]) >> LIMB
            negative[j, entry] = carry < 0
            sign = -1 if carry < 0 else 1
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
    return words, negative


@step
def _parts(bits: int) -> tuple[int, int]:
    """A double's size as integer × 2^exponent."""
    biased = (bits >> 52) & 0x7FF
    return (bits & ((1 << 52) - 1)) | (min(biased, 1) << 52), max(biased, 1) - 1075


@step
def _bit_length(value: int) -> int:
    """For 0 < value < 2^53, which converts exactly."""
    return (np.float64(value).view(np.int64) >> 52) - 1022  # type: ignore[return-value]


@kernel
def _bit_ranges(bits: Ints) -> tuple[Ints, Ints]:
    """For each column the exponent of its lowest set bit, and how many bits reach up to its highest."""
    width = bits.shape[1]
    low = np.empty(width, dtype=np.int64)
    span = np.empty(width, dtype=np.int64)
    for column in range(width):
        low[column], span[column] = 2000, -2000
    for row in range(len(bits)):
        for column in range(width):
            size, exponent = _parts(bits[row, column])
            if size:
                low[column] = min(low[column], exponent + _bit_length(size & -size) - 1)
                span[column] = max(span[column], exponent + _bit_length(size))
    for column in range(width):
        if low[column] == 2000:
            low[column], span[column] = 0, 1
        span[column] -= low[column]
    return low, span


@step
def _add_diagonal(left: np.ndarray, right: np.ndarray, place: int, carry: Ints) -> None:
    """Add the products of digits that fall on one place of a long multiplication."""
    for k in range(max(0, place - len(right) + 1), min(len(left), place + 1)):
        a, b = left[k], right[place - k]
        for row in range(len(carry)):
            carry[row] += np.int64(a[row]) * np.int64(b[row])


@kernel
def _products(bits: Ints, low: Ints, span: Ints, pairs: Ints, out: Floats) -> None:
    """Write the limbs of weight × z_a × z_b, a column for each row, for each (a, b, limbs) of `pairs`."""
    rows, width = bits.shape
    most = 0
    for column in range(width):
        most = max(most, (span[column] + span[width - 1]) // DIGIT + 1)
    digits = np.empty((width, most, rows), dtype=np.int32)
    for column in range(width):
        for k in range((span[column] - 1) // DIGIT + 1):
            for row in range(rows):
                size, exponent = _parts(bits[row, column])
                offset = low[column] + k * DIGIT - exponent
                digit = (size >> min(max(offset, 0), 63)) << min(max(-offset, 0), DIGIT) & _MASK
                digits[column, k, row] = -digit if bits[row, column] < 0 else digit

    weight = digits[width - 1, : (span[width - 1] - 1) // DIGIT + 1]
    weighted = np.empty((most, rows), dtype=np.int32)
    carry = np.empty(rows, dtype=np.int64)
    line = length = 0
    for pair in range(len(pairs)):
        a, b, limbs = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        if pair == 0 or a != pairs[pair - 1, 0]:
            length = (span[a] + span[width - 1] - 1) // DIGIT + 1
            for row in range(rows):
                carry[row] = 0
            for place in range(length):
                _add_diagonal(weight, digits[a, : (span[a] - 1) // DIGIT + 1], place, carry)
                keep = -1 if place == length - 1 else _MASK  # the top digit keeps the sign
                for row in range(rows):
                    weighted[place, row] = carry[row] & keep
                    carry[row] >>= DIGIT
        left, right = weighted[:length], digits[b, : (span[b] - 1) // DIGIT + 1]
        for row in range(rows):
            carry[row] = 0
        for limb in range(limbs):
            target = out[line]
            _add_diagonal(left, right, 2 * limb, carry)
            for row in range(rows):
                target[row] = carry[row] & _MASK
                carry[row] >>= DIGIT
            _add_diagonal(left, right, 2 * limb + 1, carry)
            keep = -1 if limb == limbs - 1 else _MASK
            for row in range(rows):
                target[row] += (carry[row] & keep) << DIGIT
                carry[row] >>= DIGIT
            line += 1
