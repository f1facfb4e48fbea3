"""When TAS sends less than MF: on binary trees, and on random trees. Run by paper.py."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from rich.console import Console
from rich.progress import track

from spsbox.network import Network, critical_size, predicted_traffic

MARKERS = "os^D"


def with_bar(items: Sequence[int], label: str) -> Iterable[int]:
    console = Console(stderr=True)
    return track(items, label, console=console, transient=True, disable=not console.is_terminal)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def critical_sizes(axes: Axes) -> None:
    dimensions, rows = range(1, 21), []
    for m, marker in zip((10, 20, 40), MARKERS, strict=False):
        axes.plot(
            dimensions, [critical_size(n, m) for n in dimensions], marker=marker, ms=4, label=f"m = {m}"
        )
        label = "the paper's approximation, 1.5 n m" if m == 40 else None
        axes.plot(dimensions, [1.5 * n * m for n in dimensions], ":", color="gray", label=label)
        rows.append([m, *(f"{critical_size(n, m):.1f}" for n in (2, 5, 20))])
    axes.set(xlabel="parameters n", ylabel="N*", xticks=range(2, 21, 2))
    axes.set_title("Binary trees: the size above which TAS sends less than MF")
    print_table(["m", "N* at n = 2", "n = 5", "n = 20"], rows)


def share_of_trees(axes: Axes, trees: int, m: int = 10) -> None:
    sizes, dimensions = np.arange(10, 201, 5), (2, 3, 4, 5)
    wins = np.zeros((len(dimensions), len(sizes)))
    for column in with_bar(range(len(sizes)), "Random trees"):
        for tree in range(trees):
            network = Network.generate("tree", int(sizes[column]), seed=column * 1_000_000 + tree)
            for line, n in enumerate(dimensions):
                tas, mf = (predicted_traffic(network, protocol, n=n, m=m) for protocol in ("tas", "mf"))
                wins[line, column] += tas < mf
    rows = []
    for n, won, marker in zip(dimensions, wins, MARKERS, strict=True):
        axes.plot(sizes, 100 * won / trees, marker=marker, ms=4, label=f"n = {n}")
        rows.append(
            [n, sizes[np.argmax(won > 0)], sizes[np.argmax(won >= trees / 2)], sizes[won < trees][-1]]
        )
    axes.set(xlabel="nodes N", ylabel="trees on which TAS sends less than MF (%)")
    axes.set_title(f"{trees} random trees of each size, m = {m}")
    print_table(
        ["n", "first N at which TAS wins on any tree", "on half", "last N at which MF wins on any"], rows
    )
