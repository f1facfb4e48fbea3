"""Find a text table's delimiter, header and first data row from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass, field

from spsbox.io.tables.cells import is_missing, is_number
from spsbox.io.tables.records import Record, records, split
from spsbox.io.tables.table import ReadOptions
from spsbox.io.text_out import quoted

_DELIMITERS = "\t;|, "  # by preference: the later ones also occur inside numbers and names
_SAMPLE_CELLS = 4000
_UNIT = re.compile(r"|-|\[.*\]|\(.*\)").fullmatch
_NUMBER_LIKE = re.compile(r"[<>~≈$€£]?\s*[-+−]?[.,]?\d").match
_INDEX_NAMES = ("", "Unnamed: 0")


@dataclass
class Layout:
    delimiter: str
    width: int  # fields in a row, not counting empty ones at the end of every row
    numeric: list[int]  # positions that hold mostly numbers
    start: int  # the line from which on everything is data, comment or empty
    names: dict[int, str]  # by position; an index column is absent
    notes: list[str] = field(default_factory=list)


class _Reading:
    """The first lines as one delimiter splits them."""

    def __init__(self, lines: list[str], first: int, delimiter: str) -> None:
        self.delimiter = delimiter
        self.records, _ = records(lines, first, delimiter, final=True)
        self.rows = [record for record in self.records if not record.is_marked]
        if not any(map(_has_number, self.rows)):  # as when each row starts with a label like #12
            self.rows = [r for r in self.records if not r.is_marked or _is_tagged_row(r)]
        # Titles come first, so the later lines show the table's shape.
        counted = [row for row in self.rows if _has_number(row)] or self.rows
        tail = counted[len(counted) // 2 :] if len(counted) > 8 else counted
        if len(self.rows) > 30:
            tail = _last_paragraph(tail)
        widths = Counter(len(row.fields) for row in reversed(tail))
        self.width, count = widths.most_common(1)[0] if tail else (0, 0)
        self.regular = count > 0.6 * len(tail)
        alike = [row.fields for row in self.rows if len(row.fields) == self.width]
        while self.width > 1 and not any(fields[self.width - 1] for fields in alike):
            self.width -= 1
        sample = [row.fields for row in tail if row.fits(self.width)]
        sample = sample[-max(3, _SAMPLE_CELLS // max(self.width, 1)) :]
        self.columns = [[c for c in cells if not is_missing(c)] for cells in zip(*sample, strict=False)]
        del self.columns[self.width :]
        numbers = [sum(map(is_number, cells)) for cells in self.columns]
        self.numeric = [i for i, n in enumerate(numbers) if n and 2 * n >= len(self.columns[i])]
        self.all_numeric = sum(numbers) == sum(map(len, self.columns))
        self.first_data = self._first_data()
        self.header = self._header()

    def rank(self) -> tuple[bool, ...]:
        splits = self.width > 1 or self.all_numeric
        headed = self.header is not None
        return splits, bool(self.numeric), headed and self.regular, self.regular, headed, self.all_numeric

    def _first_data(self) -> int:
        """The index of the first row that is surely data: no text above it can be the header."""
        fitting = [i for i, row in enumerate(self.rows) if row.fits(self.width)]
        for test in (all, any):
            for i in fitting:
                if test(is_number(self.rows[i].fields[j]) for j in self.numeric):
                    return i
        return 0

    def _header(self) -> int | None:
        """The index of the row of names: the topmost complete one in the run of rows above the data."""
        if not self.numeric:
            return None
        best = None
        for i in reversed(range(self.first_data)):
            row, names = self.rows[i], self.names_in(self.rows[i])
            if best is not None and (not row.fits(self.width) or self.rows[i + 1].line > row.line + 1):
                break
            if names and self._are_names(names):
                if best is None or self._are_complete(names):
                    best = i
            elif not row.fits(self.width) and not _has_number(row):
                break
        return best

    def names_in(self, row: Record) -> list[str] | None:
        """The row's fields as one name per column, if they can be."""
        fields, width = row.fields, self.width
        if row.fits(width):
            return fields[:width]
        if self.delimiter == " ":
            if len(fields) == width + 1 and fields[0].endswith(":"):  # a caption, as in "Data:  y  x"
                return fields[1:]
            if len(phrases := re.split(r"\s{2,}|\t", row.text.strip())) == width:
                return phrases
        # R and pandas print no field at all above their row names.
        if len(fields) == width - 1 and row.text.startswith(('"', " ")) and self._starts_with_index():
            return ["", *fields]
        return None

    def _starts_with_index(self) -> bool:
        rows = self.rows[self.first_data :]
        cells = [row.fields[0] for row in rows]
        counts = any(cells == [str(i + base) for i in range(len(cells))] for base in (0, 1))
        return counts or 0 not in self.numeric or all(row.text.startswith('"') for row in rows)

    def _are_names(self, names: list[str]) -> bool:
        if names == ["", *map(str, range(self.width - 1))] and self._starts_with_index():
            return True  # pandas' default names
        cells = [names[i] for i in self.numeric]
        words = [cell for cell in cells if not is_missing(cell) and not _NUMBER_LIKE(cell)]
        return bool(words) and not any(map(is_number, cells)) and 2 * sum(map(bool, cells)) >= len(cells)

    def _are_complete(self, names: list[str]) -> bool:
        cells = [names[i] for i in self.numeric if i or names[0]]
        return all(cells) and len(set(cells)) == len(cells)


