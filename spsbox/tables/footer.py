"""Lines of a text table that are no data: left out when asked, and pointed out when they pass for rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from spsbox.tables.cells import is_value, is_word
from spsbox.tables.layout import Layout
from spsbox.tables.records import LEFT_OUT, Record, records
from spsbox.text import quoted

_TAIL_LINES = 40
_MOST_EXAMINED = 200
_MOST_LISTED = 50
_BLANK = ' \t\n,;|"'
_has_digit = re.compile(r"\d").search
_STEMS = (b"total", b"mean", b"average", b"sum", b"gesamt")
_SUBTOTAL = re.compile(r"(.* )?((sub-?)?totals?|mean|average|sum|summe|gesamt)\W*", re.IGNORECASE).fullmatch
# These are also names of states, people and treatments, so they count only below the data.
_STATISTIC = re.compile(
    r"\W*((grand|overall|column|sample|weighted) )?((sub-?)?totals?|totale|totaal|sum|summe|somme|suma|gesamt"
    r"|all|overall|means?|averages?|avg|mittel(wert)?|moyenne|m[eé]dia|promedio|median|mode|count|n|range"
    r"|min(imum)?|max(imum)?|s\.?[de]\.?m?|st(d|andard)?[. _]*(dev(iation)?|err(or)?)?|var(iance)?|cv|rsd|iqr"
    r"|durchschnitt|standardabw\w*|[eé]cart.type|desv\w*|gemiddeld\w*|summa|razem|[σø∑]|9[059] ?% ci"
    r"|q[13]|(25|50|75)%|合计|合計|平均|итого|всего|среднее)([ .:(\[].*)?",
    re.IGNORECASE,
).fullmatch


def without_footer(blocks: Iterator[str], count: int) -> Iterator[str]:
    """The text without its last `count` lines that are not empty."""
    held = ""
    for block in blocks:
        text = held + block
        cut, left = len(text), count
        while left and cut:
            start = text.rfind("\n", 0, cut - 1) + 1
            left -= bool(text[start:cut].strip(_BLANK))
            cut = start
        held = text[cut:]
        yield text[:cut]


def without_lines(blocks: Iterator[str], spans: Sequence[range]) -> Iterator[str]:
    """The text with these lines made comments, so that the others keep their numbers."""
    first = 1
    for block in blocks:
        lines = block.split("\n")
        for span in spans:
            for i in range(max(span.start - first, 0), min(span.stop - first, len(lines))):
                lines[i] = LEFT_OUT if lines[i].strip(_BLANK) else ""
        first += len(lines) - 1
        yield "\n".join(lines)


class Summaries:
    """Finds totals and statistics by their labels, and the lines below the last row of data."""

    def __init__(self, layout: Layout, used: list[int], skipped: int) -> None:
        self.tail: list[Record] = []  # the table's last records, once its end is in sight
        self._layout, self._used, self._skipped = layout, used, skipped
        self._footer: list[Record] = []
        self._labels: dict[int, str] = {}  # by line
        self._examined = 0
        self._last_lines: list[str] = []

    def scan(self, block: str, first: int, *, is_last: bool) -> None:
        """Look through the next block, whose first line has this number."""
        # Every stem has an a or a u, and looking for one letter is far faster than for a word.
        if self._examined < _MOST_EXAMINED and any(letter in block for letter in "aAuU"):
            self._find_subtotals(block, first)
        self._last_lines = (self._last_lines + block.rsplit("\n", _TAIL_LINES + 1)[:-1])[-_TAIL_LINES:]
        if is_last:
            start = first + block.count("\n") - len(self._last_lines)
            self.tail, _ = records(self._last_lines, start, self._layout.delimiter, final=True)
            self._find_footer()

    def in_footer(self, row: Record) -> bool:
        return bool(self._footer) and row.line >= self._footer[0].line

    def option_from(self, line: int) -> str:
        """The option that leaves out this line of the tail and all below it."""
        below = sum(row.last_line - row.line + 1 for row in self.tail if row.line >= line)
        return f"--skip-footer {self._skipped + below}"

    def footer_option(self) -> str:
        return self.option_from(self._footer[0].line)

    def note(self) -> str | None:
        if not self._labels:
            return None
        lines = sorted(self._labels)
        remedy = f"--skip-lines {','.join(map(str, lines))} leaves them out"
        if self._footer and lines[0] >= self._footer[0].line:
            remedy = f"{self.option_from(lines[0])} leaves them out"
        elif len(lines) > _MOST_LISTED:
            remedy = "remove them from the file"
        named = ", ".join(f"{quoted(self._labels[line])} (line {line})" for line in lines[:4])
        return (
            f"the row(s) {named}{', …' * (len(lines) > 4)} are read as data. "
            f"If they are a summary of other rows, {remedy}"
        )

    def _find_subtotals(self, block: str, first: int) -> None:
        data = block.encode(errors="replace")
        lowered, starts = data.lower(), set()
        for stem in _STEMS:
            at = lowered.find(stem) if all(letter in lowered for letter in stem) else -1
            while at >= 0 and self._examined < _MOST_EXAMINED:
                self._examined += 1
                starts.add(data.rfind(b"\n", 0, at) + 1)
                at = lowered.find(stem, data.find(b"\n", at))
        before = 0
        for start in sorted(starts):
            first, before = first + data.count(b"\n", before, start), start
            text = data[start : data.find(b"\n", start)].decode()
            for row in records([text], first, self._layout.delimiter, final=True)[0]:
                self._keep(row, next(filter(_SUBTOTAL, row.fields), None))

    def _find_footer(self) -> None:
        numeric, unnumbered = self._layout.numeric, self._first_unnumbered()
        for k in reversed(range(len(self.tail))):
            row = self.tail[k]
            label = next(filter(_STATISTIC, [row.fields[0], *filter(is_word, row.fields)]), None)
            if label and any(label in other.fields for other in self.tail[:k]):
                label = None  # a category, such as the direction N
            label = label or (row.fields[0] if k >= unnumbered else None)
            values = sum(is_value(row.fields[i]) for i in numeric if i < len(row.fields))
            fits = row.fits(self._layout.width)
            if not label and not row.is_marked and values and 2 * values >= len(numeric) + (not fits):
                return
            self._footer.insert(0, row)
            self._keep(row, label)
        self._footer = []  # no data in sight

    def _first_unnumbered(self) -> int:
        """Where words take over from first fields such as 2019 or r16: a summary, in any language."""
        firsts = [row.fields[0] for row in self.tail if row.line >= self._layout.start and not row.is_marked]
        words = list(takewhile(lambda cell: not _has_digit(cell), reversed(firsts)))
        above = firsts[: len(firsts) - len(words)]
        is_pattern = len(above) >= max(5, 2 * len(words)) and all(map(_has_digit, above))
        is_summary = is_pattern and all(map(is_word, words)) and len(set(words)) == len(words)
        return len(self.tail) - len(words) * is_summary

    def _keep(self, row: Record, label: str | None) -> None:
        is_read = all(i < len(row.fields) and is_value(row.fields[i]) for i in self._used)
        if label and is_read and not row.is_marked:
            self._labels[row.line] = label
