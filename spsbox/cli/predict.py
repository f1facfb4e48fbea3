"""`spsbox predict`."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Annotated

from spsbox.cli import inputs, output, saved
from spsbox.cli.options import Budget, InputPath, Json, Problem, Reading, Tol, check_positive, option
from spsbox.cli.progress import budgeted
from spsbox.store.atomic import atomic_write

if TYPE_CHECKING:
    from spsbox.interval.dyadic import Floats
    from spsbox.region.results import Bounds
    from spsbox.sums.terms import Terms
    from spsbox.tables import Table


def predict(
    path: InputPath,
    at: Annotated[str, option("--at", "NEW.csv", "A table of new points, with the regressors' columns.")],
    problem: Problem,
    budget: Budget,
    tol: Tol = 1e-6,
    write_to: Annotated[str | None, option("-o --output", "F.csv", "Write the points and bounds.")] = None,
    as_json: Json = False,
) -> None:
    """Bound the mean response at new points, all at once. A new observation adds its own noise."""
    from spsbox.store.archive import is_saved

    check_positive(tol, "--tol")
    if at == "-" and "-" in (path, problem.signs.signs):
        raise ValueError("only one table can come from standard input")
    inputs.check_output(write_to, path, at, problem.signs.signs, writes=".csv")
    reading = problem.reading
    if is_saved(path):
        problem = dataclasses.replace(problem, reading=Reading())
    else:  # the two tables may share their spelling, but hardly their titles or their sheet
        reading = Reading(delimiter=reading.delimiter, decimal=reading.decimal, encoding=reading.encoding)
    table = inputs.open_input(at, reading)

    region = inputs.load_input(path, problem, budget, on_terms=lambda terms: _columns(table, terms))
    terms = region.sums.terms
    try:
        points = table.read(_columns(table, terms)).values
    finally:
        inputs.show_notes(table)
    with budgeted(budget, "Bounding") as limits:
        bounds = region.predict(points, tol, **limits)
    if write_to is not None:
        _write_csv(write_to, terms.columns, points, bounds)
    record = output.region_record(region, bounds.status)
    output.report(bounds, record | {"outer": bounds.outer, "attained": bounds.attained}, as_json)


def _columns(table: Table, terms: Terms) -> list[str]:
    """By name only: `find` would take a column named 2 for the second."""
    found = [table.find(name) for name in terms.columns]
    for name, column in zip(terms.columns, found, strict=True):
        if saved.folded(name) != saved.folded(column):
            raise ValueError(f"{table.name} has no column {name!r}")
    return found


def _write_csv(path: str, columns: tuple[str, ...], points: Floats, bounds: Bounds) -> None:
    import numpy as np

    from spsbox.text import csv_text

    header = [*columns, "estimate", "outer_lo", "outer_hi", "attained_lo", "attained_hi"]
    rows = np.column_stack([points, bounds.estimate, bounds.outer, bounds.attained]).tolist()
    text = csv_text(header, ([None if math.isnan(cell) else cell for cell in row] for row in rows))
    with atomic_write(path) as file:
        file.write(text.encode())
    output.note(f"Saved {path}")
