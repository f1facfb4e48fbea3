"""`spsbox contains`."""

from typing import TYPE_CHECKING, Annotated

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, InputPath, Json, Problem, UnusedTol, option, parse_numbers

if TYPE_CHECKING:
    from spsbox.sums.terms import Terms


def contains(
    path: InputPath,
    at: Annotated[str, option("--at", "V,V,...", "The point: a value for each parameter, in their order.")],
    problem: Problem,
    budget: Budget,
    tol: UnusedTol = None,
    as_json: Json = False,
) -> None:
    """Tell whether a point is in the confidence region. Either answer exits with 0."""
    point = parse_numbers(at, "--at")
    if tol is not None:
        output.note("--tol has no effect here: the answer is exact.")

    def check_length(terms: "Terms") -> None:
        if len(point) != len(terms.names):
            raise ValueError(
                f"--at has {len(point)} value(s), but needs one for each of the {len(terms.names)} "
                f"parameters: {', '.join(terms.names)}"
            )

    region = inputs.load_input(path, problem, budget, on_terms=check_length)
    inside = bool(region.contains(point))
    output.notes(region.notes)
    if as_json:
        output.show_json(output.region_record(region) | {"inside": inside})
        return
    from spsbox.text import printable

    values = ", ".join(
        f"{printable(name)} = {value!r}" for name, value in zip(region.names, point, strict=True)
    )
    output.show(
        f"{'inside' if inside else 'outside'}: the point {values} is {'in' if inside else 'not in'} the "
        f"{100 * region.level:g}% confidence region (m = {region.m}, q = {region.q}, {region.norm} norm)."
    )
