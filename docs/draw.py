"""Redraw every picture in the docs:

    python docs/draw.py [NAME...] [--into FOLDER]

The paper's experiments (the name `paper`) take far longer than the rest.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import pyplot
from PIL import Image

import spsbox
from spsbox import network, plot
from spsbox.plot import marks

matplotlib.use("agg")
ROOT = Path(__file__).resolve().parents[1]
DPI = 100
LINE = (1.0, 2.0)


def small_sample():
    """Heavy tails, and noise that grows with the size of x."""
    random = np.random.RandomState(0)
    x = np.linspace(-0.5, 1.5, 14)
    y = LINE[0] + LINE[1] * x + (0.15 + 0.25 * abs(x)) * random.standard_t(3, len(x))
    return x, y, spsbox.confidence_region(x, y, intercept=True, names=["slope"])


def four_parameters():
    random = np.random.RandomState(3)
    X = random.standard_normal((40, 3)) @ [[1, 0.6, 0], [0, 0.8, -0.5], [0, 0, 0.9]]
    truth = [1.0, 0.5, -0.3, 0.8]
    y = truth[0] + X @ truth[1:] + 0.3 * random.standard_t(3, len(X))
    return spsbox.confidence_region(X, y, intercept=True, names=["dose", "age", "weight"]), truth


def hero():
    x, y, region = small_sample()
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9.6, 4.5), layout="constrained")
    figure.get_layout_engine().set(wspace=0.06, h_pad=0.08)
    plot.band(region, x, y, truth=LINE, ax=left, legend=False)
    plot.paving(region.pave(gap=0.06), truth=LINE, ax=right, legend=False)
    left.set(title=f"{len(x)} points, with heavy-tailed noise of unequal size", xlabel="x")
    right.set(title="Their exact 95% confidence region, box by box")
    for ax in (left, right):
        ax.title.set_fontsize(11)
        ax.spines[["top", "right"]].set_visible(False)
    (band,), lines = left.collections, {line.get_label(): line for line in left.lines}
    labels = ["holds every line of the region", "least squares", "the truth"]
    left.legend([band, lines["_estimate"], lines["_truth"]], labels, frameon=False, loc="upper left")
    keys = marks.proof_keys(None, "the region")
    keys += [
        (marks.sample(marks.estimate_style(None)), "least squares"),
        (marks.sample(marks.TRUTH), "the truth"),
    ]
    figure.legend(*zip(*keys, strict=True), loc="outside lower center", ncols=5, frameon=False)
    return figure


def corner():
    region, truth = four_parameters()
    return plot.corner(region, truth=truth, ellipse=True)


def levels():
    return plot.projection(small_sample()[2], levels=[0.5, 0.8, 0.95], truth=LINE)


def thin():
    seconds = 1.7e9 + np.arange(200.0)
    y = 20 + 0.01 * np.arange(200) + np.random.RandomState(0).laplace(scale=0.07, size=200)
    return plot.corner(spsbox.confidence_region(seconds, y, intercept=True, names=["time"]))


def unbounded():
    x, y, _ = small_sample()
    return plot.corner(spsbox.confidence_region(x[2::2], y[2::2], intercept=True, names=["slope"]))


def paving():
    return plot.paving(small_sample()[2].pave(), truth=LINE)


def solid():
    _, X, y, _ = network.paper_scenario()
    region = spsbox.confidence_region(X, y, m=10, q=1, norm="plain", names=["p1", "p2", "p3"])
    return plot.paving(region.pave(gap=0.1))


def band():
    random = np.random.RandomState(1)
    x = np.sort(random.uniform(0, 10, 60))
    y = 2 + 1.5 * x - 0.12 * x**2 + (0.1 + 0.1 * x) * random.standard_t(3, len(x))
    region = spsbox.confidence_region(x, y, intercept=True, degree=2, names=["x"])
    return plot.band(region, x, y, ellipse=True)


def intervals():
    region, truth = four_parameters()
    return plot.intervals(region, truth=truth, ellipse=True)


def consensus(rounds):
    graph, X, y, truth = network.paper_scenario()
    options = {"protocol": "metropolis", "m": 10, "names": ["p1", "p2", "p3"]}
    return network.diffuse(graph, X, y, rounds=rounds, **options), truth


def rounds():
    regions = {}
    for count in (4, 30):
        run, truth = consensus(count)
        regions[f"after {count} rounds"] = spsbox.Region(run.sums(0), q=1, norm="plain")
    return plot.corner(regions, truth=truth)


def weights():
    return plot.network(consensus(4)[0], 0)


PICTURES = {
    draw.__name__: draw
    for draw in (hero, corner, levels, thin, unbounded, paving, solid, band, intervals, rounds, weights)
}


def shrink(path):
    """A palette makes the file a third of the size, and these pictures have few colours."""
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = [*PICTURES, "paper"]
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only these: {', '.join(names)}")
    parser.add_argument("--into", type=Path, default=ROOT / "docs" / "img", metavar="FOLDER")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in names]:
        parser.error(f"there is no picture {unknown[0]!r}; choose from {', '.join(names)}")
    options.into.mkdir(parents=True, exist_ok=True)
    for name in options.names or names:
        if name == "paper":
            subprocess.run(
                [sys.executable, ROOT / "benchmarks" / "paper.py", "--out", options.into], check=True
            )
            continue
        path = options.into / f"{name}.png"
        plot.save(PICTURES[name](), path, dpi=1.6 * DPI if name == "hero" else DPI)
        pyplot.close("all")
        shrink(path)
        print(path)


if __name__ == "__main__":
    main()
