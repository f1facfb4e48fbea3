"""`spsbox box`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, CertifyTo, InputPath, Printing, Problem, SaveTo, Tol, check_positive
from spsbox.cli.progress import budgeted

if TYPE_CHECKING:
    from spsbox.region.region import Region


def box(
    *,
    path: InputPath,
    problem: Problem,
    budget: Budget,
    tol: Tol = 1e-6,
    save_to: SaveTo = None,
    certificate: CertifyTo = None,
    printing: Printing,
) -> None:
    """Intervals that hold all together: the smallest box around the confidence region."""
    check_positive(tol, "--tol")
    inputs.check_output(save_to, path, problem.signs.signs, keeps_sums=True)
    inputs.check_certificate(certificate, save_to, path, problem.signs.signs)
    region = inputs.load_input(path, problem, budget)
    if region.sums.terms.lags:
        return _dynamic_box(region, budget, tol, save_to, certificate, printing)
    with budgeted(budget, "Bounding") as limits:
        result = region.box(tol, certificate=certificate, **limits)
    output.save_result(result, region, save_to)
    output.report(result, output.box_record(region, result), printing)


def _dynamic_box(
    region: Region,
    budget: Budget,
    tol: float,
    save_to: str | None,
    certificate: str | None,
    printing: Printing,
) -> None:
    """The box of an ARX model, with its static gain and its stability."""
    from spsbox.region.allowance import Shares
    from spsbox.region.control import appendix

    with budgeted(budget, "Bounding") as limits:
        shares = Shares(**limits)
        result = shares.spend(2 / 3, partial(region.box, certificate=certificate), tol)
        stability, gain = shares.spend(1 / 2, region.stability), shares.spend(1, region.static_gain, tol)
    output.save_result(result, region, save_to)
    assert region.sums.terms.lags is not None
    keys = ("estimate", "outer", "attained", "excluded", "status")
    record = {
        "static_gain": {"inputs": region.sums.terms.lags.inputs} | {key: getattr(gain, key) for key in keys},
        "stability": {"verdict": stability.verdict, "witness": stability.witness},
    }
    output.report(result, output.box_record(region, result) | record, printing)
    if printing.json:
        output.notes(gain.notes)
    elif printing.is_text and result.status != "empty":
        output.show("\n" + appendix(gain, stability))
