"""`spsbox box`."""

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, InputPath, Json, Problem, SaveTo, Tol, check_positive
from spsbox.cli.progress import budgeted


def box(
    path: InputPath,
    problem: Problem,
    budget: Budget,
    tol: Tol = 1e-6,
    save_to: SaveTo = None,
    as_json: Json = False,
) -> None:
    """Bound each parameter: the smallest box around the confidence region."""
    check_positive(tol, "--tol")
    inputs.check_output(save_to, path, problem.signs.signs, keeps_sums=True)
    region = inputs.load_input(path, problem, budget)
    with budgeted(budget, "Bounding") as limits:
        result = region.box(tol, **limits)
    output.save_result(result, region, save_to)
    output.report(result, output.box_record(region, result), as_json)
