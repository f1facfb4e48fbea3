"""Results as text and as HTML. A printed bound is rounded so that it still holds."""

from __future__ import annotations

import html
import math
import textwrap
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

from spsbox.interval.dyadic import exact
from spsbox.io.text_out import printable
from spsbox.sps.results import Bounds, Box, Paving, Result

_DIGITS_OF_WIDTH = 5
_LINE = 88


class _Report(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    paragraphs: list[str]


def format_interval(lo: float, hi: float) -> tuple[str, str]:
    """Decimals that enclose [lo, hi], with enough digits to show its width."""
    place = _last_place(lo, hi)
    return _decimal(lo, place, ROUND_FLOOR), _decimal(hi, place, ROUND_CEILING)


def as_text(result: Result, with_notes: bool = True) -> str:
    report = _report(result, with_notes)
    table = [report.header, *report.rows]
    widths = [max(len(row[column]) for row in table) for column in range(len(report.header))]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in table
        if any(row)
    ]
    prose = [
        textwrap.fill(text, _LINE, break_on_hyphens=False, break_long_words=False)
        for text in report.paragraphs
    ]
    return "\n\n".join([report.title, *(["\n".join(lines)] if report.rows else []), *prose])


def as_html(result: Result) -> str:
    report = _report(result, with_notes=True)

    def cells(tag: str, row: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    table = f"<table><thead>{cells('th', report.header)}</thead><tbody>"
    table += "".join(cells("td", row) for row in report.rows) + "</tbody></table>"
    prose = "".join(f"<p>{html.escape(text)}</p>" for text in report.paragraphs)
    body = f"<p><b>{html.escape(report.title)}</b></p>{table if report.rows else ''}{prose}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'  # a $ in a name is not mathematics


def _report(result: Result, with_notes: bool) -> _Report:
    level = f"{100 * result.level:.10g}%"
    title = (
        f"{level} SPS confidence region: {result.rows:,} row{'s' * (result.rows != 1)}, m = {result.m}, "
        f"q = {result.q}, {result.norm} norm, seed {result.seed}"
    )
    assumption = (
        f"The region holds the true parameters with probability exactly {level}, provided that the model is "
        "right and the noises of the rows (or groups) are independent and symmetric about zero."
    )
    header: tuple[str, ...]
    if isinstance(result, Paving):
        header, rows = ("", ""), _paving_rows(result)
        subject = "the region" if result.projection is None else "the region's projection"
        promise = (
            f"Guaranteed, rounding errors included: the inner boxes lie in {subject}, and the inner and "
            "boundary boxes together hold all of it."
        )
    else:
        assert isinstance(result, Bounds)
        header = ("parameter" if isinstance(result, Box) else "", "estimate", "lower", "upper")
        rows = _interval_rows(result)
        promise = (
            "Guaranteed, rounding errors included: these intervals hold the whole region, so all of them "
            f"hold together with probability at least {level}."
        )
    status = {
        "converged": "Status: converged.",
        "budget": "Status: budget (valid, but looser than asked).",
        "empty": "Status: empty.",
    }[result.status]
    paragraphs = [status, assumption] if result.status == "empty" else [f"{status} {promise}", assumption]
    paragraphs += [printable(note) for note in result.notes if with_notes]
    return _Report(title, header, [] if result.status == "empty" else rows, paragraphs)


def _interval_rows(result: Bounds) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, estimate, (lo, hi) in zip(result.names, result.estimate, result.outer, strict=True):
        rows.append(
            (
                printable(name),
                _decimal(estimate, _last_place(lo, hi), ROUND_HALF_EVEN),
                *format_interval(lo, hi),
            )
        )
    return rows


def _paving_rows(result: Paving) -> list[tuple[str, ...]]:
    lower, upper = format_interval(*result.volume)
    return [
        ("parameters", ", ".join(printable(name) for name in result.names)),
        ("frame", "axes" if result.transform is None else "whitened"),
        ("inner boxes", f"{len(result.inner):,}"),
        ("boundary boxes", f"{len(result.boundary):,}"),
        ("volume at least", lower),
        ("volume at most", upper),
        ("gap", f"{result.gap:.3g}"),
    ]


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
