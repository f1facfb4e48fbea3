"""The kernel of the exact sums: limbs of products of doubles, and their sums under many sign rows.

Eight sign rows give each data row a byte. Adding the row to that byte's bucket serves all eight, since a
sign row's minus side is the sum of the buckets that have its bit. No sum reaches 2^53, so none rounds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.dyadic import Floats, Ints
from spsbox.interval.limbs import DIGIT, DIGIT_MASK
from spsbox.runtime.compiled import add_eight, flat, hot_step, kernel, lanes, step, transpose_eight

MOST_ROWS = 1 << 12  # in one call
_NO_BIT = 2000  # beyond any exponent
_BUCKETS = 256


class Job(NamedTuple):
    """Which products to make, and the working space. The last column is the weight."""

    low: Ints  # for each column, the exponent of its lowest set bit
    span: Ints  # and how many bits reach up to its highest
    pairs: Ints  # rows of (a, b, the product's limbs)
    digits: NDArray[np.int32]  # (columns + 1, digits, rows); the last is for one weighted column
    carry: Ints
    across: Floats  # eight limbs for each row
    buckets: Floats  # eight limbs for each bucket of two bytes


def new_job(low: Ints, span: Ints, pairs: Ints, rows: int) -> Job:
    most = int(span.max() + span[-1]) // DIGIT + 1
    rows = (rows + 15) // 16 * 16 + 16  # a stride that is no power of two spares the cache
    digits = aligned((len(span) + 1, most, rows), np.int32)
    carry, across, buckets = aligned((rows,), np.int64), aligned((8 * rows,)), aligned((16 * _BUCKETS,))
    return Job(low, span, pairs, digits, carry, across, buckets)


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """Uninitialised, at the start of a cache line."""
    space: np.ndarray = np.empty(math.prod(shape) + 16, dtype=dtype)
    start = -space.__array_interface__["data"][0] % 64 // space.itemsize
    return space[start : start + len(space) - 16].reshape(shape)


def sign_codes(signs: np.ndarray) -> Ints:
    """From (rows, m) signs, (an even count of bytes, rows / 8) words: a byte a row, and a bit a minus."""
    rows, m = signs.shape
    minus = np.zeros((-(-rows // 8) * 8, -(-m // 16) * 16), dtype=np.bool_)
    np.less(signs, 0, out=minus[:rows, :m])
    codes = np.packbits(minus, axis=None, bitorder="little").reshape(len(minus), -1)
    return codes.T.copy().view("<i8")


def bit_ranges(bits: Ints) -> tuple[Ints, Ints]:
    """A job's `low` and `span`, from the bits of (rows, columns) doubles."""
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


