"""One spelling for each label, whatever type, unit or file it comes in.

Two spellings of one group would give its rows different signs, which voids the level. Two groups under one
spelling only share their signs, which keeps it. So where a text could be read either way, it is read as the
number, date or time that it looks like. Signs follow from these spellings, so they must never change.
"""

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsbox.tables.fpu import default_arithmetic
from spsbox.text import quoted

_DAY = 86_400
_SPREADSHEET_ZEROS = ("1899-12-30", "1899-12-31")  # the date of a cell that holds only a time
_CLOCK = r"(?P<hours>\d\d?):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,18})?))?"
_ZONE = r" ?(?:Z|UTC|(?P<side>[+-])(?P<zone_hours>\d\d)(?::?(?P<zone_minutes>\d\d))?)"
_WHOLE = re.compile(r"(-?\d{1,39})(?:\.0*)?", re.ASCII)
# An exponent needs its sign or a point before it, since 1E3 is as likely to be a well on a plate.
_NUMBER = re.compile(r"-?(?:(?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?|\d+[eE][+-]\d+)", re.ASCII)
_MONTH = re.compile(r"(?:1[89]|2[01])\d\d-(?:0[1-9]|1[0-2])", re.ASCII)
_MOMENT = re.compile(rf"(?P<day>\d{{4}}-\d\d-\d\d)(?:[T ]{_CLOCK}(?:{_ZONE})?)?", re.ASCII)
_TIME = re.compile(_CLOCK, re.ASCII)
_DAYS = re.compile(rf"(?P<days>-?\d{{1,9}}) days?(?:,? \+?{_CLOCK})?", re.ASCII)
_ISO_DURATION = re.compile(
    r"(?P<side>-)?P(?=\d+DT|T\d)(?:(?P<days>\d{1,9})D)?T(?:(?P<hours>\d{1,9})H)?(?:(?P<minutes>\d{1,12})M)?"
    r"(?:(?P<seconds>\d{1,15}(?:\.\d{1,18})?)S)?",
    re.ASCII,
)
_UNIT_SECONDS = {"Y": 31_556_952, "M": 2_629_746, "W": 7 * _DAY, "D": _DAY, "h": 3600, "m": 60, "s": 1} | {
    unit: Fraction(1, 1000**power) for power, unit in enumerate(("ms", "us", "ns", "ps", "fs", "as"), 1)
}


def spell_labels(column: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """The spellings of a column's distinct values, and each row's place among them. "" is a missing one."""
    with default_arithmetic():
        if column.dtype.kind in "mMf":  # as Python objects, they would lose their unit or precision
            distinct, places = np.unique(column, return_inverse=True)
            return [spell(value) for value in distinct], places
        seen: dict[object, int] = {}
        try:
            places = np.array([seen.setdefault(value, len(seen)) for value in column.tolist()], dtype=np.intp)
        except TypeError:
            raise ValueError("a label must be one value, such as a number, a text or a date") from None
        return [spell(value) for value in seen], places


def spell(value: object) -> str:
    """Whole numbers and plain text keep their own spelling. A spelling is spelled as itself."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    elif isinstance(value, np.datetime64):
        value = value.astype("M8[s]") if np.datetime_data(value.dtype)[0] in ("Y", "h") else value
    elif isinstance(value, np.timedelta64 | datetime.timedelta):
        return _spell_duration(value)
    elif isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(int(value))
    elif isinstance(value, tuple):
        return str(tuple(int(text) if is_whole(text) else text for text in map(spell, value)))
    text = "" if value is None else str(value).strip()
    return "" if text in ("nan", "NaT", "<NA>") else _typed(text) or text


def on_lookalikes(labels: Iterable[object]) -> str | None:
    """A sentence on two texts such as 1.1 and 1.10: one number, but two codes if they number sections."""
    seen: dict[str, str] = {}
    for text in sorted({label.strip() for label in labels if isinstance(label, str) and "." in label}):
        if _NUMBER.fullmatch(text) and not is_whole(text) and seen.setdefault(spell(text), text) != text:
            return (
                f"the labels {quoted(seen[spell(text)])} and {quoted(text)} are the same number, and count "
                "as one. If they differ, put a letter before each label"
            )
    return None


def is_whole(spelling: str) -> bool:
    return _WHOLE.fullmatch(spelling) is not None


def is_plain(spelling: str) -> bool:
    """Is it a whole number, or a text that stands for no other kind of value?"""
    return is_whole(spelling) or _typed(spelling) is None


def _typed(text: str) -> str | None:
    """The spelling of the truth value, number, date, time or duration that the text stands for."""
    if text.lower() in ("true", "false"):
        return text.lower()
    if found := _WHOLE.fullmatch(text):
        return str(int(found[1]))
    if _NUMBER.fullmatch(text):
        return _spell_number(float(text))
    if _MONTH.fullmatch(text):
        return text + "-01"
    if found := _MOMENT.fullmatch(text):
        return _spell_moment(found)
    if (found := _TIME.fullmatch(text)) and len(found["hours"]) == 2:
        return _clock(_seconds(found))
    if found := _DAYS.fullmatch(text) or _ISO_DURATION.fullmatch(text):
        return _duration(_seconds(found) * (-1 if found.groupdict().get("side") else 1))
    return None


def _spell_number(number: float) -> str | None:
    if not math.isfinite(number):
        return None
    with np.errstate(over="ignore", under="ignore"):
        single = np.float32(number)
    # It may be a float32 that was widened on its way, and then cut to a spreadsheet's 15 digits.
    if not number.is_integer() and math.isclose(float(single), number, rel_tol=1e-14):
        number = float(str(single))
    return str(int(number)) if number.is_integer() and abs(number) < 1e38 else repr(number)


def _spell_moment(found: re.Match[str]) -> str | None:
    """In UTC, where it has a time zone. Midnight is the date alone."""
    offset = 3600 * int(found["zone_hours"] or 0) + 60 * int(found["zone_minutes"] or 0)
    days, seconds = divmod(_seconds(found) - (-offset if found["side"] == "-" else offset), _DAY)
    try:
        day = str(datetime.date.fromisoformat(found["day"]) + datetime.timedelta(days))
    except (ValueError, OverflowError):
        return None
    if day in _SPREADSHEET_ZEROS:
        return _clock(seconds)
    return f"{day}T{_clock(seconds)}" if seconds else day


def _spell_duration(value: Any) -> str:
    value = value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value)
    unit, step = np.datetime_data(value.dtype)
    count = int(value.astype(np.int64))
    return "" if np.isnat(value) else _duration(Fraction(count * step) * _UNIT_SECONDS.get(unit, 1))


def _seconds(found: re.Match[str]) -> Fraction:
    parts = found.groupdict()
    days, hours, minutes = (int(parts.get(name) or 0) for name in ("days", "hours", "minutes"))
    return _DAY * days + 3600 * hours + 60 * minutes + Fraction((parts["seconds"] or "0").replace(",", "."))


def _clock(seconds: Fraction) -> str:
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{'0' * (rest < 10)}{_decimal(rest)}" if rest else "")


def _duration(seconds: Fraction) -> str:
    return f"{'-' * (seconds < 0)}PT{_decimal(abs(seconds))}S"


def _decimal(value: Fraction) -> str:
    whole, rest = divmod(int(value * 10**18), 10**18)
    return f"{whole}.{rest:018}".rstrip("0").rstrip(".")
