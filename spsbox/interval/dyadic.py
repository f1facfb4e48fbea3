"""Exact arrays of binary fractions, and the ways between them and doubles.

Doubles are taken apart and put together by their bits, so no FPU mode can change a result.
"""

from __future__ import annotations

import math
import struct
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spsbox.interval import limbs
from spsbox.interval.limbs import Limbs
from spsbox.runtime.budget import checkpoint

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
BigInts = NDArray[Any]  # dtype object, holding Python integers

LEAST = -(2**24)  # stands for the exponent of zero
MOST_LIMBS = 12  # with more, Python's integers take less room
_LEAST_IN_LIMBS = 2048  # numbers; for fewer, Python's integers are faster
_FEW = 16  # numbers, which a loop handles faster than NumPy
_LONG_PRODUCT = 1 << 14  # multiplications
_INFINITY_BITS = 0x7FF << 52
_bit_length = np.frompyfunc(int.bit_length, 1, 1)


def split(values: ArrayLike) -> tuple[Ints, Ints]:
    """Finite doubles as integer × 2^exponent."""
    bits = np.array(values, dtype=np.float64).view(np.int64)
    biased = (bits >> 52) & 0x7FF
    size = (bits & (2**52 - 1)) | np.where(biased > 0, 2**52, 0)
    return np.where(bits < 0, -size, size), np.maximum(biased, 1) - 1075


def has_flushed(values: Floats) -> bool:
    """Is one of these a subnormal that this thread's FPU takes for zero?"""
    return bool(np.any((split(values)[0] != 0) & (values == 0)))


def exact(value: float) -> Fraction:
    """A finite double as a fraction."""
    return fraction(*parts(value))


def parts(value: float) -> tuple[int, int]:
    """`split` for one double."""
    (bits,) = struct.unpack("<q", struct.pack("<d", value))
    biased = (bits >> 52) & 0x7FF
    size = (bits & (2**52 - 1)) | (2**52 if biased else 0)
    return (-size if bits < 0 else size), (max(biased, 1) - 1075 if size else 0)


def round_up(value: Fraction) -> float:
    """The least double that is not below `value`."""
    return _to_double(value, "away" if value.numerator > 0 else "toward")


def round_down(value: Fraction) -> float:
    """The greatest double that is not above `value`."""
    return _to_double(value, "toward" if value.numerator > 0 else "away")


def round_nearest(value: Fraction) -> float:
    return _to_double(value, "nearest")


def _to_double(value: Fraction, mode: str) -> float:
    top, bottom = abs(value.numerator), value.denominator
    if top == 0:
        return 0.0
    power = top.bit_length() - bottom.bit_length()
    if (top << max(-power, 0)) < (bottom << max(power, 0)):
        power -= 1
    last_place = max(power - 52, -1074)
    bottom <<= max(last_place, 0)
    size, rest = divmod(top << max(-last_place, 0), bottom)
    if (mode == "away" and rest) or (mode == "nearest" and 2 * rest + (size & 1) > bottom):
        size += 1
    # A significand that reaches 2^53 carries into the exponent field, as it should.
    bits = min(((last_place + 1074) << 52) + size, _INFINITY_BITS - (mode == "toward"))
    result: float = struct.unpack("<d", struct.pack("<Q", bits | (value.numerator < 0) << 63))[0]
    return result


def fraction(integer: int, exponent: int) -> Fraction:
    return Fraction(integer << exponent) if exponent >= 0 else Fraction(integer, 1 << -exponent)


