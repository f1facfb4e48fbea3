"""`spsbox intervals` and `spsbox test`: questions about one thing at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from spsbox.cli import inputs, output
from spsbox.cli.options import (
    Budget,
    CertifyTo,
    InputPath,
    Printing,
    Problem,
    SaveTo,
    Tol,
    UnusedTol,
    check_positive,
    option,
)
from spsbox.cli.progress import budgeted

if TYPE_CHECKING:
    from spsbox.region.region import Region
    from spsbox.region.results import Intervals
    from spsbox.sums.terms import Terms

FocusWeight = Annotated[
    float | None,
    option(
        "--focus-weight",
        "W",
        "How much the other parameters count, above 0 and at most 1 (default: chosen from the regressors). "
        "Choose it before you see a result.",
    ),
]


def intervals(
    *,
    path: InputPath,
    of: Annotated[
        str | None,
        option("--of", "TEXT,TEXT", 'Parameters or combinations, such as "a - b" (default: each parameter).'),
    ] = None,
    problem: Problem,
    budget: Budget,
    tol: Tol = 1e-6,
    weight: FocusWeight = None,
    save_to: SaveTo = None,
    certificate: CertifyTo = None,
    printing: Printing,
) -> None:
    """The coefficient table: each parameter's estimate, its own interval and its p-value.

    Each interval holds on its own. For wider ones that hold all together, use box.
    """
    check_positive(tol, "--tol")
    _check_focus(weight, problem)
    inputs.check_output(save_to, path, problem.signs.signs, keeps_sums=True)
    inputs.check_certificate(certificate, save_to, path, problem.signs.signs)

    def check_text(terms: Terms) -> None:
        from spsbox.region.linear import combinations

        if of is not None:
            with inputs.naming("--of"):
                combinations(of, terms.names)

    region = inputs.load_input(path, problem, budget, on_terms=check_text)
    with budgeted(budget, "Bounding") as limits:
        result = region.intervals(of, tol, weight=weight, certificate=certificate, **limits)
    output.save_result(result, region, save_to)
    output.report(result, intervals_record(region, result), printing)


def intervals_record(region: Region, result: Intervals) -> dict[str, Any]:
    record = output.region_record(region, result.status) | {"parameters": result.names}
    keys = ("estimate", "norm", "outer", "attained", "excluded", "p_value", "p_attained", "focus_weights")
    return record | {key: getattr(result, key) for key in keys}


def test(
    *,
    path: InputPath,
    that: Annotated[
        str, option("--that", "TEXT,TEXT", 'The hypothesis, such as "a = 0, b = c" or "a <= 1".')
    ],
    problem: Problem,
    budget: Budget,
    tol: UnusedTol = None,
    weight: FocusWeight = None,
    printing: Printing,
) -> None:
    """The p-value of a linear hypothesis about the parameters. Rejected or not, it exits with 0."""
    _check_focus(weight, problem)
    if tol is not None:
        output.note("--tol has no effect here: a p-value is a whole number of steps of 1/m.")

    def check_text(terms: Terms) -> None:
        from spsbox.region.linear import slabs

        with inputs.naming("--that"):
            slabs(that, terms.names, bare_is_zero=True)

    region = inputs.load_input(path, problem, budget, on_terms=check_text)
    with budgeted(budget, "Testing") as limits:
        result = region.test(that, weight=weight, **limits)
    record = {"norm": result.norm, "hypothesis": result.names, "focus_weight": result.focus_weight}
    record |= {"p_value": result.p_value, "p_attained": result.attained}
    output.report(result, output.region_record(region, result.status) | record, printing)


def _check_focus(weight: float | None, problem: Problem) -> None:
    if problem.confidence.norm is not None:
        output.note("--norm has no effect here: misfit is measured in a way that is fitted to each question.")
    check_weight(weight)


def check_weight(weight: float | None) -> None:
    if weight is not None and not 0 < weight <= 1:
        raise ValueError(f"--focus-weight must be above 0 and at most 1, not {weight}")
