"""A spreadsheet, turned into tab-separated lines so that titles, headers and cells follow the text rules."""

import dataclasses
import zipfile
from collections.abc import Iterator
from typing import Any

import fastexcel

from spsbox.tables.cells import NumberReader
from spsbox.tables.fpu import default_arithmetic
from spsbox.tables.source import BLOCK, Source
from spsbox.tables.table import ReadOptions, Table, listed
from spsbox.tables.text import TextTable
from spsbox.text import printable, quoted

MAX_UNPACKED = 1 << 30  # bytes


class _SheetTable(TextTable):
    def _number_reader(self) -> NumberReader:
        # Numeric cells were written with a point: a comma in a text cell must not change their meaning.
        reader = super()._number_reader()
        reader.mark = reader.mark or "."
        return reader


def open_workbook(source: Source, options: ReadOptions) -> Table:
    path = source.local_path()
    notes: list[str] = []
    try:
        _check_size(path, source.name)
        with default_arithmetic():
            book = fastexcel.read_excel(path)
            sheet = _sheet_name(book, options.sheet, source.name, notes)
            # As text, calamine rounds numbers to nine decimals; as floats, it also converts text cells.
            # Only true numbers and truth values can be read as Booleans.
            views = [
                book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind).to_polars()
                for kind in ("string", "float", "boolean")
            ]
    except (fastexcel.FastExcelError, zipfile.BadZipFile, NotImplementedError) as error:
        cause = printable(str(error).partition("\n")[0])
        raise ValueError(f"{source.name} is not a workbook, or is damaged or encrypted ({cause})") from None
    as_text = dataclasses.replace(options, delimiter="\t")
    return _SheetTable(source.name, lambda: _blocks(views, options.decimal or "."), as_text, notes)


def _check_size(path: str, name: str) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise ValueError(f"{name} unpacks to more than the limit of 1 GiB; save the sheet as CSV")


def _sheet_name(book: Any, wanted: str | None, name: str, notes: list[str]) -> str:
    sheets: list[str] = book.sheet_names
    if wanted is None:
        if not sheets:
            raise ValueError(f"{name} has no sheets")
        sheet = sheets[0]
        if len(sheets) > 1:
            sheet = next((other for other in sheets if _has_numbers(book, other)), sheet)
            notes.append(f"{name}: read sheet {quoted(sheet)}; --sheet picks among {listed(sheets)}")
        return sheet
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known |= {sheet.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in known:
        raise ValueError(f"{name} has no sheet {quoted(wanted)}. Its sheets are {listed(sheets)}")
    return known[wanted.casefold()]


def _has_numbers(book: Any, sheet: str) -> bool:
    """Whether it is more than a cover sheet, which may hold a date or a year."""
    frame = book.load_sheet(sheet, header_row=None, dtypes="float").to_polars()
    return sum(column.count() for column in frame) > 2


def _blocks(views: list[Any], mark: str) -> Iterator[str]:
    """One line per row of the sheet, so that a message's line number is the row's."""
    lines, size = [], 0
    for row in zip(*(view.iter_rows() for view in views), strict=True):
        lines.append("\t".join(_field(mark, *cell) for cell in zip(*row, strict=True)) + "\n")
        size += len(lines[-1])
        if size > BLOCK:
            yield "".join(lines)
            lines, size = [], 0
    yield "".join(lines)


def _field(mark: str, text: str | None, number: float | None, truth: bool | None) -> str:
    if number is not None and truth is not None:
        return repr(number).removesuffix(".0").replace(".", mark)
    text = (text or "").replace("\n", " ").replace("\r", " ").replace("\t", " ")
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