def _has_number(row: Record) -> bool:
    return any(map(is_number, row.fields))


def _is_tagged_row(row: Record) -> bool:
    return bool(re.match(r"\s*#\w", row.text)) and any(map(is_number, row.fields[1:]))


def _last_paragraph(rows: list[Record]) -> list[Record]:
    """A long preamble may outnumber a short table. Keep the rows after the last wide gap, if they agree."""
    for i in reversed(range(1, len(rows) - 1)):
        if rows[i].line > rows[i - 1].line + 2:
            return rows[i:] if len({len(row.fields) for row in rows[i:]}) == 1 else rows
    return rows


def detect(lines: list[str], first: int, options: ReadOptions) -> Layout:
    """The layout of a table that starts with these lines, numbered from `first`."""
    delimiter = options.delimiter
    if lines and (hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;\s]*', lines[0], re.IGNORECASE)):
        delimiter, lines, first = delimiter or hint[1], lines[1:], first + 1
    reading = _Reading(lines, first, delimiter) if delimiter else _best_reading(lines, first, options)
    if not reading.rows:
        raise ValueError("no data rows" + (f" after --skip {options.skip}" if options.skip else ""))
    layout = Layout(reading.delimiter, reading.width, reading.numeric, first, {})
    header = _choose_header(reading, options.header, layout.notes)
    if header is None:
        top = _first_headerless_row(reading, options.header)
        layout.start = top.line
        names = _names_in_comment(reading, top) if options.header is None else None
        if options.header is None:
            called = "the names come from the comment above" if names else "columns are x1, x2, …"
            layout.notes.append(f"line {top.line} is read as data (--header if it holds names); {called}")
    else:
        top = reading.rows[header]
        names = reading.names_in(top) or _mismatch(top, reading)
        layout.start = top.line + top.text.count("\n") + 1
        for below in reading.rows[header + 1 : header + 2]:
            if all(map(_UNIT, below.fields)) and any(len(cell) > 1 for cell in below.fields):
                layout.start = below.line + below.text.count("\n") + 1
                layout.notes.append(f"line {below.line} is skipped as a row of units")
    if reading.rows[0].line < top.line:
        layout.notes.append(f"the table starts on line {top.line}; the text above it is skipped")
    layout.names = _offered(names, reading, layout.notes)
    return layout


