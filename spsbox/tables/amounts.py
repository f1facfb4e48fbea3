"""One column's cells as numbers. Its first cells show what it holds, so that an odd one stands out."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice

from spsbox.tables.cells import (
    TRUTH,
    BadCell,
    NumberReader,
    Remedy,
    holds_digits,
    is_value,
    is_word,
    undressed,
)
from spsbox.tables.options import MissingCodes
from spsbox.text import quoted

_SAMPLE = 500
_SHARES = ("%", "‰")


class ColumnReader:
    def __init__(
        self, name: str, numbers: NumberReader, codes: MissingCodes, note: Callable[[str], None]
    ) -> None:
        self.numbers = numbers
        self.sample: list[str] = []  # the first cells that hold a value
        self.unit = ""  # a currency, a sign of a share, or TRUTH
        self._name, self._codes, self._note = quoted(name), codes, note
        self._is_text = False
        self._told: set[tuple[str, bool]] = set()

    @property
    def takes_bare_numbers(self) -> bool:
        return self.unit not in (*_SHARES, TRUTH)

    def survey(self, cells: Iterable[str]) -> None:
        if self.sample:
            return
        first = [cell for cell in islice(cells, _SAMPLE) if not self._codes.is_spelled(cell)]
        self.sample = list(filter(is_value, first))
        self._is_text = is_text(first)
        units = Counter(undressed(cell)[1] for cell in self.sample)
        self.unit = max(units, key=units.__getitem__, default="")

    def parse(self, cell: str) -> float:
        if not (self._codes and self._codes.is_spelled(cell)):
            bare, unit = undressed(cell)
            try:
                value = self.numbers.parse(bare)
            except BadCell as bad:
                raise self._explained(bad, cell) from None
            if value not in self._codes.numbers:
                if bare != cell or self.unit:
                    self._check_unit(cell, unit, value)
                return value
        raise BadCell(f"{quoted(cell)} is a code for a missing value", Remedy.DROP)

    def _check_unit(self, cell: str, unit: str, value: float) -> None:
        """A bare number may stand among prices, as ledgers mark only the first, but not among shares."""
        if not self.unit and unit not in (*_SHARES, TRUTH):
            self.unit = unit
        if unit == TRUTH != self.unit and not {*self.sample} <= {"0", "1", cell}:
            raise BadCell(f"{quoted(cell)} is not a number", Remedy.DROP)
        fits_any = value == 0 or unit == TRUTH or (self.unit == TRUTH and value == 1)
        if unit != self.unit and not fits_any and (unit or not self.takes_bare_numbers):
            usual = {"": "plain numbers", TRUTH: TRUTH}.get(self.unit, f"values in {self.unit}")
            raise BadCell(f"{quoted(cell)} stands among {usual}; write the whole column in one way")
        kind = (unit, value < 0 and cell.rstrip(f" {unit}").endswith((")", "-")))
        if any(kind) and kind not in self._told:
            self._told.add(kind)
            said = f"{quoted(cell)} is read as {value!r}, and others likewise"
            self._note(f"in column {self._name}, {'true is 1 and false is 0' if unit == TRUTH else said}")

    def _explained(self, bad: BadCell, cell: str) -> BadCell:
        if bad.remedy != Remedy.DROP or not is_word(cell):
            return bad
        declare = f"if it stands for no value, declare it with --missing {quoted(cell)}"
        if self._is_text:
            problem = f"{bad}, and the column holds text"
            if cell[0].isdigit():
                problem += " (if these are amounts, remove what is written beside them)"
            elif self.sample:
                problem += f" ({declare})"
            return BadCell(problem, Remedy.TEXT_COLUMN)
        if holds_digits(cell):
            return BadCell(f"{bad}; write the number alone, or, {declare}", Remedy.MEND)
        return bad


def is_text(cells: Iterable[str]) -> bool:
    """Whether words outnumber values, so that none of them is a stray cell."""
    return sum(is_word(cell) - is_value(cell) for cell in cells) > 0
