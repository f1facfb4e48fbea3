"""`spsbox predict`."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from spsbox.cli import inputs, output
from spsbox.cli.options import (
    Budget,
    CertifyTo,
    InputPath,
    Printing,
    Problem,
    Reading,
    Tol,
    check_positive,
    option,
)
from spsbox.cli.progress import budgeted
from spsbox.store.atomic import atomic_write

if TYPE_CHECKING:
    import numpy as np

    from spsbox.region.results import Bounds
    from spsbox.sums.terms import Terms
    from spsbox.tables import Table


def predict(
    *,
    path: InputPath,
    at: Annotated[str, option("--at", "NEW.csv", "A table of new points, with the regressors' columns.")],
    problem: Problem,
    budget: Budget,
    tol: Tol = 1e-6,
    write_to: Annotated[str | None, option("-o --output", "F.csv", "Write the points and bounds.")] = None,
    certificate: CertifyTo = None,
    printing: Printing,
) -> None:
    """Bound the mean response at new points, all at once. A new observation adds its own noise."""
    from spsbox.store.archive import is_saved
    from spsbox.tables.columns import own_names

    check_positive(tol, "--tol")
    if at == "-" and "-" in (path, problem.signs.signs):
        raise ValueError("only one table can come from standard input")
    inputs.check_output(write_to, path, at, problem.signs.signs, writes=".csv")
    inputs.check_certificate(certificate, write_to, path, at, problem.signs.signs)
    reading = problem.reading
    if is_saved(path):
        problem = dataclasses.replace(problem, reading=Reading())
    else:  # the two tables may share their spelling, but hardly their titles or their sheet
        reading = Reading(
            delimiter=reading.delimiter,
            decimal=reading.decimal,
            encoding=reading.encoding,
            missing=reading.missing,
        )
    with _advising(is_saved(path)):
        table = inputs.open_input(at, reading)

    region = inputs.load_input(
        path, problem, budget, on_terms=lambda terms: own_names(table, terms.predictors)
    )
    try:
        with _advising(is_saved(path)):
            points = _points(table, region.sums.terms)
    finally:
        inputs.show_notes(table)
    with budgeted(budget, "Bounding") as limits:
        bounds = region.predict(points, tol, certificate=certificate, **limits)
    if write_to is not None:
        _write_csv(write_to, points, bounds)
    record = output.region_record(region, bounds.status)
    name, *numbers = bounds.columns().items()
    record |= {"outer": bounds.outer, "attained": bounds.attained}
    output.report(bounds, record, printing, [name, *_as_columns(points), *numbers])


@contextmanager
def _advising(has_own_options: bool) -> Iterator[None]:
    """The reader's advice names options that would go to INPUT, and not to the new points."""
    try:
        yield
    except ValueError as error:
        if has_own_options or not re.search("--(drop|skip|header|row-names)", str(error)):
            raise
        raise ValueError(
            f"{error}. Such options reach the table of --at only when INPUT is a saved file: run spsbox sums "
            "first, or mend this table"
        ) from None


def _points(table: Table, terms: Terms) -> dict[str, np.ndarray]:
    """The predictors' columns; for a model that has none, the table's first, which counts the points."""
    from spsbox.tables.columns import own_names

    own = dict(zip(terms.predictors, own_names(table, terms.predictors), strict=True))
    labels = {name: own.pop(name) for name in terms.formula.labels} if terms.formula else {}
    if not terms.predictors:
        labels = {table.columns[0]: table.columns[0]}
    rows = table.read(list(own.values()), list(labels.values()))
    columns = dict(zip(own, rows.values.T, strict=True)) | {
        name: rows.labels[labels[name]] for name in labels
    }
    return {name: columns[name] for name in terms.predictors or labels}


def _as_columns(points: dict[str, np.ndarray]) -> output.Columns:
    return [(name, column.tolist()) for name, column in points.items()]


def _write_csv(path: str, points: dict[str, np.ndarray], bounds: Bounds) -> None:
    header = ["estimate", "outer_lo", "outer_hi", "attained_lo", "attained_hi"]
    numbers = dict(zip(header, [bounds.estimate, *bounds.outer.T, *bounds.attained.T], strict=True))
    text = output.as_csv([*_as_columns(points), *_as_columns(numbers)])
    with atomic_write(path) as file:
        file.write(text.encode())
    output.note(f"Saved {path}")
