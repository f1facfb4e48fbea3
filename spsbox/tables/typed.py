"""Files whose columns have types: .npy and Parquet."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsbox.tables.cells import DATE_ADVICE, BadCell, NumberReader
from spsbox.tables.source import Source
from spsbox.tables.table import MAX_COLUMNS, ReadOptions, Rows, Table
from spsbox.text import printable, quoted

CELLS_AT_ONCE = 1 << 20


class _TypedTable(Table):
    @abstractmethod
    def _batches(self, positions: list[int]) -> Iterator[list[NDArray[Any]]]:
        """These columns, some rows at a time. A missing value is NaN or None."""

    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        reader = NumberReader(self.options.decimal, self._note)
        first = 1
        for batch in self._batches(numeric + labels):
            values = np.empty((len(batch[0]), len(numeric)))
            for k, position in enumerate(numeric):
                values[:, k] = self._numbers(batch[k], position, first, reader)
            texts = [_labels(column) for column in batch[len(numeric) :]]
            good = np.column_stack([np.isfinite(values), *(column != "" for column in texts)])
            kept = np.logical_and.reduce(good, axis=1)
            if not kept.all():
                row, k = np.argwhere(~good)[0]
                problem = "the value is missing or not finite"
                self._bad_cell(f"row {first + row}", (numeric + labels)[k], problem, droppable=True)
            first += len(values)
            yield values, texts, kept

    def _numbers(self, column: NDArray[Any], position: int, first: int, reader: NumberReader) -> NDArray[Any]:
        kind, name = column.dtype.kind, quoted(self._name_at[position])
        if kind in "Mm":
            raise ValueError(f"{self.name}: column {name} holds dates or times; {DATE_ADVICE}")
        if kind not in "biufOUS" or column.ndim != 1:
            raise ValueError(f"{self.name}: column {name} does not hold real numbers")
        if kind in "biuf":
            with np.errstate(over="ignore", invalid="ignore"):
                return column.astype(np.float64, copy=False)
        cells = _labels(column)
        reader.learn(cells)
        numbers = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                numbers[row] = reader.parse(cell)
            except BadCell as bad:
                self._bad_cell(f"row {first + row}", position, str(bad), droppable=bad.droppable)
        return numbers


def _label(value: object) -> str:
    """A value as a text file would spell it, so that 3.0 and 3 name the same group."""
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").strip()
    return "" if value is None else str(value).strip()


def _labels(column: NDArray[Any]) -> NDArray[np.object_]:
    return np.array([_label(value) for value in column.tolist()], dtype=object)


class NpyTable(_TypedTable):
    """A vector, a matrix or a vector of records. Read, not mapped: mapped pages count as memory."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source, self._path = source, source.local_path()
        try:
            mapped = np.load(self._path, mmap_mode="r", allow_pickle=False)
        except Exception as error:  # a damaged header fails in many ways, as it is parsed as Python
            raise ValueError(
                f"{source.name} is a damaged .npy file, or holds Python objects ({printable(error)})"
            ) from None
        self._dtype, self._offset = mapped.dtype, mapped.offset
        self._by_column = not mapped.flags.c_contiguous
        fields = self._dtype.names
        if mapped.ndim not in ((1,) if fields else (1, 2)) or not mapped.nbytes:
            raise ValueError(f"{source.name} holds an array of shape {mapped.shape}, not rows and columns")
        self._length, self._width = len(mapped), mapped.size // len(mapped)
        if self._width > MAX_COLUMNS:
            raise ValueError(f"{source.name} has {self._width:,} columns; the limit is {MAX_COLUMNS:,}")
        super().__init__(source.name, dict(enumerate(fields or [""] * self._width)), options, [])

    def _batches(self, positions: list[int]) -> Iterator[list[NDArray[Any]]]:
        step = max(1, 8 * CELLS_AT_ONCE // (self._width * max(self._dtype.itemsize, 8)))
        for start in range(0, self._length, step):
            count = min(step, self._length - start)
            if self._by_column:
                yield [self._items(i * self._length + start, count) for i in positions]
                continue
            items = self._items(start * self._width, count * self._width)
            fields = self._dtype.names
            yield [items[fields[i]] if fields else items[i :: self._width] for i in positions]

    def _items(self, start: int, count: int) -> NDArray[Any]:
        items = np.fromfile(
            self._path, self._dtype, count, offset=self._offset + start * self._dtype.itemsize
        )
        if len(items) < count:
            raise ValueError(f"{self.name} was cut short while it was read")
        return items


class ParquetTable(_TypedTable):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        import polars as pl

        self._source = source
        with self._polars_errors():
            self._scan = pl.scan_parquet(source.local_path(), glob=False, hive_partitioning=False)
            self._types = self._scan.collect_schema().dtypes()
            names = self._scan.collect_schema().names()
        offered = {i: name.strip() for i, name in enumerate(names) if not name.startswith("__index_level_")}
        super().__init__(source.name, offered, options, [])

    def _batches(self, positions: list[int]) -> Iterator[list[NDArray[Any]]]:
        import polars as pl

        columns = []
        for k, i in enumerate(positions):
            column, kind = pl.nth(i).alias(str(k)), self._types[i]
            if kind.is_nested():
                raise ValueError(f"{self.name}: column {quoted(self._name_at[i])} holds lists or records")
            if kind == pl.Boolean:
                column = column.cast(pl.UInt8)
            elif kind.is_decimal() or kind == pl.Int128:  # as text, they reach the nearest double
                column = column.cast(pl.String)
            columns.append(column)
        step, start = max(1, CELLS_AT_ONCE // len(positions)), 0
        while True:
            with self._polars_errors():
                frame = self._scan.slice(start, step).select(columns).collect()
                batch = [_to_numpy(column) for column in frame]
            if frame.is_empty():
                return
            start += step
            yield batch

    @contextmanager
    def _polars_errors(self) -> Iterator[None]:
        import polars as pl

        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = printable(str(error).partition("\n")[0])
            raise ValueError(f"{self._source.name} is a damaged Parquet file ({cause})") from None


def _to_numpy(column: Any) -> NDArray[Any]:
    if column.dtype.is_integer() and column.null_count():  # NaN needs floats, which would merge long labels
        return np.array(column.to_list(), dtype=object)
    return np.asarray(column.to_numpy())
