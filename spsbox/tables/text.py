"""Delimited text. The record-by-record reading here defines the format; bulk.py only speeds it up."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from spsbox.tables.cells import BadCell, NumberReader, is_number
from spsbox.tables.layout import detect
from spsbox.tables.records import Record, records, split_bare
from spsbox.tables.table import ReadOptions, Rows, Table
from spsbox.text import quoted

_SNIFFED_LINES = 2000
_ENOUGH_LINES = 200
_BULK_FROM = 1 << 17  # characters; below this, importing polars costs more than it saves
_RECORDS_AT_ONCE = 1 << 19  # characters; Python's strings take some twenty times the text's memory
_LINES_AT_ONCE = 200_000
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


class TextTable(Table):
    def __init__(
        self, name: str, blocks: Callable[[], Iterator[str]], options: ReadOptions, notes: list[str]
    ) -> None:
        """Each call of `blocks` gives the text from its start, in blocks of whole lines."""
        self._blocks = blocks
        rest = _from_line(blocks(), 1, options.skip + 1)
        head = list(itertools.islice(rest, 1))
        if head and head[0].count("\n") < _ENOUGH_LINES and len(head[0]) >= _BULK_FROM:
            head += itertools.islice(rest, 1)
        lines = "".join(head).split("\n", _SNIFFED_LINES)[:-1]
        try:
            self._layout = detect(lines, options.skip + 1, options)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        # A pipe cannot be opened again, so the first reading goes on from where detection stopped.
        self._started: Iterator[str] | None = itertools.chain(head, rest)
        notes += [f"{name}: {note}" for note in self._layout.notes]
        super().__init__(name, self._layout.names, options, notes)

    def _number_reader(self) -> NumberReader:
        return NumberReader(self.options.decimal, self._note, self._layout.delimiter)

    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        line = self._layout.start
        started, self._started = self._started, None
        blocks = _from_line(started or self._blocks(), self.options.skip + 1 if started else 1, line)
        reader = self._number_reader()
        unfinished: list[str] = []
        last = ""
        for index, block in enumerate(_with_few_lines(blocks)):
            last = block[-1000:].rstrip() or last
            rows = None
            if index and numeric and len(block) >= _BULK_FROM and not unfinished:
                rows = self._in_bulk(block, line, numeric, labels, reader)
            if rows:
                line += block.count("\n")
                yield rows
                continue
            for piece in _pieces(block, _RECORDS_AT_ONCE):
                lines = unfinished + piece.split("\n")[:-1]
                found, unfinished = records(lines, line, self._layout.delimiter, final=False)
                line += len(lines) - len(unfinished)
                yield self._parse(list(filter(self._is_row, found)), numeric, labels, reader)
        found, _ = records(unfinished, line, self._layout.delimiter, final=True)
        yield self._parse(list(filter(self._is_row, found)), numeric, labels, reader)
        for word in split_bare(last.rpartition("\n")[2], self._layout.delimiter)[:1]:
            if word.strip('":').lower() in _TOTALS and 0 not in numeric:
                self._note(f"the last row, {quoted(word)}, is read as data; delete it if it is a summary")

    def _in_bulk(
        self, block: str, line: int, numeric: list[int], labels: list[int], reader: NumberReader
    ) -> Rows | None:
        """The block through polars, with every line that is not plain done again here."""
        from spsbox.tables.bulk import parse_plain_lines

        parsed = parse_plain_lines(block, self._layout, numeric, labels, reader.mark)
        if parsed is None:
            return None
        values, texts, kept = parsed
        if kept.all():
            return parsed
        lines = block.split("\n")
        found = [
            record
            for i in np.flatnonzero(~kept).tolist()
            for record in records([lines[i]], line + i, self._layout.delimiter, final=True)[0]
            if self._is_row(record)
        ]
        is_row = kept.copy()
        at = [record.line - line for record in found]
        values[at], redone, kept[at] = self._parse(found, numeric, labels, reader)
        for column, cells in zip(texts, redone, strict=True):
            column[at] = cells
        is_row[at] = True
        return values[is_row], [column[is_row] for column in texts], kept[is_row]

    def _is_row(self, record: Record) -> bool:
        """False for a comment. One that could be a row is told, whichever way it is taken."""
        if not record.is_marked:
            return True
        if not self._resembles_row(record.fields):
            return False
        if 0 in self._layout.numeric or record.text.lstrip()[1:2] in (" ", "/"):
            self._note("rows that start with a comment mark are skipped")
            return False
        self._note(f"rows that start with {record.fields[0][0]} are read as data: the first column is text")
        return True

    def _resembles_row(self, fields: list[str]) -> bool:
        width = self._layout.width
        later = [i for i in self._layout.numeric if i]
        return len(fields) >= width and not any(fields[width:]) and any(is_number(fields[i]) for i in later)

    def _parse(self, rows: list[Record], numeric: list[int], labels: list[int], reader: NumberReader) -> Rows:
        width = self._layout.width
        unused = sorted(set(self._layout.numeric) - set(numeric))
        whole = [row.fields for row in rows if row.fits(width)] if reader.mark is None else []
        reader.learn((row[i] for row in whole for i in numeric), (row[i] for row in whole for i in unused))
        values = np.zeros((len(rows), len(numeric)))
        texts = [np.full(len(rows), "", dtype=object) for _ in labels]
        kept = np.ones(len(rows), dtype=bool)
        for k, row in enumerate(rows):
            if not self._is_whole(row):
                kept[k] = False
                continue
            numbers = []
            for i in numeric:
                try:
                    numbers.append(reader.parse(row.fields[i]))
                except BadCell as bad:
                    self._bad_cell(f"line {row.line}", i, self._explain(bad, row), droppable=bad.droppable)
                    numbers.append(0.0)
                    kept[k] = False
            values[k] = numbers
            for column, i in zip(texts, labels, strict=True):
                column[k] = row.fields[i]
                if not row.fields[i]:
                    self._bad_cell(f"line {row.line}", i, "the label is missing", droppable=True)
                    kept[k] = False
        return values, texts, kept

    def _explain(self, bad: BadCell, row: Record) -> str:
        near_top = 1 < row.line < self._layout.start + 20
        if (
            near_top
            and "not a number" in str(bad)
            and all(row.fields)
            and not any(map(is_number, row.fields))
        ):
            return f"{bad} (if this line is the header, use --skip {row.line - 1})"
        return str(bad)

    def _is_whole(self, row: Record) -> bool:
        """False for a short row that may be dropped. A long one means that the fields are split wrongly."""
        layout = self._layout
        if "\n" in row.text:
            inner = row.text.split("\n")
            if sum(self._resembles_row(split_bare(text, layout.delimiter)) for text in inner) > 1:
                raise ValueError(
                    f"{self.name}, line {row.line}: a quote opens here and takes in {len(inner) - 1} more "
                    "line(s) that look like rows; remove it or close it"
                )
        if row.fits(layout.width):
            return True
        short = len(row.fields) < layout.width
        if short and self.options.drop_missing and not self._fits_otherwise(row):
            return False
        hint = (
            "--drop-missing drops short rows"
            if short
            else "put quotes around a field that holds the delimiter"
        )
        if self._fits_otherwise(row):
            hint = "the delimiter changes here"
        raise ValueError(
            f"{self.name}, line {row.line}: {quoted(row.text)} has {len(row.fields)} field(s) where the "
            f"table has {layout.width}; {hint}"
        )

    def _fits_otherwise(self, row: Record) -> bool:
        others = set("\t;|, ") - {self._layout.delimiter}
        return any(self._resembles_row(split_bare(row.text, delimiter)) for delimiter in others)


def _from_line(blocks: Iterator[str], first: int, wanted: int) -> Iterator[str]:
    """Blocks that start at line `first`, cut to start at line `wanted`."""
    for block in blocks:
        if first < wanted:
            count = block.count("\n")
            block = block.split("\n", min(wanted - first, count))[-1]
            first += count
        if block:
            yield block


def _with_few_lines(blocks: Iterator[str]) -> Iterator[str]:
    """Short lines cost more memory than their text."""
    for block in blocks:
        yield from _pieces(block, len(block) // (1 + block.count("\n") // _LINES_AT_ONCE))


def _pieces(block: str, size: int) -> Iterator[str]:
    start = 0
    while start < len(block):
        end = block.find("\n", start + size) + 1 or len(block)
        yield block[start:end]
        start = end
