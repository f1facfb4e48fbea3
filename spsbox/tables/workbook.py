"""A spreadsheet, turned into tab-separated lines so that titles, headers and cells follow the text rules."""

import dataclasses
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import fastexcel

from spsbox.tables.cells import NumberReader
from spsbox.tables.fpu import default_arithmetic
from spsbox.tables.options import ReadOptions
from spsbox.tables.source import BLOCK, Source
from spsbox.tables.table import Table, listed
from spsbox.tables.text import TextTable
from spsbox.text import printable, quoted

MAX_UNPACKED = 1 << 30  # bytes
_ERROR_CELL = re.compile(
    rb"""(\st=["']e["'][^<>]*+>(?:<(?:\w+:)?f[^<]*+(?:</(?:\w+:)?f>)?)?\s*<(?:\w+:)?v>)[^<]*"""
)


class _SheetTable(TextTable):
    def _number_reader(self) -> NumberReader:
        # Numeric cells were written with a point: a comma in a text cell must not change their meaning.
        reader = super()._number_reader()
        reader.mark = reader.mark or "."
        return reader


def open_workbook(source: Source, options: ReadOptions) -> Table:
    path = source.local_path()
    try:
        _check_size(path, source.name)
        with open(path, "rb") as file:  # given a path, calamine would go by its extension
            content = file.read()
        try:
            views, notes = _load(content, options.sheet, source.name)
        except fastexcel.FastExcelError:
            if not zipfile.is_zipfile(path):
                raise
            views, notes = _load(_with_known_errors(path), options.sheet, source.name)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        cause = printable(str(error).partition("\n")[0])
        raise ValueError(
            f"{source.name} is not a workbook, or is damaged or encrypted ({cause}); if it is a zip archive "
            "of a table, unpack it"
        ) from None
    as_text = dataclasses.replace(options, delimiter="\t")
    return _SheetTable(source.name, lambda: _blocks(views, options.decimal or "."), as_text, notes)


def _load(content: bytes, wanted: str | None, name: str) -> tuple[list[Any], list[str]]:
    notes: list[str] = []
    with default_arithmetic():
        book = fastexcel.read_excel(content)
        sheet = _sheet_name(book, wanted, name, notes)
        # As text, calamine rounds numbers to nine decimals; as floats, it also converts text cells.
        # Only true numbers and truth values can be read as Booleans.
        kinds: Any = ("string", "float", "boolean")
        views = [book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind) for kind in kinds]
        return [view.to_polars() for view in views], notes


def _with_known_errors(path: str) -> bytes:
    """The workbook with #N/A in every error cell, since calamine refuses newer ones, such as #SPILL!."""
    mended = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(mended, "w") as new:
        for member in old.namelist():
            content = old.read(member)
            new.writestr(member, _ERROR_CELL.sub(rb"\1#N/A", content) if member.endswith(".xml") else content)
    return mended.getvalue()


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
        sheet = _default_sheet(book, name)
        if len(sheets) > 1:
            notes.append(f"{name}: read sheet {quoted(sheet)}; --sheet picks among {listed(sheets)}")
        return sheet
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known |= {sheet.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in known:
        raise ValueError(f"{name} has no sheet {quoted(wanted)}. Its sheets are {listed(sheets)}")
    return known[wanted.casefold()]


def _default_sheet(book: Any, name: str) -> str:
    """The first visible sheet that is more than a cover sheet, which may hold a date or a year."""
    visible = []
    for title in book.sheet_names:
        sheet = book.load_sheet(title, header_row=None, dtypes="float")
        if sheet.visible == "visible":
            if sum(column.count() for column in sheet.to_polars()) > 2:
                return str(title)
            visible.append(title)
    if not visible:
        raise ValueError(f"{name} has only hidden sheets; --sheet picks among {listed(book.sheet_names)}")
    return str(visible[0])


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
    if number is not None and truth is not None and text not in ("true", "false"):
        return repr(number).removesuffix(".0").replace(".", mark)
    text = (text or "").replace("\n", " ").replace("\r", " ").replace("\t", " ")
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
