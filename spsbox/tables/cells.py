"""What one cell holds: a number in some spelling, a missing value, a date or text."""

import math
import re
from collections.abc import Callable, Iterable
from enum import IntEnum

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
_CURRENCY = (
    r"[A-Z]{0,3}\$|[¢-¥֏؋৳฿៛\u20a0-\u20c0﷼￠￡￥￦元円]|kr\.?|zł|Kč|Ft|Rs\.?|Fr\.|руб\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|RUB|KRW|TRY|SGD|HKD"
)
_DRESSED = re.compile(
    rf"([-+(]?+) *+({_CURRENCY})?+ *+([-+(]?+) *+([\d.,' ]*\d(?:[eE][-+]?\d+)?)"
    rf"([-)]?+) *+({_CURRENCY}|%|‰)?+ *+([-)]?+)"
).fullmatch
_LEDGER_ZERO = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})").fullmatch
_AS_TEXT = re.compile(r"""="(.*)"|'([^']*)'?""").fullmatch  # which keeps a spreadsheet from reformatting it
_TRUTHS = dict.fromkeys(["true", "wahr", "vrai", "verdadero"], "1")
_TRUTHS |= dict.fromkeys(["false", "falsch", "faux", "falso"], "0")
TRUTH = "true and false"
DATE_ADVICE = "convert it to a number, such as days since the first row, or leave the column out with --x"
MARK_NAMES = {".": "point", ",": "comma"}


class Remedy(IntEnum):
    """What helps against a bad cell. Of several faults, the greatest is the one to tell."""

    DROP = 0  # --drop-missing is advised
    FOOTER = 1
    MEND = 2  # --drop-missing works, but may lose data or leave in what is none
    TEXT_COLUMN = 3
    NONE = 4  # dropping would hide a misread


class BadCell(ValueError):
    """A cell with no finite number."""

    def __init__(self, problem: str, remedy: Remedy = Remedy.NONE) -> None:
        super().__init__(problem)
        self.remedy = remedy


def undressed(cell: str) -> tuple[str, str]:
    """The number in a cell such as 6%, $5, (1.97), 1.97- or TRUE, and its unit. Others stay as they are."""
    if _PLAIN(cell) or len(cell) > 60:
        return cell, ""
    if truth := _TRUTHS.get(cell.lower()):
        return truth, TRUTH
    text = re.sub(r"^—(?=\d)", "-", cell.translate(_TO_ASCII))
    if (match := _AS_TEXT(text)) and is_number(inner := match[1] or match[2] or ""):
        return inner, ""
    if match := _DRESSED(text):
        opening, before, sign, number, closing, after, last = match.groups("")
        signs = opening + sign + closing + last
        is_dressed = bool(before or after or signs) and not (before and after) and not is_number(cell)
        if is_dressed and signs in ("", "+", "-", "()") and is_number(number):
            return "-" * (signs in ("-", "()")) + number, before or after
    elif match := _LEDGER_ZERO(text):
        return "0", match[1] or match[2]
    return cell, ""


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


def is_plain(cell: str) -> bool:
    return bool(_PLAIN(cell))


def is_value(cell: str) -> bool:
    """Whether it gives a number, bare or dressed."""
    return is_number(cell) or undressed(cell)[0] != cell


def is_amount(cell: str) -> bool:
    """A value that cannot be a name, as "true" can."""
    return is_value(cell) and cell.lower() not in _TRUTHS


def is_missing(cell: str) -> bool:
    return bool(_MISSING(cell))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE(cell))


def holds_digits(cell: str) -> bool:
    """Whether a word may be a number in a spelling that is not read, such as <0.5, 3 km or ½."""
    return bool(re.search(r"(?<!\w)\d", cell)) or cell[:1].isnumeric()


def _proven_mark(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark of the first cell that allows only one, and a cell that differs with the mark."""
    doubtful = None
    for cell in cells:
        if cell.isdigit():
            continue
        cell = undressed(cell)[0]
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
            raise BadCell(problem, Remedy.DROP)
        if _DATE(cell):
            raise BadCell(f"{quoted(cell)} is a date or a time; {DATE_ADVICE}")
        raise BadCell(f"{quoted(cell)} is not a number", Remedy.DROP)