class Dyadic:
    """The array `ints` × 2^`exp`. Its +, −, × and @ are exact."""

    def __init__(self, ints: BigInts, exp: int = 0) -> None:
        self.ints, self.exp = ints, exp

    @staticmethod
    def in_limbs(words: Limbs, exp: int) -> Dyadic:
        """From tidy limbs, which a large array keeps until its `ints` are asked for."""
        if words.size < _LEAST_IN_LIMBS * len(words) or len(words) > 2 * MOST_LIMBS:
            return Dyadic(limbs.to_integers(words), exp)
        return _InLimbs(words, exp)

    @classmethod
    def of(cls, values: ArrayLike, shift: ArrayLike = 0) -> Dyadic:
        """Finite doubles times 2^shift."""
        values = np.array(values, dtype=np.float64, ndmin=1)
        if values.size <= _FEW and isinstance(shift, int):
            return cls._of_few(values, shift)
        ints, exps = split(values)
        used = ints != 0
        if not used.any():
            return cls(ints.astype(object))
        spare = np.where(used, np.bitwise_count((ints & -ints) - 1), 0)
        exps = exps + spare + np.asarray(shift)
        exp = int(exps[used].min())
        return cls((ints >> spare).astype(object) << np.where(used, exps - exp, 0), exp)

    @classmethod
    def _of_few(cls, values: Floats, shift: int) -> Dyadic:
        pairs = [parts(value) for value in values.ravel().tolist()]
        exp = min((power + (size & -size).bit_length() - 1 for size, power in pairs if size), default=-shift)
        ints = [size << power - exp if power >= exp else size >> exp - power for size, power in pairs]
        return cls(np.array(ints, dtype=object).reshape(values.shape), exp + shift)

    @classmethod
    def zeros(cls, *shape: int) -> Dyadic:
        return cls(np.zeros(shape, dtype=object))

    @classmethod
    def join(cls, parts: list[Dyadic], axis: int) -> Dyadic:
        exp = min(part.exp for part in parts)
        return cls(np.concatenate([part.in_units(exp) for part in parts], axis=axis), exp)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.ints.shape

    @property
    def size(self) -> int:
        return self.ints.size

    @property
    def mT(self) -> Dyadic:
        """With the last two axes swapped."""
        return Dyadic(self.ints.mT, self.exp)

    @property
    def T(self) -> Dyadic:
        return Dyadic(self.ints.T, self.exp)

    def __getitem__(self, index: Any) -> Dyadic:
        return Dyadic(np.asarray(self.ints[index], dtype=object), self.exp)

    def __neg__(self) -> Dyadic:
        return Dyadic(-self.ints, self.exp)

    def __abs__(self) -> Dyadic:
        return Dyadic(abs(self.ints), self.exp)

    def __add__(self, other: Dyadic) -> Dyadic:
        exp = min(self.exp, other.exp)
        return Dyadic(self.in_units(exp) + other.in_units(exp), exp)

    def __sub__(self, other: Dyadic) -> Dyadic:
        exp = min(self.exp, other.exp)
        return Dyadic(self.in_units(exp) - other.in_units(exp), exp)

    def __mul__(self, other: Dyadic) -> Dyadic:
        return Dyadic(self.ints * other.ints, self.exp + other.exp)

    def __matmul__(self, other: Dyadic) -> Dyadic:
        if self.size * other.size > _LONG_PRODUCT * self.shape[-1]:
            return _long_product(self, other)
        return Dyadic(np.asarray(self.ints @ other.ints, dtype=object), self.exp + other.exp)

    def as_limbs(self) -> Limbs:
        return limbs.from_integers(self.ints)

    def in_units(self, exp: int) -> BigInts:
        """The integers that give this array at an exponent no greater than its own."""
        return self.ints if exp == self.exp else self.ints << (self.exp - exp)

    def shifted(self, shift: ArrayLike) -> Dyadic:
        """Times 2^shift, element by element."""
        if isinstance(shift, int):
            return Dyadic(self.ints, self.exp + shift)
        shifts = np.asarray(shift)
        least = int(shifts.min()) if shifts.size else 0
        return Dyadic(self.ints << (shifts - least) if shifts.ndim else self.ints, self.exp + least)

    def magnitudes(self) -> Ints:
        """For each element the least e with |element| < 2^e; LEAST for a zero."""
        lengths = np.asarray(_bit_length(self.ints), dtype=np.int64)
        return np.where(lengths > 0, lengths + self.exp, LEAST)

    def magnitude(self) -> int:
        """The least e with every |element| < 2^e; 0 if all are zero."""
        largest = max(map(abs, self.ints.flat), default=0)
        return int(largest).bit_length() + self.exp if largest else 0

    def fractions(self) -> list[Fraction]:
        return [fraction(integer, self.exp) for integer in self.ints.flat]

    def to_float(self, shift: Ints | int = 0) -> Floats:
        """Times 2^shift, each element within one unit of rounding, or underflow, of its exact value."""
        significands, exps = self.approx_parts()
        return scaled(significands, exps + shift)

    def approx_parts(self) -> tuple[Floats, Ints]:
        """Each element, to within one unit of rounding, as `np.frexp` would split it; a zero gets LEAST."""
        exps: Any = np.int64(self.exp)
        try:
            leading = self.ints.astype(np.float64)
        except OverflowError:
            drop = np.maximum(np.asarray(_bit_length(self.ints), dtype=np.int64) - 128, 0)
            leading, exps = (self.ints >> drop).astype(np.float64), self.exp + drop
        return _frexp(leading, exps)


