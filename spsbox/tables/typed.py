"""Files whose columns have types: .npy and Parquet."""

import json
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsbox.tables.amounts import is_text
from spsbox.tables.cells import DATE_ADVICE, BadCell, Remedy
from spsbox.tables.labels import spell_labels
from spsbox.tables.options import ReadOptions
from spsbox.tables.source import Source
from spsbox.tables.table import MAX_COLUMNS, Rows, Table
from spsbox.text import printable, quoted

CELLS_AT_ONCE = 1 << 20
_SAMPLE = 500
_UNNAMED_INDEX = ("__index_level_", "__null_dask_index__")


class _TypedTable(Table):
    @abstractmethod
    def _batches(self, positions: list[int], step: int) -> Iterator[list[NDArray[Any]]]:
        """These columns, at most `step` rows at a time, above the footer. What is missing is NaN or None."""

    def _holds_text(self, position: int) -> bool:
        for (column,) in self._batches([position], _SAMPLE):
            kind = column.dtype.kind
            return kind in "Mm" or (kind not in "biuf" and is_text(_cells(column)))
        return False

    def _rows(self, numeric: list[int], labels: list[int]) -> Iterator[Rows]:
        first = 1
        for batch in self._batches(numeric + labels, max(1, CELLS_AT_ONCE // len(numeric + labels))):
            values = np.empty((len(batch[0]), len(numeric)))
            for k, position in enumerate(numeric):
                values[:, k] = self._numbers(batch[k], position, first)
            texts = [_labels(column) for column in batch[len(numeric) :]]
            good = np.column_stack(
                [np.isfinite(values), *(~self._missing_labels(column) for column in texts)]
            )
            kept = np.logical_and.reduce(good, axis=1)
            if not kept.all():
                row, k = np.argwhere(~good)[0]
                bad = BadCell("the value is missing or not finite", Remedy.DROP)
                self._bad_cell(f"row {first + row}", (numeric + labels)[k], bad)
            first += len(values)
            yield values, texts, kept

    def _numbers(self, column: NDArray[Any], position: int, first: int) -> NDArray[Any]:
        kind, name, reader = column.dtype.kind, quoted(self._name_at[position]), self._readers[position]
        if kind in "Mm":
            raise ValueError(f"{self.name}: column {name} holds dates or times; {DATE_ADVICE}")
        if kind not in "biufOUS" or column.ndim != 1:
            raise ValueError(f"{self.name}: column {name} does not hold real numbers")
        if kind in "biuf" or self._has_number_type(position):
            if kind in "iuO":
                reader.survey(_cells(column[:_SAMPLE]))
            with np.errstate(over="ignore", invalid="ignore"):
                numbers = column.astype(np.float64, copy=False)
                # A float32 column holds its code rounded to float32.
                codes = np.array(list(self._codes.numbers)).astype(column.dtype if kind == "f" else float)
            return np.where(np.isin(numbers, codes), np.nan, numbers) if len(codes) else numbers
        cells = _cells(column)
        reader.survey(cells)
        reader.numbers.learn(cell for cell in cells if not self._codes.is_spelled(cell))
        numbers = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                numbers[row] = reader.parse(cell)
            except BadCell as bad:
                self._bad_cell(f"row {first + row}", position, bad)
        return numbers

    def _has_number_type(self, position: int) -> bool:
        """For numbers that come as Python objects. The decimal mark of text columns is not theirs."""
        return False


def _cells(column: NDArray[Any]) -> list[str]:
    values = (v.decode(errors="backslashreplace") if isinstance(v, bytes) else v for v in column.tolist())
    return ["" if value is None else str(value).strip() for value in values]


def _labels(column: NDArray[Any]) -> NDArray[np.object_]:
    spellings, places = spell_labels(column)
    return np.array(spellings, dtype=object)[places]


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

    def _batches(self, positions: list[int], step: int) -> Iterator[list[NDArray[Any]]]:
        step = min(step, max(1, 8 * CELLS_AT_ONCE // (self._width * max(self._dtype.itemsize, 8))))
        end = self._length - self.options.skip_footer
        for start in range(0, end, step):
            count = min(step, end - start)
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
            path = source.local_path()
            self._scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
            if options.skip_footer:
                length = self._scan.select(pl.len()).collect().item()
                self._scan = self._scan.head(max(length - options.skip_footer, 0))
            with open(path, "rb") as file:
                index = _pandas_index(pl.read_parquet_metadata(file))
            self._types = self._scan.collect_schema().dtypes()
            names = self._scan.collect_schema().names()
        offered = {i: name.strip() for i, name in enumerate(names) if not name.startswith(_UNNAMED_INDEX)}
        super().__init__(source.name, offered, options, [])
        if options.row_names is not False:
            self.aside = frozenset(self._name_at[i] for i in offered if names[i] in index)

    def _has_number_type(self, position: int) -> bool:
        return self._types[position].is_numeric() or str(self._types[position]) == "Boolean"

    def _holds_text(self, position: int) -> bool:
        return not self._has_number_type(position) and super()._holds_text(position)

    def _batches(self, positions: list[int], step: int) -> Iterator[list[NDArray[Any]]]:
        import polars as pl

        columns = []
        for k, i in enumerate(positions):
            column, kind = pl.nth(i).alias(str(k)), self._types[i]
            if kind.is_nested():
                raise ValueError(f"{self.name}: column {quoted(self._name_at[i])} holds lists or records")
            if kind.is_decimal() or kind == pl.Int128:  # as text, they reach the nearest double
                column = column.cast(pl.String)
            columns.append(column)
        start = 0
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
            raise ValueError(
                f"{self._source.name} is a damaged Parquet file, or a used column has a type that cannot be "
                f"read, such as a decimal of over 38 digits ({cause})"
            ) from None


def _pandas_index(metadata: dict[str, str]) -> list[object]:
    try:
        return list(json.loads(metadata["pandas"])["index_columns"])
    except (KeyError, TypeError, ValueError):
        return []


def _to_numpy(column: Any) -> NDArray[Any]:
    if column.dtype.is_integer() and column.null_count():  # NaN needs floats, which would merge long labels
        return np.array(column.to_list(), dtype=object)
    return np.asarray(column.to_numpy())
