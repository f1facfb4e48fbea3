"""A network, with each node coloured by how much its row counts at one chosen node."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.path import Path

from spsbox.interval.dyadic import Floats
from spsbox.plot import marks, page
from spsbox.plot.style import FAINT, INK, SMALL_FONT_SIZE, literal
from spsbox.plot.ticks import padded

if TYPE_CHECKING:
    from spsbox.network import Diffusion, Network

_MOST_VECTOR_NODES = 3000
_MOST_LINKS = 100_000
_MOST_RELAXED = 600  # nodes; each sweep of the layout costs their square
_PIVOTS = 30


def network(diffusion: Diffusion, node: int = 0, *, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw the network of what `spsbox.network.diffuse` returned, coloured by the weights at `node`."""
    from spsbox.network import Diffusion

    if not isinstance(diffusion, Diffusion):
        raise ValueError(f"give what spsbox.network.diffuse returned, not {type(diffusion).__name__}")
    page.check_axes(ax)
    weights, graph = diffusion.weights(node), diffusion.network
    rounds = f"{diffusion.rounds:,} round{'s' * (diffusion.rounds != 1)}"
    held = f"{np.count_nonzero(weights):,} of {graph.size:,} rows"
    caption = page.Caption(f"Node {node} holds {held} after {rounds} ({diffusion.protocol})")
    with page.single(ax, (5.0, 5.0), caption, legend) as target:
        _draw(target, graph, weights, node, caption)
    return target


def _draw(ax: Axes, graph: Network, weights: Floats, node: int, caption: page.Caption) -> None:
    places, heard, edges = _places(graph), weights > 0, graph.edges
    if len(edges) > _MOST_LINKS:
        caption.notes.append(f"A random {_MOST_LINKS:,} of the {len(edges):,} links are drawn.")
        edges = edges[np.random.default_rng(0).choice(len(edges), _MOST_LINKS, replace=False)]
    for first in range(0, len(edges), 10_000):  # Agg refuses a path that crosses too many pixels
        ends = places[edges[first : first + 10_000]].reshape(-1, 2)
        links = Path(ends, np.tile([Path.MOVETO, Path.LINETO], len(ends) // 2))
        marks.draw_path(ax, links, label="_links", fill=False, edgecolor=FAINT, lw=0.5, zorder=0)
    x, y = places.T
    area = float(np.clip(8000 / graph.size, 2, 70))
    dots: marks.Style = {"s": area, "lw": min(area / 60, 0.6), "rasterized": graph.size > _MOST_VECTOR_NODES}
    ax.scatter(x[~heard], y[~heard], label="_unheard", facecolors="white", edgecolors="#888888", **dots)
    coloured = ax.scatter(
        x[heard],
        y[heard],
        label="_heard",
        c=weights[heard],
        cmap=colormaps["cividis_r"],
        vmin=0,
        vmax=weights.max() or 1,
        edgecolors=INK,
        **dots,
    )
    ring = {"marker": "o", "ms": 15, "mfc": "none", "mec": "#D55E00", "mew": 2.2, "ls": "", "zorder": 5}
    marks.draw_line(ax, places[node], "_chosen", ring)
    caption.keys += [(marks.sample(ring | {"ms": 10}), f"node {node}")]
    if not heard.all():
        unheard = {"marker": "o", "mfc": "white", "mec": "#888888", "ls": ""}
        caption.keys.append((marks.sample(unheard), "weight 0: this row does not count there"))
    caption.keys.append((marks.sample({"color": FAINT, "lw": 1}), "link"))

    centre, reach = (places.max(axis=0) + places.min(axis=0)) / 2, np.ptp(places, axis=0).max() / 2
    ax.set(
        xlim=padded(centre[0] - reach, centre[0] + reach), ylim=padded(centre[1] - reach, centre[1] + reach)
    )
    ax.set(xticks=[], yticks=[], aspect="equal")
    bar = ax.figure.colorbar(coloured, cax=ax.inset_axes((1.03, 0.0, 0.035, 1.0)))
    bar.set_label(f"weight of the node's row at node {node}", **literal(""))
    bar.ax.tick_params(labelsize=SMALL_FONT_SIZE)


def _places(graph: Network) -> Floats:
    """The nodes' first two coordinates; or, if they have none, places whose distances follow their hops."""
    if graph.positions is not None:
        return np.pad(graph.positions, ((0, 0), (0, 1)))[:, :2]
    from scipy.sparse import csgraph

    is_small = graph.size <= _MOST_RELAXED
    pivots = np.linspace(0, graph.size - 1, graph.size if is_small else _PIVOTS).astype(np.int64)
    hops = csgraph.shortest_path(graph.adjacency, indices=pivots, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2
    squares = hops**2 - (hops**2).mean(axis=0)
    left, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    places = np.pad(left * np.sqrt(sizes), ((0, 0), (0, 1)))[:, :2]  # classical scaling
    # Nodes with the same neighbours would hide each other.
    places = places + np.random.default_rng(0).normal(size=places.shape) * 0.01 * (np.ptp(places) or 1)
    if is_small and graph.size > 1:
        pull = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
        points = places @ [1, 1j]
        for _ in range(60):  # stress majorisation
            apart = points[:, None] - points
            points = (pull * (points + hops * apart / np.maximum(abs(apart), 1e-9))).sum(axis=1) / pull.sum(
                axis=1
            )
        places = np.column_stack([points.real, points.imag])
    return places
