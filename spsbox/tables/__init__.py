"""Tables as users have them, read as a stream of float64 chunks, or refused with the cause."""

import os

from spsbox.tables.options import ReadOptions
from spsbox.tables.source import Source
from spsbox.tables.table import Chunk, Table
from spsbox.tables.text import TextTable

__all__ = ["Chunk", "ReadOptions", "Table", "open_table"]


def open_table(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Table:
    """Open a file, or standard input for "-". The content, not the name, tells the format."""
    options = options or ReadOptions()
    source = Source(path)
    if source.format == "text":
        options.refuse(source.name, "a text file", "sheet")
        return TextTable(source.name, lambda: source.text_blocks(options.encoding), options, source.notes)
    if source.format == "workbook":
        from spsbox.tables.workbook import open_workbook

        return open_workbook(source, options)
    from spsbox.tables.typed import NpyTable, ParquetTable

    options.refuse(source.name, f"a {source.format} file", "skip", "skip_lines", "sheet", "row_names")
    return (NpyTable if source.format == "npy" else ParquetTable)(source, options)
