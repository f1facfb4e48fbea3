"""Random signs and the order that breaks ties, as pure functions of the seed.

The bits that these functions give must never change: stored sums and published results depend on them.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.tables.labels import is_plain, is_whole, spell_labels

Counters = NDArray[np.uint64]
Signs = NDArray[np.int8]
Bits = NDArray[np.uint8]  # 1 stands for the sign −1
PILOTS = 16
_SPREAD_CODES = 64
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class RowSigns:
    """The signs of some rows, made a range of rows at a time."""

    seed: int
    source: str  # empty for groups, which span sources
    counters: Counters  # each row's number, or its group's counter
    m: int
    balanced: bool = False
    given: Floats | None = None  # (rows, m − 1)

    def ranked(self, start: int, stop: int) -> Signs:
        """(rows, m). Column 0 is all ones."""
        return _as_signs(self._ranked_bits(slice(start, stop)))

    def pilots(self, start: int, stop: int) -> Signs:
        """(rows, PILOTS), independent of the ranked signs of every kind."""
        return _as_signs(self._pilot_bits(slice(start, stop)))

    def ranked_then_pilots(self, start: int, stop: int) -> Signs:
        part = slice(start, stop)
        return _as_signs(np.concatenate([self._ranked_bits(part), self._pilot_bits(part)], axis=1))

    @cached_property
    def codes(self) -> Ints:
        return balanced_codes(self.seed, self.source, self.counters, self.m)

    def _ranked_bits(self, part: slice) -> Bits:
        if self.given is not None:
            bits = np.zeros((len(self.given[part]), self.m), dtype=np.uint8)
            bits[:, 1:] = self.given[part] < 0
            return bits
        if self.balanced:
            return np.bitwise_count(self.codes[part, None] & np.arange(self.m)) & np.uint8(1)
        return _drawn_bits(self.seed, self.source, self.counters[part], self.m)

    def _pilot_bits(self, part: slice) -> Bits:
        return _bits(_key(b"pilots", self.seed, self.source), self.counters[part], PILOTS)


def draw_signs(seed: int, source: str, counters: Counters, m: int) -> Floats:
    """The (rows, m) independent signs of the rows, or groups, with these counters. Column 0 is all ones."""
    return _as_signs(_drawn_bits(seed, source, counters, m)).astype(np.float64)


def balanced_codes(seed: int, source: str, counters: Counters, m: int) -> Ints:
    """A code below m = 2^k for each counter. Its sign in row j is −1 where j & code has an odd bit count."""
    codes = (_words(_key(b"codes", seed, source), counters, 1)[:, 0] & np.uint64(m - 1)).view(np.int64)
    early = counters < _SPREAD_CODES
    if early.any():
        numbers = counters[early].astype(np.int64)
        codes[early] = np.array(_spread_codes(seed, source, m, int(numbers.max()) + 1))[numbers]
    return codes


@lru_cache(maxsize=64)
def _spread_codes(seed: int, source: str, m: int, count: int) -> tuple[int, ...]:
    """The first codes, each drawn again until it is affinely independent of the k before it.

    Any k + 1 rows in a run then make all m sign rows differ, even up to a change of sign, so that no two
    always tie. Plain random codes often fail at that on a short table.
    """
    key, k = _key(b"codes", seed, source), m.bit_length() - 1
    codes: list[int] = []
    for counter in range(count):
        basis: list[int] = []
        for code in codes[-k:]:
            basis.append(_reduced(code | m, basis))
        tries = 8
        while len(codes) == counter:
            words = _words(key, np.array([counter], dtype=np.uint64), tries)[0].tolist()
            codes += [word % m for word in words if _reduced(word % m | m, basis)][:1]
            tries *= 2
    return tuple(codes)


def _reduced(vector: int, basis: list[int]) -> int:
    """Zero exactly when the vector of bits is a sum of some of the basis."""
    for other in basis:
        vector = min(vector, vector ^ other)
    return vector


def wins_ties(seed: int, m: int, balanced: bool = False) -> Bools:
    """For j = 1..m−1: does Z_j rank above Z_0 when the two are equal?"""
    if balanced:
        return np.ones(m - 1, dtype=np.bool_)  # a drawn order would be right only on average over seeds
    ranks = _words(_key(b"ties", seed, ""), np.arange(m, dtype=np.uint64), 1)[:, 0]
    return ranks[1:] > ranks[0]  # no two are equal, since the mixing is one to one


def group_counters(labels: NDArray[Any]) -> tuple[Counters, bool]:
    """A counter for each label that depends on that label alone, so that all chunks and shards agree.

    Also whether all are whole numbers or plain text, whose counters are those of the first release.
    """
    if labels.dtype.kind in "iu":
        return labels.astype(np.uint64), True
    spellings, places = spell_labels(labels)
    if "" in spellings:
        row = np.argmax(np.array([not spelling for spelling in spellings])[places])
        raise ValueError(f"a group label is missing at row {row} (counting from 0)")
    counters = np.fromiter(map(_group_counter, spellings), dtype=np.uint64, count=len(spellings))
    return counters[places], all(map(is_plain, spellings))


def _group_counter(spelling: str) -> int:
    if spelling in ("false", "true"):
        return int(spelling == "true")
    if is_whole(spelling):
        return int(spelling) % 2**64
    digest = hashlib.blake2b(spelling.encode("utf-8", "surrogatepass"), digest_size=8, person=b"group")
    return int.from_bytes(digest.digest(), "little")


def _drawn_bits(seed: int, source: str, counters: Counters, m: int) -> Bits:
    bits = _bits(_key(b"signs", seed, source), counters, m)
    bits[:, 0] = 0
    return bits


def _bits(key: Counters, counters: Counters, count: int) -> Bits:
    words = _words(key, counters, (count + 63) // 64)
    return np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=count, bitorder="little")


def _as_signs(bits: Bits) -> Signs:
    return 1 - 2 * bits.view(np.int8)


def _key(purpose: bytes, seed: int, source: str) -> Counters:
    message = f"{seed}:{source}".encode("utf-8", "surrogatepass")
    digest = hashlib.blake2b(message, digest_size=16, person=purpose).digest()
    return np.frombuffer(digest, dtype="<u8").astype(np.uint64)


def _words(key: Counters, counters: Counters, count: int) -> Counters:
    rows = _mix(key[0] + counters * _GOLDEN)
    blocks = _mix(key[1] + np.arange(count, dtype=np.uint64) * _GOLDEN)
    return _mix(rows[:, None] ^ blocks)


def _mix(state: Counters) -> Counters:
    """SplitMix64's output function (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
