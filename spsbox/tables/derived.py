"""Tables whose columns are computed from another's, chunk by chunk."""

from collections.abc import Iterator, Sequence

from spsbox.tables.columns import Roles
from spsbox.tables.table import Chunk, Rows, Table

CELLS_AT_ONCE = 1 << 20


class DerivedTable(Table):
    """Subclasses override `chunks`. The name and the notes are those of the table beneath."""

    def __init__(self, beneath: Table, columns: Sequence[str], roles: Roles) -> None:
        self.roles = roles
        super().__init__(beneath.name, dict(enumerate(columns)), beneath.options, beneath.notes)

    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        raise NotImplementedError


def pieces(chunk: Chunk, width: int) -> Iterator[Chunk]:
    """The chunk in parts that are small enough to be widened to `width` columns."""
    size, before = max(CELLS_AT_ONCE // width, 1), 0
    for start in range(0, len(chunk.kept), size):
        kept = chunk.kept[start : start + size]
        rows = slice(before, before := before + int(kept.sum()))
        yield Chunk(chunk.values[rows], {name: cells[rows] for name, cells in chunk.labels.items()}, kept)
