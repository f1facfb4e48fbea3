"""Users' text on its way to a terminal or a spreadsheet stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

# Controls, invisible formatting (bidi overrides among it), lone surrogates, line and paragraph separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
# A spreadsheet that splits on semicolons starts a new cell after one, whatever the commas and quotes say.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def printable(name: object, lines: bool = False) -> str:
    """The name with control codes and bidi overrides spelled as escapes. Markup is the printer's concern.

    With `lines`, line feeds stay.
    """
    text, kept = str(name), "\n" * lines
    if text.replace(kept, "").isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if char != kept and unicodedata.category(char) in _UNPRINTABLE else char
        for char in text
    )


def quoted(text: str, limit: int = 60) -> str:
    """A name or a cell as a message shows it: printable, short and in quotes."""
    return f"'{printable(text[:limit])}{'…' if len(text) > limit else ''}'"


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A CSV file's text. Numbers keep every digit, None is empty, and no string can become a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    return _FORMULA_START.sub(r"\1'", printable(cell)) if isinstance(cell, str) else cell
