"""A formula on a frame: pandas, polars, Arrow, a dict of columns, an array of records, or Dask's."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.formulas.factors import Labels
from spsbox.formulas.formula import Formula, Lessons
from spsbox.formulas.interpreter import Columns
from spsbox.formulas.transforms import BadRow
from spsbox.interval.dyadic import Floats
from spsbox.tables.labels import spell
from spsbox.tables.table import listed
from spsbox.text import quoted


def column_names(frame: Any) -> list[str] | None:
    """None for what is no frame."""
    keys = _keys(frame)
    return None if keys is None else [str(key) for key in keys]


def _keys(frame: Any) -> list[Any] | None:
    if isinstance(frame, Mapping):
        names = list(frame)
    elif isinstance(frame, np.ndarray):
        names = list(frame.dtype.names or ())
    else:
        names = list(
            frame.column_names if hasattr(type(frame), "column_names") else getattr(frame, "columns", ())
        )
    return names or None


def take(frame: Any, name: str) -> Any:
    names = column_names(frame) or []
    if names.count(name) != 1:
        count = "several columns" if name in names else "no column"
        raise ValueError(f"the frame has {count} named {quoted(name)}; it has {listed(names)}")
    return frame[(_keys(frame) or [])[names.index(name)]]


def take_all(frame: Any, names: list[str]) -> Any:
    """These numeric columns as a pandas frame, or Dask's."""
    import pandas as pd

    if len(set(names)) < len(names):
        raise ValueError(f"a column is given twice among {listed(names)}")
    columns = {name: take(frame, name) for name in names}
    if _is_lazy(frame):
        return frame[[column.name for column in columns.values()]]
    try:
        return pd.DataFrame(
            _columns(columns, names, ()), frame.index if isinstance(frame, pd.DataFrame) else None
        )
    except BadRow as bad:
        raise _placed(bad, None) from None


def parse_over(text: str, frame: Any, reserved: Iterable[str]) -> Formula:
    names = column_names(frame)
    if not names:
        raise ValueError(f"a formula needs a frame with named columns, not this {type(frame).__name__}")
    typed = frame._meta_nonempty if _is_lazy(frame) else frame
    return Formula.parse(text, names, lambda name: _holds_text(take(typed, name)), reserved)


def learn_from(formula: Formula, frame: Any) -> Formula:
    def scan(formula: Formula) -> Iterator[Lessons]:
        if _is_lazy(frame):
            import dask

            parts = take_all(frame, list(formula.columns)).to_delayed()
            yield from dask.compute(*(dask.delayed(_lessons)(formula, *pair) for pair in enumerate(parts)))
        else:
            yield _lessons(formula, None, frame)

    return formula.learn(scan)


def design(formula: Formula, frame: Any) -> Any:
    """A pandas frame, or Dask's, of the regressors and then the response."""
    import pandas as pd

    if not _is_lazy(frame):
        return _design(frame, formula)
    for name in (*formula.columns, *formula.response_columns):
        take(frame, name)
    meta = pd.DataFrame(columns=[*formula.names, formula.response], dtype=np.float64)
    return frame.map_partitions(_design, formula, meta=meta)


def new_points(formula: Formula, X: Any) -> Floats:
    """The regressors at new points: a frame, or an array with the formula's columns in their order."""
    import pandas as pd

    if isinstance(X, pd.Series) and X.index.inferred_type == "string" and X.name not in formula.columns:
        X = X.to_dict()  # one row of a frame
    count = None
    if column_names(X) is None:
        cells = np.atleast_1d(X if isinstance(X, np.ndarray) else np.array(X, dtype=object))
        if cells.ndim == 1:
            cells = cells.reshape((-1, 1) if len(formula.columns) == 1 else (1, -1))
        if cells.shape[1:] != (len(formula.columns),):
            raise ValueError(f"the new points must be a frame with the columns {listed(formula.columns)}")
        X, count = dict(zip(formula.columns, cells.T, strict=True)), len(cells)
    elif not formula.columns:
        count = len(np.atleast_1d(take(X, (column_names(X) or [""])[0])))
    try:
        columns = _columns(X, formula.columns, formula.labels)
        return formula.regressors(columns, _length(columns) if count is None else count)
    except BadRow as bad:
        raise ValueError(f"new point {bad.row} (counting from 0), {bad.problem}") from None


def new_responses(formula: Formula, frame: Any) -> Floats:
    try:
        return formula.response_values(_columns(frame, formula.response_columns, ()))
    except BadRow as bad:
        raise _placed(bad, None) from None


