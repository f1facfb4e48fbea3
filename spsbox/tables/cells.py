"""What one cell holds: a number in some spelling, a missing value, a date or text."""

import math
import re
from collections.abc import Callable, Iterable

from spsbox.text import quoted

# Not NFKC, which would turn 10² into 102.
_TO_ASCII = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "−‐‑‒–﹣"), ord("-"))
    | dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), ord(" "))
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f"), None)
    | {ord("’"): ord("'")}
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?").fullmatch
_SPELLED = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*+|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*+)"
        rf"(?:[{mark}](?P<fraction>\d{{{least},}}+))?"
        # Fortran writes D or Q for E, and no letter at all before a three-digit exponent.
        rf"(?:(?:[eEdDqQ]|(?<=\d{{4}})(?=[+-][1-3]\d\d$))(?P<exponent>[+-]?\d++))?",
        re.ASCII,
    ).fullmatch
    for mark, other, least in ((".", ",", 0), (",", ".", 1))
}
_MISSING = re.compile(
    r"|[-–—.?]+|n\.?/?[ad]\.?|<na>|null|none|nil|missing|[+-]?(nan|inf|infinity|∞)"
    r"|#(n/[ad]|nv|[a-z/0]+[!?]|#+)",
    re.IGNORECASE,
).fullmatch
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(\d\d){1,2}(?!\d)|\d\d?:\d\d|\d{4}-(\d\d|Q\d)$"
    r"|(\d\d?[- ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[-. ]+\d",
    re.IGNORECASE,
).match
DATE_ADVICE = "convert it to a number, such as days since the first row, or leave the column out with --x"
MARK_NAMES = {".": "point", ",": "comma"}


class BadCell(ValueError):
    """A cell with no finite number. `droppable` is False where dropping would hide a misread."""

    def __init__(self, problem: str, *, droppable: bool = False) -> None:
        super().__init__(problem)
        self.droppable = droppable


def _standard(cell: str, mark: str) -> str | None:
    """The number respelled for float(), or None if it is none with this decimal mark."""
    match = _SPELLED[mark](cell if cell.isascii() else cell.translate(_TO_ASCII))
    if not match:
        return None
    sign, whole, group, fraction, exponent = match.groups("")
    if exponent and (group or (not fraction and cell[-4:-3] in "+-" and cell[-5:-4].isdigit())):
        return None  # 1,234e5 has a decimal comma, and 2024-123 is no Fortran number
    return f"{sign}{whole.replace(group, '') or 0}.{fraction}e{exponent or 0}"


def is_number(cell: str) -> bool:
    return bool(_PLAIN(cell) or _standard(cell, ".") or _standard(cell, ","))


def is_missing(cell: str) -> bool:
    return bool(_MISSING(cell))


def _proven_mark(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark of the first cell that allows only one, and a cell that differs with the mark."""
    doubtful = None
    for cell in cells:
        if cell.isdigit():
            continue
        point, comma = _standard(cell, "."), _standard(cell, ",")
        if bool(point) != bool(comma):
            return "." if point else ",", doubtful
        if point != comma and (doubtful is None or "," in cell):
            doubtful = cell
    return None, doubtful


class NumberReader:
    """Reads a table's numbers with one decimal mark, which stays open while they are all integers."""

    def __init__(self, mark: str | None, note: Callable[[str], None], delimiter: str = ",") -> None:
        self.mark = mark
        self.proven = mark is not None  # else a point is only presumed, and a comma stops the reading
        # Spreadsheets that write 1.234 for a thousand and more save with semicolons, or at times with tabs.
        self._point_is_usual = delimiter != ";"
        self._tell_presumption = delimiter == "\t"
        self._note = note

    def learn(self, used: Iterable[str], unused: Iterable[str] = ()) -> None:
        """Settle the mark from these cells if they can. Unused columns only speak to a real doubt."""
        if self.mark:
            return
        mark, doubtful = _proven_mark(used)
        if doubtful and not mark:
            mark, _ = _proven_mark(unused)
            if self._point_is_usual and "," not in doubtful:
                self.mark = "." if mark != "," else None
                if not mark and self._tell_presumption:
                    self._note(
                        f"{quoted(doubtful)} is read with a decimal point; --decimal comma if it is not"
                    )
                return
            if mark:
                self._note(f"{quoted(doubtful)} is read with a decimal {MARK_NAMES[mark]}, as other columns")
        self.mark, self.proven = mark, mark is not None
        if mark == ",":
            self._note("read with decimal commas")

    def parse(self, cell: str) -> float:
        """The nearest double. The processor must round to nearest: see fpu.py."""
        value = float(cell if self.mark == "." and _PLAIN(cell) else self._respell(cell))
        if math.isinf(value):
            raise BadCell(f"{quoted(cell)} is beyond the largest double, 1.8e308; rescale the column")
        return value

    def _respell(self, cell: str) -> str:
        if self.proven and (text := _standard(cell, self.mark or ".")):
            return text
        point, comma = _standard(cell, "."), _standard(cell, ",")
        if point and (point == comma or (self.mark == "." and not comma)):
            return point
        if point and comma:
            raise BadCell(
                f"{quoted(cell)} is {float(point):.15g} with a decimal point and {float(comma):.15g} with a "
                "decimal comma; say which with --decimal point or --decimal comma"
            )
        if point or comma:
            found, expected = ("point", "comma") if point else ("comma", "point")
            raise BadCell(
                f"{quoted(cell)} needs a decimal {found}, but the table is read with a decimal {expected}; "
                "use one mark throughout (--decimal names it)"
            )
        if is_missing(cell):
            problem = f"{quoted(cell)} is missing or not finite" if cell else "the value is missing"
            raise BadCell(problem, droppable=True)
        if _DATE(cell):
            raise BadCell(f"{quoted(cell)} is a date or a time; {DATE_ADVICE}")
        raise BadCell(f"{quoted(cell)} is not a number", droppable=True)
