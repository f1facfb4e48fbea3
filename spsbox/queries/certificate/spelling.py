"""Exact numbers as a certificate spells them."""

import json
from fractions import Fraction
from typing import Any

from spsbox.verify import MOST_DIGITS

_MOST_BITS = int(3.32 * MOST_DIGITS)


class TooLong(ValueError):
    """The checker would refuse the number."""


def is_short(value: Fraction | int) -> bool:
    return max(abs(value.numerator), value.denominator).bit_length() <= _MOST_BITS


def spelled(value: Fraction | int) -> int | str:
    if not is_short(value):
        raise TooLong(f"a certificate cannot hold numbers of more than {MOST_DIGITS} digits")
    return int(value) if value.denominator == 1 else f"{value.numerator}/{value.denominator}"


def json_text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