def _best_reading(lines: list[str], first: int, options: ReadOptions) -> _Reading:
    text = "".join(lines)
    order = "\t;| ," if options.decimal == "," else _DELIMITERS
    readings = {d: _Reading(lines, first, d) for d in order if d in text or d == " "}
    best = max(readings.values(), key=_Reading.rank)
    comma = readings.get(",")
    if best.width == 1 and comma and comma.width > 1 and comma.numeric and options.decimal != ",":
        rows = best.rows[best.first_data :]
        if all(len(split(row.text, ",") or ()) > 1 for row in rows):
            raise ValueError(
                f"line {rows[0].line}, {quoted(rows[0].text)}, may be one number or several; "
                "say which with --decimal comma or --delimiter comma"
            )
    return best


def _choose_header(reading: _Reading, wanted: bool | None, notes: list[str]) -> int | None:
    """The index of the header row, if there is one."""
    rows = reading.rows
    if wanted is False:
        return None
    if reading.header is not None:
        return reading.header
    top = next((i for i, row in enumerate(rows) if row.fits(reading.width)), 0)
    if wanted:
        return top
    if reading.numeric:
        return None
    # Nothing but text, as in a list of edges between named nodes: a name that comes again is data.
    if {cell for row in rows[top + 1 :] for cell in row.fields if cell} & set(rows[top].fields):
        return None
    notes.append(f"line {rows[top].line} is read as the header (--no-header if it is data)")
    return top


def _first_headerless_row(reading: _Reading, wanted: bool | None) -> Record:
    """The first data row. Anything above it must be plainly a title."""
    rows, width = reading.rows, reading.width
    if wanted is False and len(rows[0].fields) > 1:
        return rows[0]
    top = next(i for i, row in enumerate(rows) if row.fits(width) or i == reading.first_data)
    row = rows[top]
    for above in rows[:top]:
        if all(map(is_number, above.fields)) or len(above.fields) > 1 and reading.delimiter != " ":
            _mismatch(above, reading)
    if top and len(rows[top - 1].fields) > 1 and rows[top - 1].line == row.line - 1:
        _mismatch(rows[top - 1], reading)
    if wanted is None and reading.numeric:
        cells = [row.fields[i] for i in reading.numeric]
        mixed = not all(is_number(cell) or is_missing(cell) for cell in cells)
        later = [cell for other in rows[top + 1 : top + 20] for cell in other.fields]
        counting = row.fields == list(map(str, range(width))) and width > 1
        if mixed or (counting and later and not any(cell.lstrip("-").isdigit() for cell in later)):
            raise ValueError(
                f"line {row.line}, {quoted(row.text)}, may be names or data; say which with --header or "
                f"--no-header, or pass over it with --skip {row.line}"
            )
    return row


def _mismatch(row: Record, reading: _Reading) -> list[str]:
    raise ValueError(
        f"line {row.line}, {quoted(row.text)}, has {len(row.fields)} field(s) but the rows below have "
        f"{reading.width}. If it is a title, use --skip {row.line}; if the fields are split wrongly, "
        "use --delimiter"
    )


def _names_in_comment(reading: _Reading, top: Record) -> list[str] | None:
    """Names as numpy.savetxt and gnuplot write them: "# x y", just above the data."""
    for record in reading.records:
        if record.line == top.line - 1 and record.is_marked and "```" not in record.text:
            text = record.text.lstrip(" #%/")
            for delimiter in (reading.delimiter, ", "[reading.delimiter == ","]):
                names = split(text, delimiter) or []
                if len(names) == reading.width and not any(map(is_number, names)):
                    return names
    return None


def _offered(names: list[str] | None, reading: _Reading, notes: list[str]) -> dict[int, str]:
    """Names by position, without an unnamed index or unnamed empty columns."""
    if names is None:
        return dict.fromkeys(range(reading.width), "")
    rows = [row.fields for row in reading.rows[reading.first_data :] if row.fits(reading.width)]
    offered = {i: " ".join(name.split()) for i, name in enumerate(names) if name or any(r[i] for r in rows)}
    if len(offered) > 1 and offered.get(first := min(offered)) in _INDEX_NAMES:
        del offered[first]
        notes.append("the first column has no name and is left out as an index")
    return offered
