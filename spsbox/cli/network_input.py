"""From the options of `spsbox network` to a network and a row for each node."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from spsbox.cli import inputs
from spsbox.cli.models import Opener
from spsbox.cli.options import Problem, flag_of, given, option, parse_names

if TYPE_CHECKING:
    from spsbox.interval.dyadic import Floats
    from spsbox.network import Network
    from spsbox.region.settings import Settings
    from spsbox.sums.sums import Sums
    from spsbox.tables import Table

_PANEL = "Network"


@dataclass(frozen=True)
class Layout:
    """Who hears whom."""

    topology: Annotated[
        str | None, option("--topology", "NAME", "random (the default), tree, binary or clusters.", _PANEL)
    ] = None
    clusters: Annotated[
        int | None, option("--clusters", "C", "How many clusters (default: one for 7 nodes).", _PANEL)
    ] = None
    edges: Annotated[
        str | None, option("--edges", "FILE", "Your own links: two node numbers (from 0) a line.", _PANEL)
    ] = None
    position: Annotated[
        str | None, option("--position", "COL,COL", "The columns that place the nodes.", _PANEL)
    ] = None
    range: Annotated[
        float | None, option("--range", "R", "Link nodes up to R apart, in the positions' units.", _PANEL)
    ] = None
    root: Annotated[
        int | None, option("--root", "K", "Send only up and down a tree whose root is node K.", _PANEL)
    ] = None
    nodes: Annotated[
        int | None, option("--nodes", "N", "With no table: how many nodes (default 63 to 140).", _PANEL)
    ] = None
    parameters: Annotated[
        int | None, option("--parameters", "N", "With no table: how many parameters (default 3).", _PANEL)
    ] = None

    def __post_init__(self) -> None:
        ways = [flag_of(name) for name in ("topology", "edges", "position") if name in given(self)]
        if len(ways) > 1:
            raise ValueError(f"{' and '.join(ways)} each describe the network; give one of them")
        if (self.position is None) != (self.range is None):
            raise ValueError("--position and --range go together: the nodes' places and the radio range")
        if self.clusters is not None and self.topology != "clusters":
            raise ValueError("--clusters needs --topology clusters")
        for name in ("nodes", "parameters", "clusters"):
            if given(self).get(name, 1) < 1:
                raise ValueError(f"{flag_of(name)} must be at least 1, not {getattr(self, name)}")


@dataclass(frozen=True)
class Scene:
    network: Network
    data: dict[str, Any]  # X, y and the keywords of `diffuse` that describe the sums
    settings: Settings
    truth: Floats | None = None
    table: Table | None = None

    def annotated(self, sums: Sums) -> Sums:
        """A node's sums, with what there is to say of the table."""
        from spsbox.sums.shards import with_notes

        return sums if self.table is None else with_notes(sums, self.table, self.data["source"])


def load_scene(path: str | None, problem: Problem, layout: Layout) -> Scene:
    if [path, layout.edges, problem.signs.signs].count("-") > 1:
        raise ValueError("only one of the table, --edges and --signs can come from standard input")
    return _paper_scene(problem, layout) if path is None else _table_scene(path, problem, layout)


def _paper_scene(problem: Problem, layout: Layout) -> Scene:
    from spsbox.demo import demo_data

    needs_table = given(problem.model) | given(problem.reading)
    needs_table |= {"signs": problem.signs.signs, "position": layout.position}
    for name, value in needs_table.items():
        if value is not None:
            raise ValueError(f"{flag_of(name, value)} needs a TABLE; without one, a simulated example is run")
    confidence, seed = problem.confidence, problem.confidence.seed or 0
    settings, m = inputs.paper_settings(confidence)
    network = _build(layout, layout.nodes, None, seed)
    X, y, truth = demo_data(network.size, layout.parameters or 3, seed)
    names = tuple(f"p{number + 1}" for number in range(len(truth)))
    inputs.check_search(settings, names)
    data = {"X": X, "y": y, "m": m, "seed": seed, "names": names, "source": problem.signs.source or ""}
    return Scene(network, data | {"balanced": bool(confidence.balanced)}, settings, truth)


