"""A text table's header and first data row: found, told in a note, or asked for."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NoReturn

from spsbox.tables.amounts import is_text
from spsbox.tables.cells import is_missing, is_number, is_value, undressed
from spsbox.tables.header import are_units, data_start, names_over_columns
from spsbox.tables.options import ReadOptions
from spsbox.tables.reading import Reading, best_reading, tabbed
from spsbox.tables.records import Record, split
from spsbox.text import quoted

_INDEX_NAMES = ("", "Unnamed: 0")


@dataclass
class Layout:
    delimiter: str
    width: int  # fields in a row, not counting empty ones at the end of every row
    numeric: list[int]  # positions that hold mostly numbers
    start: int  # the line from which on everything is data, comment or empty
    names: dict[int, str]  # by position; an index column is absent
    notes: list[str] = field(default_factory=list)
    header_line: int | None = None
    named: int = 0  # fields that a row may have: more than `width` if the header goes on
    aside: set[int] = field(default_factory=set)  # row names, and what lies beyond the header
    sample: list[Record] = field(default_factory=list)  # the first rows of data
    above: list[Record] = field(default_factory=list)  # the lines above them

    def resembles_row(self, fields: list[str]) -> bool:
        fits = len(fields) >= self.width and not any(fields[self.width :])
        return fits and any(is_number(fields[i]) for i in self.numeric if i)

    def holds_text(self, position: int) -> bool:
        return is_text(row.fields[position] for row in self.sample if position < len(row.fields))


def detect(lines: list[str], first: int, options: ReadOptions) -> Layout:
    """The layout of a table that starts with these lines, numbered from `first`."""
    delimiter = options.delimiter
    if lines and (hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;\s]*', lines[0], re.IGNORECASE)):
        delimiter, lines, first = delimiter or hint[1], lines[1:], first + 1
    reading = Reading(lines, first, delimiter) if delimiter else best_reading(lines, first, options.decimal)
    if not reading.rows:
        place = f" in lines {first} to {first + len(lines) - 1}" if lines else ""
        raise ValueError(f"no data rows{place}" + (f" after --skip {options.skip}" if options.skip else ""))
    layout = Layout(reading.delimiter, reading.width, reading.numeric, first, {})
    is_spaced = reading.delimiter == " " and not delimiter
    if is_spaced and (tabs := tabbed(lines, first)) and tabs.width < reading.width:
        layout.notes.append(
            f"spaces and tabs both separate fields, which gives {reading.width} columns; "
            f"--delimiter tab gives {tabs.width}"
        )
    names: list[str] | None
    if reading.header is not None and options.header is not False:
        top = reading.rows[reading.header]
        names = _take_header(top, reading, layout, options)
    else:
        top = _top_row(reading, options.header)
        names = _names_in_comment(reading, top) if options.header is not False else None
        if names is None and _is_header(top, reading, options.header, layout.notes):
            names = _take_header(top, reading, layout, options)
        else:
            _take_as_data(top, reading, layout)
            if options.header is None:
                called = "the names come from the comment above" if names else "columns are x1, x2, …"
                hint_text = "" if names else " (--header if it holds names)"
                layout.notes.append(f"line {top.line} is read as data{hint_text}; {called}")
    for title in reading.rows[: reading.rows.index(top)]:
        if _share_of_numbers(title) == 1:
            _mismatch(title, reading)
    if reading.rows[0] != top:
        layout.notes.append(f"the table starts on line {top.line}; the text above it is skipped")
    layout.names = _offered(names, reading, layout.notes, options.row_names)
    layout.named = max(layout.width, len(names or ()))
    if names and layout.start > top.line:
        layout.aside = {i for i in layout.names if i >= len(top.fields) and not names[i]}
    if options.row_names and 0 in layout.names:
        layout.aside.add(0)
    layout.above = [row for row in reading.rows if row.line < layout.start]
    layout.sample = reading.rows[len(layout.above) :]
    return layout


def _take_header(header: Record, reading: Reading, layout: Layout, options: ReadOptions) -> list[str]:
    names = reading.names_in(header) or _mismatch(header, reading)
    names = names_over_columns(header, names, reading, options.row_names, layout.notes)
    if len(names) > reading.width:
        layout.notes.append(
            f"the header names {len(names)} columns, and the rows fill the first {reading.width}"
        )
    layout.header_line = header.line
    layout.start = data_start(header, reading, layout.notes)
    return names


def _take_as_data(top: Record, reading: Reading, layout: Layout) -> None:
    """Start before the comments above it: one of them may be a row with a label like #12."""
    layout.start = top.line
    for record in reversed(reading.records[: reading.records.index(top)]):
        if not record.is_marked:
            break
        layout.start = record.line


