"""`spsbox pave`."""

from typing import Annotated

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, InputPath, Printing, Problem, SaveTo, UnusedTol, check_positive, option
from spsbox.cli.progress import budgeted

FRAMES = ("axes", "whitened")


def pave(
    *,
    path: InputPath,
    problem: Problem,
    budget: Budget,
    gap: Annotated[
        float | None, option("--gap", "G", "Stop once the undecided share of the volume is G (default 0.05).")
    ] = None,
    eps: Annotated[
        float | None, option("--eps", "E", "Or once the undecided boxes' sides are E of the whole region's.")
    ] = None,
    frame: Annotated[
        str,
        option(
            "--frame",
            "FRAME",
            "axes (the default), or whitened: turn the boxes to fit a thin, tilted region.",
        ),
    ] = "axes",
    tol: UnusedTol = None,
    save_to: SaveTo = None,
    printing: Printing,
) -> None:
    """Tile the region with boxes, each proven inside or on its edge, and bound its volume."""
    if gap is not None and eps is not None:
        raise ValueError("give either --gap or --eps, not both")
    check_positive(gap, "--gap")
    check_positive(eps, "--eps")
    if gap is not None and gap >= 1:
        raise ValueError(f"--gap must be a fraction below 1, such as 0.05, not {gap}")
    if frame not in FRAMES:
        raise ValueError(f"--frame must be {' or '.join(FRAMES)}, not {frame!r}")
    if tol is not None:
        output.note("--tol has no effect on a paving; --gap or --eps sets its accuracy.")
    inputs.check_output(save_to, path, problem.signs.signs, keeps_sums=True)
    region = inputs.load_input(path, problem, budget)
    with budgeted(budget, "Paving") as limits:
        paving = region.pave(gap, eps=eps, frame=frame, **limits)
    output.save_result(paving, region, save_to)
    output.report(paving, output.paving_record(region, paving), printing)
