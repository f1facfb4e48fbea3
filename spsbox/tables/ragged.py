"""Rows with fewer or more fields than the table has: harmless at the unused end, and a fault elsewhere."""

import re
from collections.abc import Callable

from spsbox.tables.cells import BadCell, Remedy, holds_digits, is_value, is_word
from spsbox.tables.layout import Layout
from spsbox.tables.records import Record, split_bare
from spsbox.text import quoted


class RaggedRows:
    def __init__(self, layout: Layout, last_used: int, note: Callable[[str], None]) -> None:
        self._layout, self._last_used, self._note = layout, last_used, note
        self._needed = max(layout.width, last_used + 1)
        self._last_number = max(layout.numeric, default=-1)
        self._places = next((_places(row) for row in layout.sample if row.fits(layout.width)), [])
        self._told: set[str] = set()

    def fault(self, row: Record) -> BadCell | None:
        layout, count = self._layout, len(row.fields)
        if "\n" in row.text:
            inner = row.text.split("\n")
            if sum(layout.resembles_row(split_bare(text, layout.delimiter)) for text in inner) > 1:
                return BadCell(
                    f"a quote opens here and takes in {len(inner) - 1} more line(s) that look like rows; "
                    "remove it or close it"
                )
        if count >= self._needed and not any(row.fields[layout.width :]):
            return None
        problem = f"{quoted(row.text)} has {count} field(s) where the table has {self._needed}"
        others = (split_bare(row.text, delimiter) for delimiter in set("\t;|, ") - {layout.delimiter})
        if any(fields != row.fields and layout.resembles_row(fields) for fields in others):
            return BadCell(f"{problem}; the delimiter changes here")
        if count < self._needed:
            if count <= self._last_used or not self._keeps_its_places(row):
                return BadCell(problem, Remedy.DROP)
            if count <= self._last_number:
                self._tell(row, "ends early, and is read as lacking only unused columns at its end")
            return None
        if not any(row.fields[layout.named :]) and (
            self._last_used >= layout.width or self._ends_in_words(row)
        ):
            return None
        if self._last_used <= self._last_number and self._ends_in_words(row):
            self._tell(row, "has words after the last column, which are ignored")
            return None
        if not any(row.fields[layout.named :]):
            self._tell(row, "fills more of the named columns than most rows do")
            return None
        return BadCell(f"{problem}; put quotes around a field that holds the delimiter")

    def _keeps_its_places(self, row: Record) -> bool:
        """Between spaces, a blank cell anywhere in the row shortens it, and moves the later ones left."""
        if self._layout.delimiter != " " or len(row.fields) > self._last_number:
            return True
        pairs = zip(_places(row), self._places, strict=False)
        return all(ours[0] == theirs[0] or ours[1] == theirs[1] for ours, theirs in pairs)

    def _ends_in_words(self, row: Record) -> bool:
        """A number cut in two would push a number, not a word, past the last numeric column."""
        if self._last_number < 0 or not all(is_value(row.fields[i]) for i in self._layout.numeric):
            return False
        after = next(filter(None, row.fields[self._last_number + 1 :]), "")
        return is_word(after) and not (holds_digits(after) and not after[0].isalpha())

    def _tell(self, row: Record, what: str) -> None:
        if what not in self._told:
            self._told.add(what)
            self._note(f"line {row.line}, {quoted(row.text)}, {what} (as for any such line)")


def _places(row: Record) -> list[tuple[int, int]]:
    return [match.span() for match in re.finditer(r"\S+", row.text.expandtabs())]
