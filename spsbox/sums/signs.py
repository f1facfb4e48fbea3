"""Random signs and the order that breaks ties, as pure functions of the seed.

The bits that these functions give must never change: stored sums and published results depend on them.
"""

import hashlib
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.dyadic import Bools, Floats

Counters = NDArray[np.uint64]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def draw_signs(seed: int, source: str, counters: Counters, m: int) -> Floats:
    """The (rows, m) signs of the rows, or groups, with these counters. Column 0 is all ones."""
    words = _words(_key(b"signs", seed, source), counters, (m + 63) // 64)
    bits = np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=m, bitorder="little")
    bits[:, 0] = 0
    return (1 - 2 * bits.view(np.int8)).astype(np.float64)


def wins_ties(seed: int, m: int) -> Bools:
    """For j = 1..m−1: does Z_j rank above Z_0 when the two are equal?"""
    ranks = _words(_key(b"ties", seed, ""), np.arange(m, dtype=np.uint64), 1)[:, 0]
    return ranks[1:] > ranks[0]  # no two are equal, since the mixing is one to one


def group_counters(labels: NDArray[Any]) -> Counters:
    """A counter for each label that depends on that label alone, so that all chunks and shards agree."""
    if labels.dtype.kind in "iub":
        return labels.astype(np.uint64)
    values = labels.astype(str).tolist() if labels.dtype.kind in "mM" else labels.tolist()
    counters = {label: _group_counter(label) for label in set(values)}
    return np.fromiter((counters[label] for label in values), dtype=np.uint64, count=len(values))


def _group_counter(label: object) -> int:
    """7, 7.0 and " 7" are one group, however a file or a frame spells them."""
    text = str(int(label) if isinstance(label, numbers.Integral) else label).strip()
    if label is None or text in ("", "nan", "NaT", "<NA>"):
        raise ValueError("a group label is missing")
    whole, _, decimals = text.partition(".")
    if whole.isascii() and whole.removeprefix("-").isdigit() and len(whole) < 40 and not decimals.strip("0"):
        return int(whole) % 2**64
    digest = hashlib.blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8, person=b"group")
    return int.from_bytes(digest.digest(), "little")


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
