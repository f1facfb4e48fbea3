"""Colours, and text that stays text.

The hues are Okabe and Ito's, which colour-blind readers can tell apart. For grey print, inside, undecided
and outside also differ in lightness, and overlaid series in their dashes and markers.
"""

from __future__ import annotations

import textwrap
from decimal import ROUND_CEILING, Context, Decimal
from functools import cache
from typing import Any, NamedTuple

from matplotlib import font_manager

from spsbox.text import printable

INSIDE, UNDECIDED, OUTSIDE = "#0072B2", "#F2B134", "white"
INK, FAINT = "#222222", "#B5B5B5"
FONT_SIZE, SMALL_FONT_SIZE = 10.0, 8.5


class Series(NamedTuple):
    colour: str
    dashes: Any
    marker: str


SERIES = (
    Series("#0072B2", "-", "o"),
    Series("#D55E00", (0, (5, 1.5)), "s"),
    Series("#009E73", (0, (1.2, 1.2)), "D"),
    Series("#CC79A7", (0, (6, 1.5, 1.2, 1.5)), "^"),
    Series("#56B4E9", (0, (2.5, 2.5)), "v"),
    Series("#555555", (0, (9, 2)), "P"),
)
# Levels of one region are nested, so shades of one hue suit them, the darkest for the innermost.
SHADES = ("#08306B", "#0B5BA0", "#1F7CBF", "#3E97D1", "#56B4E9", "#7CC4EC")


def literal(text: str, size: float = FONT_SIZE) -> dict[str, Any]:
    """Properties under which `$`, `_` and `\\` are not markup: `ax.set_xlabel(name, **literal(name))`."""
    properties: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": size}
    if others := dict.fromkeys(filter(None, map(_family_with, _beyond_default_font(text)))):
        properties["fontfamily"] = [*font_manager.FontProperties().get_family(), *others]
    return properties


def legible(name: object) -> str:
    """The name with control codes, and letters that no installed font has, spelled as escapes."""
    text = printable(name)
    for letter in _beyond_default_font(text):
        if _family_with(letter) is None:
            text = text.replace(letter, ascii(letter)[1:-1])
    return text


def fitted(name: object, inches: float, lines: int = 3, size: float = FONT_SIZE) -> str:
    """The legible name, wrapped to a width. Too long a name loses its middle."""
    text, width = legible(name), max(int(inches * 72 / (0.6 * size)), 8)
    if len(text) <= width:
        return text
    wrapped = textwrap.wrap(text, width, break_on_hyphens=False)
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = ["…" + text[1 - width :]]
    return "\n".join(wrapped)


def percent(level: float) -> str:
    """Rounded down if it is long, as the levels of balanced signs are."""
    rest = Context(prec=4, rounding=ROUND_CEILING).plus(100 - Decimal(f"{100 * level:.12g}"))
    return f"{(100 - rest).normalize():f}%"


def _beyond_default_font(text: str) -> list[str]:
    if text.isascii():
        return []
    path = font_manager.findfont(font_manager.FontProperties())
    return sorted(letter for letter in set(text) if not letter.isascii() and not _has_glyph(path, letter))


def _has_glyph(path: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # a font that was removed or damaged since matplotlib listed it
        return False


@cache
def _family_with(letter: str) -> str | None:
    for font in font_manager.fontManager.ttflist:
        if font.style == "normal" and "Last Resort" not in font.name and _has_glyph(font.fname, letter):
            return font.name
    return None
