"""What the user says about how to read a table."""

import codecs
import csv
import re
from dataclasses import dataclass

from spsbox.tables.cells import is_plain
from spsbox.tables.fpu import default_arithmetic
from spsbox.text import quoted

_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "pipe": "|",
}
_DECIMAL_NAMES = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. None leaves the matter to detection."""

    skip: int = 0
    delimiter: str | None = None  # " " stands for any run of spaces and tabs
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    drop_missing: bool = False
    missing: str | None = None  # CODE,CODE
    skip_footer: int = 0
    skip_lines: str | None = None  # such as 2-5,9
    row_names: bool | None = None
    consecutive: bool = False  # in a time series, an empty line between two rows is a row with no values

    def __post_init__(self) -> None:
        for flag, count in (("--skip", self.skip), ("--skip-footer", self.skip_footer)):
            if count < 0:
                raise ValueError(f"{flag} takes a number of lines, 0 or more, not {count}")
        self.skipped_lines()
        if self.delimiter is not None:
            char = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(char) != 1 or char not in "\t ,;|:!$&*/=@\\^_~":
                raise ValueError(
                    "--delimiter takes comma, semicolon, tab, space or one punctuation mark that is no "
                    f"part of a number, not {quoted(self.delimiter)}"
                )
            object.__setattr__(self, "delimiter", char)
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMAL_NAMES:
                raise ValueError(f"--decimal takes point or comma, not {quoted(self.decimal)}")
            object.__setattr__(self, "decimal", _DECIMAL_NAMES[self.decimal.lower()])
        if self.encoding is not None:
            try:
                "1".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise ValueError(
                    f"--encoding takes a name such as utf-8, utf-16 or cp1252, not {quoted(self.encoding)}"
                ) from None

    def skipped_lines(self) -> list[range]:
        spans = []
        for part in [] if self.skip_lines is None else self.skip_lines.split(","):
            match = re.fullmatch(r"\s*([1-9][0-9]{0,17})(?:-([0-9]{1,18}))?\s*", part)
            if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
                raise ValueError(f"--skip-lines takes line numbers from 1, such as 2-5,9, not {quoted(part)}")
            spans.append(span)
        return spans

    def refuse(self, name: str, kind: str, *fields: str) -> None:
        """Ignoring an option that selects data would read other data than the user meant."""
        for field in fields:
            if getattr(self, field):
                raise ValueError(f"{name} is {kind}, to which --{field.replace('_', '-')} does not apply")


class MissingCodes:
    """The codes of --missing. One that is a number stands for that value in any spelling."""

    def __init__(self, text: str | None) -> None:
        try:
            codes = next(csv.reader([text or ""], skipinitialspace=True), [])
        except csv.Error:
            raise ValueError(f"--missing takes codes separated by commas, not {quoted(text or '')}") from None
        self._texts = {code.strip().casefold() for code in codes} - {""}
        with default_arithmetic():
            spelled = (code.replace("−", "-") for code in self._texts)
            self.numbers = {float(code) for code in spelled if is_plain(code)}

    def __bool__(self) -> bool:
        return bool(self._texts)

    def is_spelled(self, cell: str) -> bool:
        return cell.casefold() in self._texts

    def is_missing_label(self, cell: str) -> bool:
        return not cell or self.is_spelled(cell) or bool(is_plain(cell) and float(cell) in self.numbers)
