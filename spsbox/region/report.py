"""Reports as text and as HTML. A printed bound is rounded so that it still holds."""

from __future__ import annotations

import html
import math
import textwrap
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

from spsbox.interval.dyadic import exact

_DIGITS_OF_WIDTH = 5
_LINE = 88


class Report(NamedTuple):
    title: str
    model: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    paragraphs: list[str]


def format_interval(lo: float, hi: float, inward: bool = False) -> tuple[str, str]:
    """Decimals that enclose [lo, hi], or lie within it, with enough digits to show its width."""
    place = _last_place(lo, hi)
    down, up = (ROUND_CEILING, ROUND_FLOOR) if inward else (ROUND_FLOOR, ROUND_CEILING)
    return _decimal(lo, place, down), _decimal(hi, place, up)


def format_share(count: int, total: int) -> str:
    """Rounded up, to as many places as tell one count from the next."""
    places = len(str(total - 1))
    return f"{Decimal(-(-count * 10**places // total)).scaleb(-places):f}"


def format_p_value(upper: float, attained: float, m: int) -> str:
    return f"{'≤ ' * bool(attained < upper)}{format_share(round(upper * m), m)}"


def as_text(report: Report) -> str:
    table = [report.header, *report.rows]
    widths = [max(len(row[column]) for row in table) for column in range(len(report.header))]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in table
        if any(row)
    ]
    model, *prose = [
        textwrap.fill(text, _LINE, break_on_hyphens=False, break_long_words=False)
        for text in (report.model, *report.paragraphs)
    ]
    return "\n\n".join([f"{report.title}\n{model}", *(["\n".join(lines)] if report.rows else []), *prose])


def as_html(report: Report) -> str:
    def cells(tag: str, row: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    table = f"<table><thead>{cells('th', report.header)}</thead><tbody>"
    table += "".join(cells("td", row) for row in report.rows) + "</tbody></table>"
    prose = "".join(f"<p>{html.escape(text)}</p>" for text in report.paragraphs)
    title = f"<p><b>{html.escape(report.title)}</b><br>{html.escape(report.model)}</p>"
    body = f"{title}{table if report.rows else ''}{prose}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'  # a $ in a name is not mathematics


def interval_cells(estimate: float, lo: float, hi: float) -> tuple[str, str, str]:
    return _decimal(estimate, _last_place(lo, hi), ROUND_HALF_EVEN), *format_interval(lo, hi)


def _last_place(lo: float, hi: float) -> int | None:
    """The power of ten at which to round; None for "by the number's own size"."""
    if not (math.isfinite(lo) and math.isfinite(hi)):
        return None
    largest = max(_exact_decimal(lo).copy_abs(), _exact_decimal(hi).copy_abs()).adjusted()
    width = Context(prec=20).subtract(_exact_decimal(hi), _exact_decimal(lo))
    return max(width.adjusted() - _DIGITS_OF_WIDTH + 1, largest - 16) if width else largest - 16


def _exact_decimal(value: float) -> Decimal:
    fraction = exact(value)
    return Context(prec=1100).divide(Decimal(fraction.numerator), Decimal(fraction.denominator))


def _decimal(value: float, place: int | None, rounding: str) -> str:
    if not math.isfinite(value):
        return "none" if math.isnan(value) else "inf" if value > 0 else "-inf"
    number = _exact_decimal(value)
    place = number.adjusted() - 5 if place is None else max(place, number.adjusted() - 16)
    rounded = number.quantize(Decimal((0, (1,), place)), rounding, Context(prec=40))
    if not rounded:
        return "0"
    if rounded == number:
        rounded = rounded.normalize(Context(prec=40))
    return f"{rounded:f}" if -6 <= rounded.adjusted() < 15 else f"{rounded:e}"