def _table_scene(path: str, problem: Problem, layout: Layout) -> Scene:
    import numpy as np

    from spsbox.store.archive import is_saved
    from spsbox.tables.columns import advised_chunks
    from spsbox.tables.table import joined

    for name in ("nodes", "parameters"):
        if name in given(layout):
            raise ValueError(
                f"{flag_of(name)} is for the simulated example; with a table, it follows from that"
            )
    if is_saved(path):
        raise ValueError(f"{path} is a saved file, but each node needs its own row; give the table")
    if layout.edges is not None and problem.reading.drop_missing:
        raise ValueError("--drop-missing would renumber the nodes that --edges names; mend the table instead")
    signs = inputs.open_signs(problem, path)
    settings, m = inputs.choose_settings(problem.confidence, signs.m if signs else None)
    if problem.model.arx is not None and (layout.edges or layout.position):
        raise ValueError(
            "--arx leaves out the first rows and makes a node of each other one with its lags, so it goes "
            "with --topology, and not with --edges or --position"
        )
    modelled = Opener([path], problem, carried=layout.position).open(path)
    table, roles, recipe = modelled.table, modelled.roles, inputs.make_recipe(modelled, problem, m)
    inputs.check_search(settings, recipe.terms.names)
    places = _position_columns(table, layout.position)
    if roles.y in places:
        raise ValueError(
            f"{roles.y!r} is the response, so it cannot be in --position: links that depend on the noise "
            "void the level. Choose the response with --y"
        )

    # One pass, since the table may be a pipe, and a row dropped for one column must go for all.
    numeric = list(
        dict.fromkeys([*roles.x, roles.y, *places, *filter(None, [roles.weights]), *roles.instruments])
    )
    try:
        rows = joined(advised_chunks(table, roles, numeric))
    finally:
        inputs.show_notes(table)

    def columns(*names: str) -> Floats:
        return np.take(rows.values, [numeric.index(name) for name in names], axis=1)

    data: dict[str, Any] = {"X": columns(*roles.x), "y": {roles.y: columns(roles.y).ravel()}}
    data |= {"names": recipe.terms, "m": m, "seed": recipe.seed, "balanced": recipe.balanced}
    if roles.instruments:
        data["instruments"] = {name: columns(name).ravel() for name in roles.instruments}
        data["endogenous"] = [name for name in roles.x if name in recipe.endogenous]
    data |= {"source": problem.signs.source or "", "groups": rows.labels.get(roles.groups or "")}
    if roles.weights:
        data["weights"] = columns(roles.weights).ravel()
    if signs is not None:
        data["signs"] = signs.take(len(rows.kept), table.name)[rows.kept]
        signs.finish(table.name)
    return Scene(_build(layout, len(rows.values), columns(*places), recipe.seed), data, settings, None, table)


def _position_columns(table: Table, text: str | None) -> list[str]:
    if text is None:
        return []
    names = [table.find(name) for name in parse_names(text, "--position")]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"--position takes different columns, one for each coordinate, not {text!r}")
    return names


def _build(layout: Layout, size: int | None, positions: Floats | None, seed: int) -> Network:
    from spsbox.network import Network
    from spsbox.network.run import PAPER_SIZES

    if layout.edges is not None:
        edges = _read_edges(layout.edges)
        try:
            network = Network.from_edges(edges, size or max(int(edges.max()), 0) + 1)
        except ValueError as error:
            raise ValueError(f"{layout.edges}: {error}") from None
    elif layout.range is not None:
        network = Network.from_positions(positions, layout.range)
    else:
        topology = "random" if layout.topology is None else layout.topology
        size = size or PAPER_SIZES.get(topology, 1)
        network = Network.generate(topology, size, seed=seed, clusters=layout.clusters)
    return network if layout.root is None else network.spanning_tree(layout.root, seed=seed)


def _read_edges(path: str) -> Floats:
    from spsbox.tables import ReadOptions, open_table

    try:
        table = open_table(path, ReadOptions(decimal="."))  # so that 0,1 is a link and not a tenth
        if len(table.columns) != 2:
            raise ValueError(f"{table.name} must have two node numbers a line, not {len(table.columns)}")
        return table.read(table.columns).values
    except ValueError as error:
        # The reader's advice names options that apply to the table, not to this file.
        raise ValueError(re.sub(r"; [^;]*--[a-z][^;]*$", "", str(error))) from None
