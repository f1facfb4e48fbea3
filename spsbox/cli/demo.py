"""`spsbox demo`."""

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, Confidence, Printing, SaveTo, Tol, check_positive
from spsbox.cli.progress import budgeted


def demo(
    *, confidence: Confidence, budget: Budget, tol: Tol = 1e-6, save_to: SaveTo = None, printing: Printing
) -> None:
    """Run a simulated example, with no input: 100 sensors and 3 parameters.

    Here the defaults are a 90% level (--m 10 --q 1) and --norm plain. The seed draws the data too.
    """
    check_positive(tol, "--tol")
    inputs.check_output(save_to)
    region, truth = inputs.demo_region(confidence)
    with budgeted(budget, "Bounding") as limits:
        box = region.box(tol, **limits)
    inside = bool(region.contains(truth))
    output.save_result(box, region, save_to)
    if printing.is_text:
        values = ", ".join(f"{value:g}" for value in truth)
        output.show(
            f"{region.sums.rows} simulated sensors each measure a known mix of p = ({values}), in noise.\n"
        )
    output.report(box, output.box_record(region, box) | {"truth": truth, "inside": inside}, printing)
    if printing.is_text:
        missed = f"outside the region, as it is for {region.q} in {region.m} seeds on average"
        output.show(f"\nThe true p is {'inside the region' if inside else missed}.")
        output.show("For your own table: spsbox box TABLE.csv --y COLUMN --intercept")
