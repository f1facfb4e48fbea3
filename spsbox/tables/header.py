"""A header's names over the right columns, and the lines between it and the data."""

import re

from spsbox.tables.cells import is_date, is_value, is_word
from spsbox.tables.reading import Reading
from spsbox.tables.records import Record
from spsbox.text import quoted

_BRACKETED = re.compile(r"|-|\[.*\]|\(.*\)").fullmatch
_RULE = re.compile(r"[-=_+|:,;\s]*[-=_]{3}[-=_+|:,;\s]*").fullmatch
_UNIT = re.compile(
    r"[\[(].*[\])]|\S*[°%/µ²³^]\S*|deg.*|[kmcnuMh]?(m|g|s|V|A|W|Pa|Hz|N|J|[lL]|K)|ppm|bar|min|h"
).fullmatch
_LABEL_NAME = re.compile(
    r"(.*[\W_])?(id|index|name|label|no|nr|n|i|t|row|obs|case|run|sample|record|day|date|time|datetime"
    r"|timestamp|site|station|plot|subject|country|city|state)\W*",
    re.IGNORECASE,
).fullmatch


def names_over_columns(
    header: Record, names: list[str], reading: Reading, row_names: bool | None, notes: list[str]
) -> list[str]:
    """With one name too few, either the first field is a row's name or the last has none."""
    if len(header.fields) != reading.width - 1 or len(names) != reading.width:
        return names
    if row_names is None and not names[-1] and names[0]:
        return names
    if row_names is None:
        row = reading.rows[reading.first_data]
        if not _has_row_names(header, reading):
            raise ValueError(
                f"line {header.line}, {quoted(header.text)}, has {len(header.fields)} field(s) but the rows "
                f"below have {reading.width}. If each row starts with its own name, here "
                f"{quoted(row.fields[0])}, use --row-names; if the last column lacks a name, --no-row-names; "
                f"if the line is no header, --skip {header.last_line}; if the fields are split wrongly, "
                "--delimiter"
            )
        notes.append(
            f"the header has one name fewer than the rows have fields, so {quoted(row.fields[0])} is taken "
            f"as a row's name, and column {quoted(header.fields[0])} starts with {quoted(row.fields[1])} "
            "(--no-row-names if it is the last column that lacks a name)"
        )
    return [*header.fields, ""] if row_names is False else ["", *header.fields]


def _has_row_names(header: Record, reading: Reading) -> bool:
    rows = [row for row in reading.rows[reading.first_data :] if row.fits(reading.width)]
    cells = [row.fields[0] for row in rows]
    indent = len(header.text) - len(header.text.lstrip(" "))
    if rows and all(row.text[:indent].split()[:1] == row.fields[:1] for row in rows):
        return True  # nothing stands above them, as pandas prints a frame
    if len(set(cells)) < len(cells) or any(map(is_date, cells)):
        return False
    if all(re.match(r'"\d+"', row.text) for row in rows) and header.text.startswith('"'):
        return not all(row.text.count('"') == 2 * reading.width for row in rows) or reading.counts_rows()
    if _LABEL_NAME(header.fields[0]):
        return False
    # R writes commas this way only when told to, and a logger's unnamed last column is usually a flag.
    may_be_flag = reading.delimiter in ",;" and not any(
        re.search(r"\d[.,]\d", row.fields[-1]) for row in rows
    )
    return reading.counts_rows() or (
        not may_be_flag and header.text.startswith('"') and reading.starts_with_index()
    )


def data_start(header: Record, reading: Reading, notes: list[str]) -> int:
    """The first line after the header and the units, rules and settings that belong to it."""
    below = reading.rows[reading.rows.index(header) + 1 :]
    count = max(reading.first_data - reading.rows.index(header) - 1, 0)
    skipped = int(bool(below) and _is_bracketed(below[0]))
    settings: list[Record] = []
    for k, row in enumerate(below[skipped:count], skipped):
        if _is_units(row, reading):
            skipped, settings = k + 1, []
        elif (
            is_word(row.fields[0])
            and not is_date(row.fields[0])
            and (0 in reading.numeric or reading.is_dated)
        ):
            settings.append(row)
        else:
            break
    if settings:
        first, last = settings[0].line, settings[-1].last_line
        notes.append(
            f"line {first} starts with {quoted(settings[0].fields[0])}, unlike the rows below, but is read "
            f"as data; if it holds settings, use --skip-lines {first}{f'-{last}' * (last > first)}"
        )
    if not skipped:
        return header.last_line + 1
    first, last = below[0].line, below[skipped - 1].last_line
    notes.append(
        f"line {first} is skipped as a row of units"
        if first == last
        else f"lines {first} to {last} are skipped as units or settings"
    )
    return last + 1


def are_units(words: list[str]) -> bool:
    return 2 * sum(bool(_UNIT(word[:60])) for word in words) > len(words)


def _is_bracketed(row: Record) -> bool:
    """Units in brackets, or the columns' numbers."""
    if len(row.fields) > 1 and row.fields == [f"({i})" for i in range(1, len(row.fields) + 1)]:
        return True
    has_unit = any(re.search(r"[^\W\d]|%", cell) for cell in row.fields)
    return all(map(_BRACKETED, row.fields)) and has_unit and not any(map(is_value, row.fields))


def _is_units(row: Record, reading: Reading) -> bool:
    """One word in one numeric column could as well be a stray cell."""
    if _RULE(row.text[:1000]):
        return True
    fits = len(row.fields) >= reading.width
    cells = [row.fields[i] for i in reading.numeric] if fits else row.fields
    if any(map(is_value, cells)) or is_date(row.fields[0]):
        return False
    words = list(filter(is_word, cells))
    return len(words) > 1 or (bool(words) and (not fits or bool(_UNIT(words[0][:60]))))