@kernel
def multiply(
    job: Job, bits: Ints, out: Floats, codes: Ints, totals: Ints, places: Ints, bins: Floats
) -> None:
    """Write the limbs of weight × z_a × z_b for each pair to `out`: a line a limb, and a column a row.

    `bits` is (columns, rows). With `codes`, from `sign_codes`, `out` has eight lines only, and
    each time that they are full their signed sums are added to `totals`, (lines, 8 × bytes). Each row's
    eight limbs then also go to its place in `bins`, if there are `places`.
    """
    width, rows = bits.shape
    span, digits, carry = job.span, job.digits, job.carry
    for column in range(job.pairs[0, 0], width):
        _cut_digits(bits[column], job.low[column], span[column], digits[column])
    weight, weighted = digits[width - 1, : (span[width - 1] - 1) // DIGIT + 1], digits[width]
    line = length = 0
    for pair in range(len(job.pairs)):
        a, b, limbs = job.pairs[pair, 0], job.pairs[pair, 1], job.pairs[pair, 2]
        if pair == 0 or a != job.pairs[pair - 1, 0]:
            length = (span[a] + span[width - 1] - 1) // DIGIT + 1
            for row in lanes(rows):
                carry[row] = 0
            for place in range(length):
                _add_diagonal(weight, digits[a, : (span[a] - 1) // DIGIT + 1], place, rows, carry)
                keep = -1 if place == length - 1 else DIGIT_MASK  # the top digit keeps the sign
                for row in lanes(rows):
                    weighted[place, row] = carry[row] & keep
                    carry[row] >>= DIGIT
        left, right = weighted[:length], digits[b, : (span[b] - 1) // DIGIT + 1]
        for row in lanes(rows):
            carry[row] = 0
        for limb in range(limbs):
            target = out[line % len(out)]
            _add_diagonal(left, right, 2 * limb, rows, carry)
            for row in lanes(rows):
                target[row] = carry[row] & DIGIT_MASK
                carry[row] >>= DIGIT
            _add_diagonal(left, right, 2 * limb + 1, rows, carry)
            keep = -1 if limb == limbs - 1 else DIGIT_MASK
            for row in lanes(rows):
                target[row] += (carry[row] & keep) << DIGIT
                carry[row] >>= DIGIT
            line += 1
            if len(codes) and (line % 8 == 0 or line == len(totals)):
                _add_signed(job, out, rows, codes, totals[(line - 1) // 8 * 8 : line])
                if len(places):
                    _add_to_bins(bins[(line - 1) // 8], places, job.across)


@hot_step
def _parts(bits: int) -> tuple[int, int]:
    """A double's size as integer × 2^exponent."""
    biased = (bits >> 52) & 0x7FF
    return (bits & ((1 << 52) - 1)) | (np.minimum(biased, 1) << 52), np.maximum(biased, 1) - 1075


@hot_step
def _bit_length(value: int) -> int:
    """For 0 < value < 2^53, which converts exactly."""
    return (np.float64(value).view(np.int64) >> 52) - 1022  # type: ignore[return-value]


@step
def _cut_digits(bits: Ints, low: int, span: int, digits: np.ndarray) -> None:
    for k in range((span - 1) // DIGIT + 1):
        for row in lanes(len(bits)):
            size, exponent = _parts(bits[row])
            offset = low + k * DIGIT - exponent
            down, up = np.minimum(np.maximum(offset, 0), 63), np.minimum(np.maximum(-offset, 0), DIGIT)
            digits[k, row] = ((size >> down) << up & DIGIT_MASK) * ((bits[row] >> 63) | 1)


@step
def _add_diagonal(left: np.ndarray, right: np.ndarray, place: int, rows: int, carry: Ints) -> None:
    """Add the products of digits that fall on one place of a long multiplication."""
    first, end = max(0, place - len(right) + 1), min(len(left), place + 1)
    for k in range(first, end - 1, 2):
        a, b, c, d = left[k], right[place - k], left[k + 1], right[place - k - 1]
        for row in lanes(rows):
            carry[row] += np.int64(a[row]) * np.int64(b[row]) + np.int64(c[row]) * np.int64(d[row])
    if end > first and (end - first) % 2:
        a, b = left[end - 1], right[place - end + 1]
        for row in lanes(rows):
            carry[row] += np.int64(a[row]) * np.int64(b[row])


@step
def _add_signed(job: Job, limbs: Floats, rows: int, codes: Ints, totals: Ints) -> None:
    across, buckets = job.across, job.buckets
    for word in range(codes.shape[1]):
        transpose_eight(across, flat(limbs), word)
    for i in range(8 * rows, 64 * codes.shape[1]):
        across[i] = 0.0
    for group in range(0, len(codes), 2):
        for i in range(len(buckets)):
            buckets[i] = 0.0
        for word in range(codes.shape[1]):
            # Reading eight codes at once lets the processor know the buckets' addresses early.
            first, second = codes[group, word], codes[group + 1, word]
            for byte in range(8):
                add_eight(buckets, (first >> 8 * byte) & 255, across, 8 * word + byte)
                add_eight(buckets, ((second >> 8 * byte) & 255) + _BUCKETS, across, 8 * word + byte)
        for byte in range(2):
            _fold(buckets[8 * _BUCKETS * byte :])
            for lane in range(len(totals)):
                whole = buckets[8 * _BUCKETS * byte + lane]
                for bit in range(8):
                    minus = buckets[8 * (_BUCKETS * byte + (1 << bit)) + lane]
                    totals[lane, 8 * (group + byte) + bit] += np.int64(whole - 2 * minus)


@step
def _add_to_bins(bins: Floats, places: Ints, across: Floats) -> None:
    for row in range(len(places)):
        add_eight(bins, places[row], across, row)


@hot_step
def _fold(buckets: Floats) -> None:
    """Leave the sum of all buckets in bucket 0, and of all that have bit k in bucket 2^k."""
    for bit in range(7, -1, -1):
        half = 1 << bit
        for code in range(half):
            add_eight(buckets, code, buckets, half + code)
        length = half >> 1
        while length:
            for code in range(half, half + length):
                add_eight(buckets, code, buckets, code + length)
            length >>= 1
