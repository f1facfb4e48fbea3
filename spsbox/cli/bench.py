"""`spsbox bench`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, Printing, Problem, UnusedTol, flag_of, given, option
from spsbox.cli.progress import budgeted

if TYPE_CHECKING:
    from spsbox.region.region import Region


def bench(
    *,
    path: Annotated[
        str | None, typer.Argument(metavar="INPUT", help="A table or a saved file (default: the demo).")
    ] = None,
    problem: Problem,
    time_limit: Annotated[
        float,
        option("--time-limit", "S", "The longest single run; all take about ten times that (default 1)."),
    ] = 1.0,
    memory_limit: Annotated[
        float | None, option("--memory-limit", "MB", "Stop a run at this much memory (default 1000).")
    ] = None,
    threads: Annotated[int, option("--threads", "N", "The solver's threads (default 1).")] = 1,
    tol: UnusedTol = None,
    picture: Annotated[
        str | None, option("-o --output", "F.png", "Draw error against time, as .png, .svg or .pdf.")
    ] = None,
    printing: Printing,
) -> None:
    """Compare spsbox's methods with trying a grid of points: time, memory and errors at several budgets."""
    budget = Budget(time_limit, memory_limit, threads)
    from spsbox.bench import compare

    if tol is not None:
        output.note("--tol has no effect on a comparison; --time-limit sets how far it goes.")
    if picture is not None:
        from spsbox.plot.saving import check_target

        inputs.check_output(picture, path, problem.signs.signs, writes="")
        check_target(picture)
    region = _demo_region(problem) if path is None else inputs.load_input(path, problem, budget)
    with budgeted(budget, "Comparing") as limits:
        comparison = compare(region, **limits)
    if picture is not None:
        from spsbox.bench.picture import new_axes
        from spsbox.plot import save

        save(comparison.plot(new_axes()), picture)
        output.note(f"Saved {picture}")
    record = {
        "hull": comparison.hull,
        "reference_volume": comparison.volume,
        "runs": [dataclasses.asdict(run) for run in comparison.runs],
    }
    keys = ("method", "setting", "seconds", "megabytes", "face_error", "cut_off")
    columns = [(key, [getattr(run, key) for run in comparison.runs]) for key in keys]
    for side, end in enumerate(("lower", "upper")):
        columns.append((f"volume_error_{end}", [run.volume_errors[side] for run in comparison.runs]))
    output.report(comparison, output.region_record(region, comparison.status) | record, printing, columns)


def _demo_region(problem: Problem) -> Region:
    """The region of `spsbox demo` under the same options."""
    for name, value in (given(problem.model) | given(problem.signs) | given(problem.reading)).items():
        raise ValueError(f"{flag_of(name, value)} belongs to a table, but there is no INPUT")
    return inputs.demo_region(problem.confidence)[0]
