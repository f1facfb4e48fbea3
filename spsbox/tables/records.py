"""From lines to records: lists of trimmed, unquoted fields."""

import re
from functools import cache
from typing import NamedTuple

from spsbox.tables.cells import is_missing, is_number

MAX_RECORD_LINES = 1000
COMMENT_MARKS = ("#", "%", "//", "```")
LEFT_OUT = "# --skip-lines"  # stands in for a line that the user left out


class Record(NamedTuple):
    line: int  # of its first line, from 1
    text: str
    fields: list[str]

    def fits(self, width: int) -> bool:
        return len(self.fields) >= width and not any(self.fields[width:])

    @property
    def last_line(self) -> int:
        return self.line + self.text.count("\n")

    @property
    def is_marked(self) -> bool:
        """Whether it starts as a comment does. A spreadsheet's #N/A is a value."""
        first = self.fields[0]
        if not (first.startswith(COMMENT_MARKS) and self.text.lstrip(" \t").startswith(COMMENT_MARKS)):
            return False
        return not is_missing(first) or (first.startswith("##") and not any(map(is_number, self.fields)))


@cache
def _field_pattern(delimiter: str) -> re.Pattern[str]:
    """A field in quotes, one whose quote is still open at the end, or a bare one; then what ends it."""
    stop = " \t" if delimiter == " " else re.escape(delimiter)
    pad = " " if delimiter == "\t" else " \t"
    after = "" if delimiter == " " else f"[{pad}]*+"
    return re.compile(rf'[{pad}]*+(?:"((?:[^"]++|"")*+)(?:"{after}|(\Z))|([^{stop}]*+))([{stop}]|\Z)')


def split_bare(text: str, delimiter: str) -> list[str]:
    """The fields, with quotes taken as ordinary characters."""
    if delimiter == " ":
        return [field.strip() for field in text.replace("\t", " ").split(" ") if field]
    return [field.strip() for field in text.split(delimiter)]


def split(text: str, delimiter: str) -> list[str] | None:
    """The fields, or None while a quote is open."""
    if '"' not in text:
        return split_bare(text, delimiter)
    fields = []
    for match in _field_pattern(delimiter).finditer(text.rstrip(" \t") if delimiter == " " else text):
        inside, unclosed, bare, end = match.groups()
        if unclosed is not None:
            return None
        if bare and "\n" in bare:
            return []  # the lines were joined for a quote that did not close a field
        fields.append((bare if inside is None else inside.replace('""', '"')).strip())
        if not end:
            break
    return fields


def records(
    lines: list[str], first: int, delimiter: str, *, final: bool, empty_too: bool = False
) -> tuple[list[Record], list[str]]:
    """The non-empty records of lines numbered from `first`, and the last lines if they need more text."""
    found: list[Record] = []
    start = 0
    while start < len(lines):
        text, end = lines[start], start + 1
        fields = split(text, delimiter)
        if fields is None and not text.lstrip().startswith(COMMENT_MARKS):
            limit = start + MAX_RECORD_LINES
            while fields is None and end < min(limit, len(lines)):
                end += 1
                if '"' in lines[end - 1]:
                    fields = split(text := "\n".join(lines[start:end]), delimiter)
            if fields is None and end < limit and not final:
                return found, lines[start:]
        if not fields:  # a stray quote is an ordinary character
            text, end = lines[start], start + 1
            fields = split_bare(text, delimiter)
        if any(fields):
            found.append(Record(first + start, text, fields))
        elif empty_too:
            found.append(Record(first + start, text, [""]))
        start = end
    return found, []
