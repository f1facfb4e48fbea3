"""Exact arrays of binary fractions, and the ways between them and doubles.

Doubles are taken apart and put together by their bits, so no FPU mode can change a result.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
BigInts = NDArray[Any]  # dtype object, holding Python integers

LEAST = -(2**24)  # stands for the exponent of zero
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


@dataclass(frozen=True, eq=False)
class Dyadic:
    """The array `ints` × 2^`exp`. Its +, −, × and @ are exact."""

    ints: BigInts
    exp: int = 0

    @classmethod
    def of(cls, values: ArrayLike, shift: ArrayLike = 0) -> Dyadic:
        """Finite doubles times 2^shift."""
        ints, exps = split(np.atleast_1d(values))
        used = ints != 0
        if not used.any():
            return cls(ints.astype(object))
        spare = np.where(used, np.bitwise_count((ints & -ints) - 1), 0)
        exps = exps + spare + np.asarray(shift)
        exp = int(exps[used].min())
        return cls((ints >> spare).astype(object) << np.where(used, exps - exp, 0), exp)

    @classmethod
    def zeros(cls, *shape: int) -> Dyadic:
        return cls(np.zeros(shape, dtype=object))

    @classmethod
    def join(cls, parts: list[Dyadic], axis: int) -> Dyadic:
        exp = min(part.exp for part in parts)
        return cls(np.concatenate([part.in_units(exp) for part in parts], axis=axis), exp)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.ints.shape)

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
        return Dyadic(np.asarray(self.ints @ other.ints, dtype=object), self.exp + other.exp)

    def in_units(self, exp: int) -> BigInts:
        """The integers that give this array at an exponent no greater than its own."""
        return self.ints if exp == self.exp else self.ints << (self.exp - exp)

    def shifted(self, shift: ArrayLike) -> Dyadic:
        """Times 2^shift, element by element."""
        shifts = np.asarray(shift)
        least = int(shifts.min()) if shifts.size else 0
        return Dyadic(self.ints << (shifts - least) if shifts.ndim else self.ints, self.exp + least)

    def magnitudes(self) -> Ints:
        """For each element the least e with |element| < 2^e; LEAST for a zero."""
        lengths = np.asarray(_bit_length(self.ints), dtype=np.int64)
        return np.where(lengths > 0, lengths + self.exp, LEAST)

    def magnitude(self) -> int:
        """The least e with every |element| < 2^e; 0 if all are zero."""
        largest = int(abs(self.ints).max(initial=0))
        return largest.bit_length() + self.exp if largest else 0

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
        significands, lengths = np.frexp(leading)
        return significands, np.where(lengths > 0, lengths + exps, LEAST)


def scaled(values: Floats, shifts: ArrayLike) -> Floats:
    """values × 2^shifts, for shifts that may be vastly negative."""
    with np.errstate(under="ignore"):
        return np.ldexp(values, np.maximum(shifts, -5000).astype(np.int32))


def identity(size: int) -> BigInts:
    return np.eye(size, dtype=np.int64).astype(object)


@cache
def upper_triangle(size: int) -> tuple[Ints, Ints]:
    return np.triu_indices(size)


def exponent_of(value: float) -> int:
    """The least e with |value| < 2^e; 0 for zero."""
    return math.frexp(value)[1]
