"""`spsbox demo`."""

from spsbox.cli import inputs, output
from spsbox.cli.options import Budget, Confidence, Json, SaveTo, Tol, check_positive
from spsbox.cli.progress import budgeted


def demo(
    confidence: Confidence, budget: Budget, tol: Tol = 1e-6, save_to: SaveTo = None, as_json: Json = False
) -> None:
    """Run the paper's scenario, with no input: 100 sensors and 3 parameters.

    Here the defaults are the paper's: the plain norm, m = 10 and q = 1. The seed draws the data too.
    """
    from spsbox.demo import NORM, M, Q, demo_data
    from spsbox.io.files import Settings
    from spsbox.sps.sums import Sums

    check_positive(tol, "--tol")
    inputs.check_output(save_to)
    seed, names = confidence.seed or 0, ("p1", "p2", "p3")
    paper_m = M if confidence.m is None and confidence.level is None else None
    settings, m = inputs.choose_settings(confidence, paper_m, Settings(Q, NORM))
    inputs.check_search(settings, names)
    X, y, truth = demo_data(seed=seed)
    region = settings.region(Sums.from_data(X, y, m=m, seed=seed, names=names))
    with budgeted(budget, "Bounding") as limits:
        box = region.box(tol, **limits)
    inside = bool(region.contains(truth))
    output.save_result(box, region, save_to)
    if not as_json:
        values = ", ".join(f"{value:g}" for value in truth)
        output.show(f"{len(y)} simulated sensors each measure a known mix of p = ({values}), in noise.\n")
    output.report(box, output.box_record(region, box) | {"truth": truth, "inside": inside}, as_json)
    if not as_json:
        missed = f"outside the region, as it is for {region.q} in {region.m} seeds on average"
        output.show(f"\nThe true p is {'inside the region' if inside else missed}.")
        output.show("For your own table: spsbox box TABLE.csv --y COLUMN --intercept")
