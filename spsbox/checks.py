"""Checks on what callers pass in, and the limits on a problem's size."""

import contextlib
import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from spsbox.interval.dyadic import Floats, exact, has_flushed, round_nearest
from spsbox.text import quoted

MAX_PARAMETERS = 300
MAX_M = 100_000
MAX_ENTRIES = 10_000_000  # m (n + 1)(n + 2) / 2, the count of numbers in the sums
DEFAULT_LEVEL = 0.95
LEAST_WEIGHT = 1e-6  # of a focus, whose rounding errors grow as its inverse
DEFAULT_M = 100
BALANCED_M = 1024
NORMS = ("whitened", "plain")


def whole_number(value: Any, name: str, least: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if least is not None and int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def share(value: Any, name: str) -> float:
    if not positive(value, name) <= 1:
        raise ValueError(f"{name} is a share, so it must be at most 1, not {value!r}")
    return float(value)


def as_array(values: Any) -> np.ndarray:
    if hasattr(type(values), "toarray"):  # sparse
        return np.asarray(values.toarray())
    is_arrow = hasattr(type(values), "to_pylist")  # whose to_numpy refuses to copy
    return np.asarray(values.to_numpy() if hasattr(type(values), "to_numpy") and not is_arrow else values)


def focus_weight(value: Any) -> float:
    if share(value, "weight") < LEAST_WEIGHT:
        raise ValueError(f"weight must be at least {LEAST_WEIGHT:g}, not {value}")
    return float(value)


def as_floats(values: Any, name: str) -> Floats:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; drop those rows first")
    try:
        array = as_array(values)
        if array.dtype.kind in "mM":
            raise ValueError("it holds dates or durations; convert them, say to days since a start")
        if array.dtype.kind == "c":
            raise ValueError("it holds complex numbers")
        if array.dtype.kind in "OUST" and not set(map(type, array.flat)) <= {float, int, bool, Decimal}:
            cells = map(_cell, array.ravel().tolist(), np.ndindex(array.shape))
            return np.fromiter(cells, np.float64, array.size).reshape(array.shape)
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def _cell(value: Any, place: tuple[int, ...]) -> float:
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    # Python reads the label 1_2 as 12, and NumPy would turn a date into a count of its own unit.
    is_label = isinstance(value, str | bytes) and "_" in str(value)
    if not is_label and not isinstance(value, np.datetime64 | np.timedelta64 | np.complexfloating):
        with contextlib.suppress(TypeError, ValueError):
            return float(value)
    raise ValueError(f"{quoted(str(value))}{_at(place)} is not a number")


def _at(place: Sequence[int]) -> str:
    where = ", ".join(f"{axis} {index}" for axis, index in zip(("row", "column"), place, strict=False))
    return f" at {where} (counting from 0)" if where else ""


def finite(values: Any, name: str) -> Floats:
    array = as_floats(values, name)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        kind = "NaN (a missing value)" if np.isnan(np.atleast_1d(array)[tuple(place)]) else "infinity"
        raise ValueError(f"{name} must be finite, but has {kind}{_at(place)}")
    return array


def vectors(values: Any, n: int, name: str) -> tuple[Floats, bool]:
    """A (k, n) array from one vector or several, and whether it was one."""
    array = finite(values, name)
    if array.ndim == 0 and n == 1:
        array = array.reshape(1)
    if array.ndim not in (1, 2) or array.shape[-1] != n:
        raise ValueError(
            f"{name} must have shape ({n},) or (k, {n}), one value for each parameter, not {array.shape}"
        )
    return array.reshape(-1, n), array.ndim == 1


def check_size(n: int, m: int, instruments: int = 0) -> None:
    count = f"{n:,} parameters" + (f" and {instruments:,} instruments" if instruments else "")
    n += instruments
    if n > MAX_PARAMETERS:
        raise ValueError(f"the model has {count}; the limit is {MAX_PARAMETERS}")
    if m > MAX_M:
        raise ValueError(f"m is {m:,}; the limit is {MAX_M:,}")
    if m * (n + 1) * (n + 2) // 2 > MAX_ENTRIES:
        raise ValueError(
            f"m = {m:,} with {count} needs sums of more than {MAX_ENTRIES:,} numbers, the limit; "
            f"m can be at most {2 * MAX_ENTRIES // ((n + 1) * (n + 2)):,}"
        )


def check_numbering(source: Any, first_row: Any) -> None:
    if not isinstance(source, str):
        raise ValueError(f"source must be a string, not {source!r}")
    if whole_number(first_row, "first_row", 0) >= 2**62:
        raise ValueError(f"first_row must be below 2^62, not {first_row}")


def choose_m(m: int | None, balanced: bool = False, signs: Any = None) -> int:
    """The count of sign rows: as given, as the caller's own signs fix it, or the default of its kind."""
    if not isinstance(balanced, bool | np.bool_):
        raise ValueError(f"balanced must be True or False, not {balanced!r}")
    if signs is not None:
        if balanced:
            raise ValueError("balanced signs are drawn from the seed, so they cannot go with your own signs")
        shape = signs.shape if hasattr(signs, "shape") else as_floats(signs, "signs").shape
        if len(shape) != 2 or shape[1] == 0:
            raise ValueError(f"signs must have shape (rows, m − 1), not {shape}")
        if m is not None and m != shape[1] + 1:
            raise ValueError(f"signs has {shape[1]} columns, which makes m = {shape[1] + 1}, not {m}")
        return int(shape[1]) + 1
    if m is None:
        return BALANCED_M if balanced else DEFAULT_M
    m = whole_number(m, "m", 2)
    if balanced and m & (m - 1):
        above = 1 << m.bit_length()
        raise ValueError(
            f"balanced signs need an m that is a power of two, such as {above // 2} or {above}, not {m}"
        )
    return m


def level_of(m: int, q: int) -> float:
    """1 − q/m as the nearest double, so that it equals the level asked for in any rounding mode."""
    return round_nearest(Fraction(m - q, m))


def choose_m_q(level: float | None, m: int | None, q: int | None, balanced: bool = False) -> tuple[int, int]:
    """Fill in what was left out. A level alone takes the smallest m ≥ 100 that gives it exactly.

    With balanced signs, a level is rounded up to the next 1 − q/m.
    """
    if m is not None or balanced:
        m = choose_m(m, balanced)
    if q is not None:
        if level is not None:
            raise ValueError("give either a level or q, not both")
        m, q = m or DEFAULT_M, whole_number(q, "q", 1)
        if q >= m:
            raise ValueError(f"q must be less than m, but q = {q} and m = {m}")
        return m, q
    asked = f"the default level, {DEFAULT_LEVEL}," if level is None else f"level {level}"
    level = DEFAULT_LEVEL if level is None else level
    if isinstance(level, bool) or not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95, not {level!r}")
    if balanced and m is not None:
        q = int((1 - exact(float(level))) * m)
        if q == 0:
            raise ValueError(f"{asked} is above 1 − 1/m for m = {m}; give a lower level, or a larger m")
        return m, q
    miss = 1 - Fraction(float(level)).limit_denominator(MAX_M)
    slack = 1e-7 if isinstance(level, np.float32) else 1e-14
    if abs(1 - miss - level) > slack or not 0 < miss < 1:
        raise ValueError(f"no m up to {MAX_M:,} gives level {level} exactly; round it, or give m and q")
    if m is None:
        m = -(-DEFAULT_M // miss.denominator) * miss.denominator
    if m % miss.denominator:
        raise ValueError(
            f"{asked} is not 1 − q/m for any q with m = {m} (saved sums and given signs fix m); "
            f"give q or another level, or use an m that is a multiple of {miss.denominator}"
        )
    return m, int(miss * m)


def search_box(search: Any, n: int) -> Floats | None:
    """An (n, 2) box, or None where it restricts nothing. One pair stands for all; None is an open side."""
    if search is None:
        return None
    box = as_floats(search, "the search box")
    if box.shape not in ((n, 2), (2,)):
        raise ValueError(
            f"the search box must have shape ({n}, 2), a (lo, hi) for each parameter, not {box.shape}"
        )
    is_open = np.vectorize(lambda side: side is None)(as_array(search))
    box = np.array(np.broadcast_to(np.where(is_open, (-np.inf, np.inf), box), (n, 2)))
    for axis, (lo, hi) in enumerate(box):
        if np.isnan(lo) or np.isnan(hi):
            raise ValueError(f"the search box has NaN for parameter {axis + 1} of {n}")
        if lo == np.inf or hi == -np.inf or (np.isfinite([lo, hi]).all() and exact(lo) > exact(hi)):
            raise ValueError(f"the search box is reversed for parameter {axis + 1} of {n}: from {lo} to {hi}")
    if has_flushed(box):
        raise ValueError(
            "the search box has a subnormal side, but another library has set this process to flush "
            "subnormals to zero; use 0 or a larger value"
        )
    return box if np.isfinite(box).any() else None