def _is_lazy(frame: Any) -> bool:
    return hasattr(type(frame), "__dask_graph__") and hasattr(frame, "map_partitions")


def _lessons(formula: Formula, partition: int | None, frame: Any) -> Lessons:
    try:
        return formula.lessons(_columns(frame, formula.columns, formula.labels))
    except BadRow as bad:
        raise _placed(bad, partition) from None


def _design(frame: Any, formula: Formula, partition_info: Mapping[str, int] | None = None) -> Any:
    import pandas as pd

    try:
        columns = _columns(frame, (*formula.columns, *formula.response_columns), formula.labels)
        values = np.column_stack(
            [formula.regressors(columns, _length(columns)), formula.response_values(columns)]
        )
    except BadRow as bad:
        raise _placed(bad, None if partition_info is None else partition_info["number"]) from None
    index = frame.index if isinstance(frame, pd.DataFrame) else None
    return pd.DataFrame(values, index, [*formula.names, formula.response], copy=False)


def _placed(bad: BadRow, partition: int | None) -> ValueError:
    where = "" if partition is None else f" of partition {partition}"
    return ValueError(f"row {bad.row}{where} (counting from 0), {bad.problem}")


def _columns(frame: Any, names: Iterable[str], labels: Iterable[str]) -> Columns:
    columns = {name: (_labels if name in labels else _numbers)(take(frame, name), name) for name in names}
    if len({len(column) for column in columns.values()}) > 1:
        lengths = [f"{name} has {len(column):,}" for name, column in columns.items()]
        raise ValueError(f"the columns differ in their count of rows: {listed(lengths)}")
    return columns


def _length(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def _cells(column: Any, name: str = "") -> np.ndarray:
    if np.ma.is_masked(column):
        raise _missing(name, np.ma.getmaskarray(column))
    is_list = isinstance(column, list | tuple)  # numpy would spell a NaN among texts as "nan"
    cells = np.atleast_1d(np.array(column, dtype=object) if is_list else np.asarray(column))
    if cells.ndim != 1:
        raise ValueError(f"column {quoted(name)} must have one value a row, not the shape {cells.shape}")
    return cells


def _categories(column: Any) -> Any:
    return getattr(getattr(column, "dtype", None), "categories", None)


def _holds_text(column: Any) -> bool:
    dtype = getattr(column, "dtype", None)
    if type(dtype).__name__ in ("CategoricalDtype", "Categorical", "Enum"):
        return True
    if str(getattr(column, "type", "")).startswith("dictionary"):  # Arrow's categorical type
        return True
    cells = _cells(column)
    return cells.dtype.kind in "UST" or (cells.dtype == object and any(isinstance(c, str) for c in cells))


def _refuse_missing(cells: np.ndarray, name: str) -> None:
    import pandas as pd

    if (absent := pd.isna(cells)).any():
        raise _missing(name, absent)


def _missing(name: str, absent: np.ndarray) -> BadRow:
    problem = (
        f"column {quoted(name)}: the value is missing; drop or fill such rows first, as none is dropped here"
    )
    return BadRow(problem, int(np.argmax(absent)))


def _numbers(column: Any, name: str) -> Floats:
    cells = _cells(column, name)
    _refuse_missing(cells, name)
    if cells.dtype.kind in "OUST":
        for row, cell in enumerate(cells.tolist()):
            if not isinstance(cell, numbers.Real | Decimal | np.bool_):
                raise BadRow(f"column {quoted(name)}: {quoted(str(cell))} is not a number", row)
    values = np.ascontiguousarray(checks.as_floats(cells, f"column {quoted(name)}"))
    if np.isinf(values).any():
        raise BadRow(f"column {quoted(name)}: the value is infinite", int(np.argmax(np.isinf(values))))
    return values


def _labels(column: Any, name: str) -> Labels:
    import pandas as pd

    cells = _cells(column, name)
    _refuse_missing(cells, name)
    codes, distinct = pd.factorize(cells)
    spelled = np.array([_spelled(value) for value in distinct], dtype=object)
    for code in np.flatnonzero(spelled == ""):
        raise _missing(name, codes == code)
    categories = _categories(column) if type(getattr(column, "dtype", 0)).__name__ != "Categorical" else None
    declared = None if categories is None else tuple(map(_spelled, np.asarray(categories)))
    return Labels(spelled[codes], declared, any(isinstance(value, str) for value in distinct))


def _spelled(value: Any) -> str:
    """As formulaic names it, as in C(k)[T.2.0], unless that would depend on a unit or an encoding."""
    return spell(value) if isinstance(value, bytes | np.datetime64 | np.timedelta64) else str(value)
