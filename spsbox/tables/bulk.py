"""The plain lines of a large block, through polars. Whatever is in doubt is left to text.py."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spsbox.tables.layout import Layout
from spsbox.tables.table import Rows

_NEWLINE, _QUOTE, _SPACE = b'\n" '
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_MAYBE_COMMENT = re.compile(rb"\n[ \t]*[#%/`]")
# polars' threads keep the rounding mode they were started in. Any but the nearest misreads one of these.
_PROBES = {b"0.1": 0x3FB999999999999A, b"0.3": 0x3FD3333333333333}

Bytes = NDArray[np.uint8]


def parse_plain_lines(
    block: str, layout: Layout, numeric: list[int], labels: list[int], mark: str | None
) -> Rows | None:
    """One row per line, with a mask of the lines that were read; None if the block is not for polars."""
    data, delimiter = block.encode(errors="replace"), layout.delimiter
    if mark == delimiter or set(numeric) & set(labels) or (delimiter == " " and labels and b'"' in data):
        return None
    if mark == ",":
        data = data.translate(_SWAP_MARKS)
    if delimiter == " ":
        data = _single_spaced(data)
    chars = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(chars == _NEWLINE)
    separators = np.flatnonzero(chars == ord(delimiter))
    if b'"' in data:
        quotes = np.flatnonzero(chars == _QUOTE)
        if not _quotes_are_regular(chars, quotes, ends, ord(delimiter)):
            return None
        separators = separators[np.searchsorted(quotes, separators) % 2 == 0]
    widths = np.diff(np.searchsorted(separators, ends), prepend=0) + 1
    lengths = np.diff(ends, prepend=-1)
    width = max(layout.width, min(int(np.median(widths)), 2 * layout.width + 100))
    plain = (widths == width) & (lengths > 1)
    if any(char in data for char in b"#%/`"):
        starts = [match.start() for match in _MAYBE_COMMENT.finditer(b"\n" + data)]
        plain[np.searchsorted(ends, starts)] = False
    if mark == ",":  # polars takes "1." for a number, but "1," is none
        marks = np.flatnonzero(chars == ord("."))
        loose = marks[_is_digit(chars[marks - 1]) & ~_is_digit(chars[marks + 1])]
        plain[np.searchsorted(ends, loose)] = False
    if not plain.all():
        data = chars[np.repeat(plain, lengths)].tobytes()
    extra = list(range(layout.width, width))
    frame = _read(data, delimiter, width, numeric, labels + extra, integers=mark is None)
    if frame is None or frame.height != plain.sum():
        return None

    values = np.column_stack([frame[str(i)].to_numpy() for i in numeric]).astype(np.float64, copy=False)
    sure = np.logical_and.reduce(np.isfinite(values), axis=1)
    for i in extra:
        sure &= frame[str(i)].is_null().to_numpy()
    texts = [_labels(frame[str(i)], swapped=mark == ",") for i in labels]
    for column in texts:
        sure &= column != ""
    if 2 * sure.sum() < len(plain):
        return None
    if plain.all():
        return values, texts, sure
    at = np.maximum(np.cumsum(plain) - 1, 0)
    return values[at], [column[at] for column in texts], sure[at] & plain


def _read(
    data: bytes, delimiter: str, width: int, numeric: list[int], texts: list[int], *, integers: bool
) -> pl.DataFrame | None:
    """Cells that are no plain numbers come back as null."""
    types: dict[str, type[pl.DataType]] = dict.fromkeys(map(str, range(width)), pl.String)
    types |= dict.fromkeys(map(str, numeric), pl.Int64 if integers else pl.Float64)
    probes = b"".join(delimiter.encode().join([text] * width) + b"\n" for text in _PROBES)
    try:
        frame = pl.read_csv(
            probes + data,
            has_header=False,
            separator=delimiter,
            schema=types,
            ignore_errors=True,
        )
    except pl.exceptions.PolarsError:
        return None
    probed = frame[str(numeric[0])].head(len(_PROBES)).to_numpy()
    if not integers and probed.view(np.uint64).tolist() != list(_PROBES.values()):
        return None
    return frame.slice(len(_PROBES))


def _labels(column: pl.Series, *, swapped: bool) -> NDArray[np.object_]:
    cells = column.fill_null("").to_list()
    if swapped:
        cells = [cell.translate({ord("."): ",", ord(","): "."}) for cell in cells]
    return np.array([cell.strip() for cell in cells], dtype=object)


def _is_digit(chars: Bytes) -> NDArray[np.bool_]:
    return (chars >= ord("0")) & (chars <= ord("9"))


def _single_spaced(data: bytes) -> bytes:
    """One space between fields and none at a line's ends."""
    chars = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    after = np.roll(chars, -1)
    chars = chars[(chars != _SPACE) | ((after != _SPACE) & (after != _NEWLINE))]
    return chars[(chars != _SPACE) | (np.roll(chars, 1) != _NEWLINE)].tobytes()


def _quotes_are_regular(
    chars: Bytes, quotes: NDArray[np.intp], ends: NDArray[np.intp], delimiter: int
) -> bool:
    """Whether quotes only enclose whole fields, each within one line, as every CSV reader understands."""
    if (np.searchsorted(quotes, ends) % 2).any():
        return False
    # The block ends in a line feed, so index -1 serves as the character before the first.
    outside = np.concatenate([chars[quotes[0::2] - 1], chars[quotes[1::2] + 1]])
    return bool(np.isin(outside, [delimiter, _NEWLINE, _QUOTE]).all())