def _top_row(reading: Reading, header: bool | None) -> Record:
    """The table's first row, where no header stands out. Anything above it must be plainly a title."""
    rows = reading.rows
    if header is False and len(rows[0].fields) > 1:
        return rows[0]
    fitting = [i for i, row in enumerate(rows) if row.fits(reading.width)]
    if header:  # a spreadsheet pads a title to the table's width
        fitting = [i for i in fitting if sum(map(bool, rows[i].fields)) >= min(2, reading.width)] or fitting
    top = fitting[0] if fitting else 0
    for above in rows[:top]:
        could_be_words = reading.delimiter == " " and above.last_line < rows[top].line - 1
        several = sum(map(bool, above.fields)) > 1 and not could_be_words
        if several or _share_of_numbers(above) > 0.5 or is_number(above.text.strip()):
            _mismatch(above, reading)
    return rows[top]


def _is_header(top: Record, reading: Reading, wanted: bool | None, notes: list[str]) -> bool:
    if wanted is not None:
        return wanted
    below = reading.rows[reading.rows.index(top) + 1 :]
    if not reading.numeric:
        # Nothing but text, as in a list of edges between named nodes: a name that comes again is data.
        if {cell for row in below for cell in row.fields if cell} & set(top.fields):
            return False
        notes.append(f"line {top.line} is read as the header (--no-header if it is data)")
        return True
    cells = [top.fields[i] for i in reading.numeric]
    later = [row.fields[i] for row in below[:20] if row.fits(reading.width) for i in reading.numeric]
    counts_above_decimals = _counts(cells) and later and not any(c.lstrip("+-").isdigit() for c in later)
    units = {undressed(cell)[1] for cell in later}
    has_own_unit = later and any(undressed(cell)[1] not in {"", *units} for cell in cells)  # as 5%, 95%
    if counts_above_decimals or has_own_unit or not all(is_value(cell) or is_missing(cell) for cell in cells):
        raise ValueError(
            f"line {top.line}, {quoted(top.text)}, may be names or data; say which with --header or "
            f"--no-header, or pass over it with --skip {top.last_line}"
        )
    return False


def _counts(cells: list[str]) -> bool:
    """Whether the cells run like 0, 1, 2 or 2010, 2015, 2020."""
    if not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(cells)}
    return steps == {1} or (len(cells) > 2 and len(steps) == 1 and min(steps) > 0)


def _share_of_numbers(row: Record) -> float:
    """How much a line looks like data with any delimiter. A lone number may be a title, such as a year."""
    words = [word for word in re.findall(r'[^\s,;|"]+', row.text) if not is_missing(word)]
    return sum(map(is_number, words)) / max(2, len(words))


def _mismatch(row: Record, reading: Reading) -> NoReturn:
    problem = f"has {len(row.fields)} field(s) but the rows below have {reading.fields}"
    if row.fits(reading.width):
        problem = "stands above what seems to be the header"
    raise ValueError(
        f"line {row.line}, {quoted(row.text)}, {problem}. If it is no part of the table, use "
        f"--skip {row.last_line}; if the fields are split wrongly, use --delimiter"
    )


def _names_in_comment(reading: Reading, top: Record) -> list[str] | None:
    """Names as numpy.savetxt and gnuplot write them: "# x y", just above the data or its units."""
    names = _comment_words(reading, top.line - 1)
    return (names and are_units(names) and _comment_words(reading, top.line - 2)) or names


def _comment_words(reading: Reading, line: int) -> list[str] | None:
    for record in reading.records:
        if record.line == line and record.is_marked and "```" not in record.text:
            text = record.text.lstrip(" #%/")
            for delimiter in (reading.delimiter, ", "[reading.delimiter == ","]):
                names = split(text, delimiter) or []
                if len(names) == reading.width and not any(map(is_number, names)):
                    return names
    return None


def _offered(
    names: list[str] | None, reading: Reading, notes: list[str], row_names: bool | None
) -> dict[int, str]:
    """Names by position, without an unnamed index or unnamed empty columns."""
    if names is None:
        return dict.fromkeys(range(reading.width), "")
    rows = [row.fields for row in reading.rows[reading.first_data :] if row.fits(reading.width)]
    offered = {
        i: " ".join(name.split())
        for i, name in enumerate(names)
        if name or any(any(row[i : i + 1]) for row in rows)
    }
    if row_names is not False and len(offered) > 1 and offered.get(first := min(offered)) in _INDEX_NAMES:
        del offered[first]
        notes.append("the first column has no name and is left out as an index")
    return offered
