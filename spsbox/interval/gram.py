"""Signed sums of products of doubles, with no rounding at all.

Each column becomes integers in units of its lowest bit. Their products are cut into 40-bit limbs.
A sum of up to 2^12 signed limbs is an integer below 2^53, so doubles add them exactly, in any order and
under any rounding mode.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from spsbox.interval import limbs
from spsbox.interval.dyadic import MOST_LIMBS, Dyadic, Floats, Ints, upper_triangle
from spsbox.interval.hadamard import Bins, Coded, transformed
from spsbox.interval.limbs import LIMB, Limbs
from spsbox.interval.signed_sums import MOST_ROWS, aligned, bit_ranges, multiply, new_job, sign_codes
from spsbox.runtime.budget import current, spread
from spsbox.runtime.compiled import is_machine_code

Signs = Callable[[int, int], np.ndarray]
_ROWS_PER_PASS = 1 << 18  # the limbs' totals stay below 2^59
_ROWS_PER_TASK = 1 << 15
_BLOCK_LIMBS = 1 << 20
_MOST_TOTALS, _CACHED_TOTALS = 1 << 18, 1 << 15
_LEAST_BUCKETED = 256  # rows; fewer would not pay for adding up the buckets
_BRIEF = 1e8  # additions that are not worth a thread
_NO_CODES = np.empty((0, 0), dtype=np.int64)
_NO_BINS, _NO_PLACES = np.empty((0, 0)), np.empty(0, dtype=np.int64)


def signed_gram(
    columns: Floats, weights: Floats | None, signs: Signs, m: int, coded: Coded | None = None
) -> Dyadic:
    """Σ_i weights_i · signs_ij · z_ia · z_ib for each j < m and a ≤ b, in the order of `np.triu_indices`.

    `signs(start, stop)` gives the (rows, m) signs of a range of rows. Several threads may call it. With
    `coded`, the first sign rows are those of the codes, and `signs` gives only the rest.
    """
    rows, width = columns.shape
    if rows == 0:
        return Dyadic.zeros(m, width * (width + 1) // 2)

    def one_pass(start: int) -> Dyadic:
        part = slice(start, start + _ROWS_PER_PASS)
        values = np.empty((len(columns[part]), width + 1))
        values[:, :-1], values[:, -1] = columns[part], 1.0 if weights is None else weights[part]
        bits = values.view(np.int64)
        return _Pass(bits, *bit_ranges(bits), signs, start, m, coded and coded[part]).gram()

    return reduce(add, map(one_pass, range(0, rows, _ROWS_PER_PASS)))


@dataclass(frozen=True, eq=False)
class _Pass:
    bits: Ints  # (rows, columns), with the weight last
    low: Ints
    span: Ints
    signs: Signs
    first_row: int
    m: int
    coded: Coded | None

    def gram(self) -> Dyadic:
        low, span, rows = self.low, self.span, len(self.bits)
        left, right = upper_triangle(len(low) - 1)
        lengths = span[left] + span[right] + span[-1]
        pairs = np.array([left, right, lengths // LIMB + 1]).T.copy()
        exps = low[left] + low[right] + low[-1]
        exp = int(exps.min())
        shifts, ends = exps - exp, pairs[:, 2].cumsum()
        count = int((lengths + shifts).max() + rows.bit_length()) // LIMB + 1
        brief = int(ends[-1]) * rows * self.m < _BRIEF
        # With codes and few rows, the time goes into passes over the totals, which should stay in the cache.
        most = min(max(8 * rows, _CACHED_TOTALS), _MOST_TOTALS) if self.coded else _MOST_TOTALS
        parts = int(ends[-1]) * self.m // most + 1
        if not brief and rows <= _ROWS_PER_TASK:  # only the batches can keep the threads equally busy
            parts += -parts % min(current().threads, 4)
        number = (ends - 1) * parts // ends[-1]  # of each pair's batch
        edges = [0, *((number[1:] > number[:-1]).nonzero()[0] + 1).tolist(), len(pairs)]
        batches = list(map(slice, edges, edges[1:]))
        if count > MOST_LIMBS:  # most limbs would be zeros, since one exponent must serve all entries
            ints = np.empty((self.m, len(pairs)), dtype=object)

            def work(batch: slice) -> None:
                part = self._batch(pairs[batch], shifts[batch] % LIMB, brief)
                ints[:, batch] = limbs.to_integers(part) << shifts[batch] // LIMB * LIMB

            spread(work, batches, brief)
            return Dyadic(ints, exp)
        if len(batches) == 1:
            return Dyadic.in_limbs(np.ascontiguousarray(self._batch(pairs, shifts, brief)), exp)
        words = np.zeros((count, self.m, len(pairs)), dtype=np.int64)

        def fill(batch: slice) -> int:
            part = self._batch(pairs[batch], shifts[batch], brief)
            words[: len(part), :, batch] = part
            return len(part)

        return Dyadic.in_limbs(words[: max(spread(fill, batches, brief))], exp)

    def _batch(self, pairs: Ints, shifts: Ints, brief: bool) -> Limbs:
        """The (limbs, m, pairs) sums of some pairs, each times 2^shift."""
        starts = range(0, len(self.bits), _ROWS_PER_TASK)
        parts = spread(lambda start: self._totals(pairs, start), starts, brief)
        totals, *bins = (reduce(add, each) for each in zip(*parts, strict=True))
        if bins:
            totals = np.concatenate([transformed(bins[0]).T, totals], axis=1)
        counts = pairs[:, 2]
        owner = np.arange(len(pairs)).repeat(counts)
        place = np.arange(len(owner)) + (shifts // LIMB + counts - counts.cumsum())[owner]
        low, high = limbs.cut(totals, (shifts % LIMB)[owner, None])
        raw = np.zeros((place.max() + 3, len(pairs), self.m), dtype=np.int64)
        raw[place + 1, owner] = high
        raw[place, owner] += low
        return limbs.tidy(raw).transpose(0, 2, 1)

    def _totals(self, pairs: Ints, first: int) -> tuple[Ints, ...]:
        """For each limb of each pair and each sign row, the sum over a task's rows; then the codes' bins."""
        bits, lines = self.bits[first : first + _ROWS_PER_TASK], int(pairs[:, 2].sum())
        # Buckets are faster than BLAS, but only as machine code.
        bucketed = len(bits) >= _LEAST_BUCKETED and is_machine_code(multiply)
        most = MOST_ROWS // 2 if bucketed else min(max(_BLOCK_LIMBS // lines, 256), MOST_ROWS)
        block = math.ceil(len(bits) / math.ceil(len(bits) / most))
        job = new_job(self.low, self.span, pairs, block)
        out = aligned((8 if bucketed else lines, len(job.carry)))
        if bucketed:
            out[:] = 0.0  # the last eight lines may not all be written
        coded = self.coded and self.coded[first : first + _ROWS_PER_TASK]
        bins, m = (Bins(coded, lines), self.m - coded.size) if coded else (None, self.m)
        totals = np.zeros((lines, -(-m // 16) * 16 if bucketed else m), dtype=np.int64)
        for start in range(0, len(bits), block):
            rows = np.ascontiguousarray(bits[start : start + block].T)
            row = self.first_row + first + start
            signs = self.signs(row, row + rows.shape[1])
            places = coded.codes[start : start + block] if coded else _NO_PLACES
            codes = sign_codes(signs) if bucketed else _NO_CODES
            multiply(job, rows, out, codes, totals, places, bins.open if bins else _NO_BINS)
            if not bucketed:
                totals += (out[:, : len(signs)] @ signs.astype(np.float64, copy=False)).astype(np.int64)
                if bins:
                    bins.add(out[:, : len(signs)], places)
            if bins:
                bins.end_block()
        return (totals[:, :m], bins.totals()) if bins else (totals[:, :m],)