class _InLimbs(Dyadic):
    """A large array in machine words. What it does not do itself, it does on `ints`."""

    def __init__(self, words: Limbs, exp: int) -> None:
        self._words, self.exp = words, exp

    def __reduce__(self) -> tuple[Any, ...]:
        return _InLimbs, (self._words, self.exp)

    @cached_property
    def ints(self) -> BigInts:  # type: ignore[override]
        ints = limbs.to_integers(self._words)
        ints.flags.writeable = False  # a change would not reach the limbs
        return ints

    @property
    def shape(self) -> tuple[int, ...]:
        return self._words.shape[1:]

    @property
    def size(self) -> int:
        return self._words[0].size

    @property
    def T(self) -> Dyadic:
        return _InLimbs(np.moveaxis(self._words.T, -1, 0), self.exp)

    @property
    def mT(self) -> Dyadic:
        return _InLimbs(self._words.mT, self.exp)

    def __getitem__(self, index: Any) -> Dyadic:
        index = index if isinstance(index, tuple) else (index,)
        *before, last = index
        is_last_axis = len(before) == 1 and before[0] is Ellipsis
        if is_last_axis and isinstance(last, np.ndarray) and last.dtype.kind == "i":
            # A limb at a time: `take` would first copy all of a view that is not contiguous.
            words = np.empty((*self._words.shape[:-1], *last.shape), dtype=np.int64)
            for limb, taken in zip(self._words, words, strict=True):
                taken[...] = limb.take(last, axis=-1)
            return Dyadic.in_limbs(words, self.exp)
        if any(isinstance(part, np.ndarray | list | range) for part in index):
            return Dyadic.in_limbs(np.array([limb[index] for limb in self._words]), self.exp)
        return Dyadic.in_limbs(self._words[(slice(None), *index)], self.exp)

    def __neg__(self) -> Dyadic:
        return _InLimbs(-self._words, self.exp)

    def __abs__(self) -> Dyadic:
        return _InLimbs(np.abs(self._words), self.exp)

    def __add__(self, other: Dyadic) -> Dyadic:
        gap = abs(self.exp - other.exp)
        if not isinstance(other, _InLimbs) or other.shape != self.shape or gap > MOST_LIMBS * limbs.LIMB:
            return super().__add__(other)
        fine, coarse = (self, other) if self.exp <= other.exp else (other, self)
        return Dyadic.in_limbs(limbs.added(fine._words, coarse._words, gap), fine.exp)

    def as_limbs(self) -> Limbs:
        return self._words

    def approx_parts(self) -> tuple[Floats, Ints]:
        return _frexp(limbs.approx_floats(self._words), np.int64(self.exp))


def _frexp(values: Floats, exps: Any) -> tuple[Floats, Ints]:
    significands, lengths = np.frexp(values)
    return significands, np.where(lengths, lengths + exps, LEAST)


def _long_product(left: Dyadic, right: Dyadic) -> Dyadic:
    """In limbs where that pays, and with checkpoints."""
    exp, terms = left.exp + right.exp, left.shape[-1]
    if len(right.shape) > 2:
        if len(left.shape) == 2:
            return (right.mT @ left.T).mT
        return Dyadic(left.ints @ right.ints, exp)
    columns, shape = right.size // terms, left.shape[:-1] + right.shape[1:]
    is_reused = (columns >= 8 or isinstance(left, _InLimbs)) and left.size >= 8 * terms
    if is_reused and terms == right.shape[0] <= limbs.MOST_TERMS:
        a, b = left.as_limbs(), right.as_limbs()
        if max(len(a), len(b)) <= 4 * MOST_LIMBS:
            words = limbs.product(a.reshape(len(a), -1, terms), b.reshape(len(b), terms, columns))
            return Dyadic.in_limbs(words.reshape(len(words), *shape), exp)
    rows, step, parts = left.ints.reshape(-1, terms), _LONG_PRODUCT // right.size + 1, []
    for start in range(0, len(rows), step):
        checkpoint()
        parts.append(rows[start : start + step] @ right.ints)
    return Dyadic(np.concatenate(parts).reshape(shape), exp)


def scaled(values: Floats, shifts: ArrayLike) -> Floats:
    """values × 2^shifts, for shifts that may be vastly negative."""
    with np.errstate(under="ignore"):
        if isinstance(shifts, int):
            return np.ldexp(values, max(shifts, -5000))
        return np.ldexp(values, np.maximum(shifts, -5000).astype(np.int32))


def identity(size: int) -> BigInts:
    return np.eye(size, dtype=np.int64).astype(object)


@cache
def upper_triangle(size: int) -> tuple[Ints, Ints]:
    return np.triu_indices(size)


def exponent_of(value: float) -> int:
    """The least e with |value| < 2^e; 0 for zero."""
    return math.frexp(value)[1]
