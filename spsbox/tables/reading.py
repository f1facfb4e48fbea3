"""Which delimiter makes the most sense of a text table's first lines."""

import re
from collections import Counter
from collections.abc import Iterable

from spsbox.tables.cells import is_amount, is_date, is_missing, is_number, is_value
from spsbox.tables.records import LEFT_OUT, Record, records
from spsbox.text import quoted

_SAMPLE_CELLS = 4000
_MOST_RAGGED = 2
_NUMBER_LIKE = re.compile(r"[<>~≈$€£]?\s*[-+−]?[.,]?\d").match
_REMARK = re.compile("(comment|note|remark|flag|status)s?", re.IGNORECASE).fullmatch
_CUT_OPEN = re.compile(r'^"|"[\s,;|]+"|^[-+−]?[\d.,]+[\s,;|]+[-+−.]?\d').search


class Reading:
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
        self.fields = self.width  # with the empty ones at the end of every row
        self.regular = count > 0.6 * len(tail)
        alike = [row.fields for row in self.rows if len(row.fields) == self.width]
        while self.width > 1 and not any(fields[self.width - 1] for fields in alike):
            self.width -= 1
        sample = [row.fields for row in tail if row.fits(self.width)]
        sample = sample[-max(3, _SAMPLE_CELLS // max(self.width, 1)) :]
        self.columns = [[c for c in cells if not is_missing(c)] for cells in zip(*sample, strict=False)]
        del self.columns[self.width :]
        numbers = [sum(map(is_value, cells)) for cells in self.columns]
        self.numeric = [i for i, n in enumerate(numbers) if n and 2 * n >= len(self.columns[i])]
        first_column = self.columns[0] if self.columns else []
        self.is_dated = 2 * sum(map(is_date, first_column)) > len(first_column)
        self._left_out = {record.line for record in self.records if record.text == LEFT_OUT}
        self.first_data = self._first_data()
        self.header = self._header()

    @property
    def is_even(self) -> bool:
        """Whether every row of data has the table's fields, and no others."""
        return all(len(row.fields) == self.fields for row in self.rows[self.first_data :])

    def rank(self) -> tuple[float, ...]:
        """Larger for a reading that looks more like a table."""
        cells = [cell for column in self.columns for cell in column]
        # "100 200" is one number only to a delimiter that separates it from something.
        separates = sum(map(bool, self.columns)) > 1 or not any(" " in cell for cell in cells)
        separates &= self.fields > 1 or self.delimiter == " "
        numeric = bool(self.numeric)
        # A wrong delimiter can mangle a data row into something like names.
        names = [] if self.header is None else self.names_in(self.rows[self.header], loosely=False) or []
        headed = bool(names) and not any(map(_CUT_OPEN, names))
        digits_in_numbers = _digits(filter(is_amount, cells)) / max(1, _digits(cells))
        return (
            numeric and separates,
            numeric,
            self.width > 1 or numeric,
            headed and self.regular,
            self.regular,
            headed,
            digits_in_numbers,
        )

    def _first_data(self) -> int:
        """The index of the first row that is surely data: no text above it can be the header."""
        fitting = [i for i, row in enumerate(self.rows) if row.fits(self.width)]
        dated = [i for i in fitting if is_date(self.rows[i].fields[0])] if self.is_dated else []
        for test, candidates in ((all, dated), (all, fitting), (any, fitting)):
            for i in candidates:
                if test(is_value(self.rows[i].fields[j]) for j in self.numeric):
                    return i
        return 0

    def _header(self) -> int | None:
        """The index of the row of names: the topmost complete one in the run of rows above the data."""
        if not self.numeric:
            return None
        best, ragged = None, 0
        for i in reversed(range(self.first_data)):
            row = self.rows[i]
            is_joined = all(line in self._left_out for line in range(row.line + 1, self.rows[i + 1].line))
            names = self.names_in(row, loosely=is_joined or self.delimiter != " ")
            is_alike = row.fits(self.width) or len(row.fields) == len(
                self.rows[i if best is None else best].fields
            )
            if (best is not None and not is_alike) or ((best is not None or ragged) and not is_joined):
                break
            if names and self._are_names(names):
                if best is None or self._are_complete(names):
                    best = i
            elif not row.fits(self.width) and not _has_number(row):
                ragged += 1  # units, where not every column has one
                if ragged > _MOST_RAGGED or not is_joined:
                    break
        return best

    def names_in(self, row: Record, *, loosely: bool = True) -> list[str] | None:
        """The row's fields as one name per column, if they can be; `loosely`, with fewer or more."""
        fields, width = row.fields, self.width
        if row.fits(width):
            return fields[:width]
        if self.delimiter == " ":
            if len(fields) == width + 1 and fields[0].endswith(":"):  # a caption, as in "Data:  y  x"
                return fields[1:]
            if len(phrases := re.split(r"\s{2,}|\t", row.text.strip())) == width:
                return phrases
        count, rows = len(fields), self.rows[self.first_data :]
        is_seen = any(len(other.fields) == count and _has_number(other) for other in rows)
        loosely &= count > 1
        if count > width:  # between spaces, a name of two words is likelier than a column that no row fills
            named = fields[: max(i for i, name in enumerate(fields) if name) + 1]
            return named if loosely and (is_seen or self.delimiter != " " or _REMARK(named[-1])) else None
        ends_in_words = count - 1 in self.numeric and max(self.numeric) < count
        if loosely and ends_in_words and (is_seen or not self.starts_with_index()):
            return fields + [""] * (width - count)
        # R and pandas print no field at all above their row names.
        if count == width - 1 and (loosely or (row.text.startswith(('"', " ")) and self.starts_with_index())):
            return ["", *fields]
        return None

    def counts_rows(self) -> bool:
        cells = [row.fields[0] for row in self.rows[self.first_data :] if row.fits(self.width)]
        return any(cells == [str(i + base) for i in range(len(cells))] for base in (0, 1))

    def starts_with_index(self) -> bool:
        quoted_first = all(row.text.startswith('"') for row in self.rows[self.first_data :])
        return self.counts_rows() or 0 not in self.numeric or quoted_first

    def _are_names(self, names: list[str]) -> bool:
        if names == ["", *map(str, range(self.width - 1))] and self.starts_with_index():
            return True  # pandas' default names
        cells = [names[i] for i in self.numeric]
        words = [cell for cell in cells if not (is_missing(cell) or _NUMBER_LIKE(cell) or is_amount(cell))]
        return bool(words) and not any(map(is_number, cells)) and 2 * sum(map(bool, cells)) >= len(cells)

    def _are_complete(self, names: list[str]) -> bool:
        cells = [names[i] for i in self.numeric if i or names[0]]
        return all(cells) and len(set(cells)) == len(cells)


def _digits(cells: Iterable[str]) -> int:
    return sum(map("".join(cells).count, "0123456789"))


def _has_number(row: Record) -> bool:
    return any(map(is_amount, row.fields))


def _is_tagged_row(row: Record) -> bool:
    return bool(re.match(r"\s*#\w", row.text)) and any(map(is_number, row.fields[1:]))


def _last_paragraph(rows: list[Record]) -> list[Record]:
    """A long preamble may outnumber a short table. Keep the rows after the last wide gap, if they agree."""
    for i in reversed(range(1, len(rows) - 1)):
        if rows[i].line > rows[i - 1].line + 2:
            return rows[i:] if len({len(row.fields) for row in rows[i:]}) == 1 else rows
    return rows


def tabbed(lines: list[str], first: int) -> Reading | None:
    """The reading by tabs, if it is even, and no spaces stand between the numbers of one field."""
    if not any("\t" in line for line in lines):
        return None
    tabs = Reading(lines, first, "\t")
    cells = (cell for column in tabs.columns for cell in column if " " in cell and not is_number(cell))
    if tabs.width > 1 and tabs.numeric and tabs.is_even:
        return None if any(all(map(is_value, cell.split())) for cell in cells) else tabs
    return None


def best_reading(lines: list[str], first: int, decimal: str | None) -> Reading:
    """The most table-like reading. A tie goes to the delimiter least likely to stand inside a field."""
    text = "".join(lines)
    order = "\t;| ," if decimal == "," else "\t;|, "
    readings = {d: Reading(lines, first, d) for d in order if d in text or d == " "}
    best = max(readings.values(), key=Reading.rank)
    if best.width == 1 and best.header is not None:
        # Any line will do as the name of a single column, so one that splits as the rows do counts for more.
        line = best.rows[best.header].line
        wider = [
            other
            for other in readings.values()
            if other.width > 1
            and other.numeric
            and any(row.line == line and row.fits(other.width) for row in other.rows)
        ]
        best = max(wider or [best], key=Reading.rank)
    if best.delimiter == " " and not best.is_even and (tabs := tabbed(lines, first)):
        return tabs  # labels of one word and of two, or an empty cell
    if best.delimiter == " " and best.header is None:
        # Numbers between spaces prove little: "node 1,node 2" and "3 km;4 km" are two fields each.
        words = " ".join(cell for column in best.columns for cell in column if not is_number(cell))
        for mark, other in readings.items():
            cuts_words = mark != " " and re.search(rf"\d[{mark}]|[{mark}][-+]?\d", words)
            if cuts_words and other.width > 1 and all(row.fits(other.width) for row in other.rows):
                return other
    comma = readings.get(",")
    if best.width == 1 and comma and comma.width > 1 and comma.numeric and decimal != ",":
        rows = best.rows[best.first_data :]
        if all("," in row.text and '"' not in row.text for row in rows):
            raise ValueError(
                f"line {rows[0].line}, {quoted(rows[0].text)}, may be one number or several; "
                "say which with --decimal comma or --delimiter comma"
            )
    return best
