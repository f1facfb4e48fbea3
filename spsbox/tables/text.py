"""Delimited text. The record-by-record reading here defines the format; bulk.py only speeds it up."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from spsbox.tables.cells import BadCell, NumberReader, Remedy, is_word
from spsbox.tables.footer import Summaries, without_footer, without_lines
from spsbox.tables.layout import detect
from spsbox.tables.options import ReadOptions
from spsbox.tables.ragged import RaggedRows
from spsbox.tables.records import Record, records
from spsbox.tables.table import Rows, Table

_SNIFFED_LINES = 2000
_ENOUGH_LINES = 200
_BULK_FROM = 1 << 17  # characters; below this, importing polars costs more than it saves
_RECORDS_AT_ONCE = 1 << 19  # characters; Python's strings take some twenty times the text's memory
_LINES_AT_ONCE = 200_000
_SETTINGS_LINES = 20


class TextTable(Table):
    def __init__(
        self, name: str, blocks: Callable[[], Iterator[str]], options: ReadOptions, notes: list[str]
    ) -> None:
        """Each call of `blocks` gives the text from its start, in blocks of whole lines."""
        self._blocks = blocks
        rest = _from_line(self._kept_text(options), 1, options.skip + 1)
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
        self.aside = frozenset(self._name_at[i] for i in self._layout.aside)

    def _kept_text(self, options: ReadOptions) -> Iterator[str]:
        blocks = self._blocks()
        if options.skip_footer:
            blocks = without_footer(blocks, options.skip_footer)
        return without_lines(blocks, options.skipped_lines()) if options.skip_lines else blocks

    def _holds_text(self, position: int) -> bool:
        return self._layout.holds_text(position)

    def _seen_elsewhere(self, name: str) -> str:
        for row in reversed(self._layout.above):
            if name in row.fields and (taken := self._layout.header_line) and row.line != taken:
                option = f"--skip {row.line - 1}" if row.line > taken else f"--skip-lines {taken}"
                return f" Line {row.line} has it; if that is the header, use {option}."
        return ""

    def _footer_option(self, rows: int) -> str | None:
        last = list(filter(self._is_row, self._summaries.tail))
        if self._summaries.note() or rows > len(last):
            return None
        return self._summaries.option_from(last[-rows].line)

    def _number_reader(self) -> NumberReader:
        return NumberReader(self.options.decimal, self.note, self._layout.delimiter)

    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        layout, line = self._layout, self._layout.start
        started, self._started = self._started, None
        text = started or self._kept_text(self.options)
        blocks = _with_few_lines(_from_line(text, self.options.skip + 1 if started else 1, line))
        self._summaries = Summaries(layout, numeric, self.options.skip_footer)
        self._ragged = RaggedRows(layout, max(numeric + labels, default=0), self.note)
        self._gap: list[Record] | None = None  # since the last row, if there was one
        unfinished: list[str] = []
        for index, (block, after) in enumerate(itertools.pairwise(itertools.chain(blocks, [""]))):
            self._summaries.scan(block, line + len(unfinished), is_last=not after)
            rows = None
            if index and numeric and len(block) >= _BULK_FROM and not unfinished and not self._gap:
                rows = self._in_bulk(block, line, numeric, labels)
            if rows:
                line += block.count("\n")
                yield rows
                continue
            for piece in _pieces(block, _RECORDS_AT_ONCE):
                lines = unfinished + piece.split("\n")[:-1]
                found, unfinished = records(lines, line, layout.delimiter, final=False, empty_too=True)
                line += len(lines) - len(unfinished)
                yield self._parse(self._data_rows(found), numeric, labels)
        found, _ = records(unfinished, line, layout.delimiter, final=True, empty_too=True)
        yield self._parse(self._data_rows(found), numeric, labels)
        if note := self._summaries.note():
            self.note(note, doubt=True)

    def _in_bulk(self, block: str, line: int, numeric: list[int], labels: list[int]) -> Rows | None:
        """The block through polars, with every line that is not plain done again here."""
        from spsbox.tables.bulk import parse_plain_lines

        readers = [self._readers[i] for i in numeric]
        if max(numeric + labels) >= self._layout.width or not all(r.takes_bare_numbers for r in readers):
            return None
        parsed = parse_plain_lines(block, self._layout, numeric, labels, readers[0].numbers.mark)
        if parsed is None:
            return None
        values, texts, kept = parsed
        if self._codes:
            kept &= ~np.isin(values, list(self._codes.numbers)).any(axis=1)
            for column in texts:
                kept &= ~self._missing_labels(column)
        if kept.all():
            return parsed
        if self.options.consecutive:
            return None
        lines = block.split("\n")
        found = [
            record
            for i in np.flatnonzero(~kept).tolist()
            for record in records([lines[i]], line + i, self._layout.delimiter, final=True)[0]
            if self._is_row(record)
        ]
        is_row = kept.copy()
        at = [record.line - line for record in found]
        values[at], redone, kept[at] = self._parse(found, numeric, labels)
        for column, cells in zip(texts, redone, strict=True):
            column[at] = cells
        is_row[at] = True
        return values[is_row], [column[is_row] for column in texts], kept[is_row]

    def _data_rows(self, found: list[Record]) -> list[Record]:
        """Where rows are consecutive, one that was emptied or commented out stays, with no values."""
        rows = []
        for record in found:
            is_empty = not any(record.fields)
            if not is_empty and self._is_row(record):
                rows += [*(self._gap or ()), record]
                self._gap = []
            elif (
                self.options.consecutive
                and self._gap is not None
                and (is_empty or self._layout.resembles_row(record.fields))
            ):
                self._gap.append(record._replace(fields=[""] * self._layout.named))
        return rows

    def _is_row(self, record: Record) -> bool:
        """False for a comment. One that could be a row is told, whichever way it is taken."""
        if not record.is_marked:
            return True
        if not self._layout.resembles_row(record.fields):
            return False
        if 0 in self._layout.numeric or record.text.lstrip()[1:2] in (" ", "/"):
            self.note("rows that start with a comment mark are skipped")
            return False
        self.note(f"rows that start with {record.fields[0][0]} are read as data: the first column is text")
        return True

    def _parse(self, rows: list[Record], numeric: list[int], labels: list[int]) -> Rows:
        readers = [self._readers[i] for i in numeric]
        misfits = [self._ragged.fault(row) for row in rows]
        self._learn([row.fields for row, bad in zip(rows, misfits, strict=True) if not bad], numeric)
        values = np.zeros((len(rows), len(numeric)))
        texts = [np.full(len(rows), "", dtype=object) for _ in labels]
        kept = np.ones(len(rows), dtype=bool)
        for k, (row, misfit) in enumerate(zip(rows, misfits, strict=True)):
            if misfit:
                self._bad_row(row, None, misfit)
                kept[k] = False
                continue
            numbers = []
            for i, reader in zip(numeric, readers, strict=True):
                try:
                    numbers.append(reader.parse(row.fields[i]))
                except BadCell as bad:
                    self._bad_row(row, i, bad)
                    numbers.append(0.0)
                    kept[k] = False
            values[k] = numbers
            for column, i in zip(texts, labels, strict=True):
                column[k] = cell = row.fields[i]
                if not cell or (self._codes and self._codes.is_missing_label(cell)):
                    self._bad_row(row, i, BadCell("the label is missing", Remedy.DROP))
                    kept[k] = False
        return values, texts, kept

    def _learn(self, rows: list[list[str]], numeric: list[int]) -> None:
        """Let the readers see what the columns hold, and which decimal mark."""

        def cells(positions: list[int]) -> Iterator[str]:
            found = (row[i] for row in rows for i in positions if i < len(row))
            return itertools.filterfalse(self._codes.is_spelled, found)

        for i in numeric:
            self._readers[i].survey(row[i] for row in rows)
        if numeric:
            unused = sorted(set(self._layout.numeric) - set(numeric))
            self._readers[numeric[0]].numbers.learn(cells(numeric), cells(unused))

    def _bad_row(self, row: Record, position: int | None, bad: BadCell) -> None:
        """Words at the table's top or bottom may come with numbers that --drop-missing would leave in."""
        start, line = self._layout.start, row.line
        is_first = not self._faults or 0 not in self._layout.numeric
        problem = str(bad) if bad.remedy == Remedy.NONE else str(bad).partition("; ")[0]
        if (
            bad.remedy != Remedy.TEXT_COLUMN
            and self._summaries.in_footer(row)
            and any(map(is_word, row.fields))
        ):
            advice = f"if the table has ended above, use {self._summaries.footer_option()}"
            bad = BadCell(f"{problem}; {advice}", Remedy.FOOTER if bad.remedy < Remedy.NONE else bad.remedy)
        elif is_first and start < line < start + _SETTINGS_LINES and self._is_heading(row, bad):
            advice = (
                f"if the lines down to here are settings, use --skip-lines {start}-{line}; if this line is "
                f"the header, --skip {line - 1}; if it alone is no data, --skip-lines {line}"
            )
            bad = BadCell(f"{problem}; {advice}", Remedy.MEND)
        self._bad_cell(f"line {line}", position, bad)

    def _is_heading(self, row: Record, bad: BadCell) -> bool:
        """A line of words that is not the header over again."""
        is_repeated = any(row.fields == other.fields for other in self._layout.above)
        return (
            bad.remedy == Remedy.DROP
            and len(row.fields) > 1
            and all(map(is_word, row.fields))
            and not is_repeated
        )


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
