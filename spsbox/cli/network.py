"""`spsbox network`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spsbox.cli import inputs, output
from spsbox.cli.network_input import Layout, Scene, load_scene
from spsbox.cli.options import Budget, Printing, Problem, Tol, check_positive, option
from spsbox.cli.plot import check_picture, save_picture
from spsbox.cli.progress import budgeted, progress_bar

if TYPE_CHECKING:
    from spsbox.network import Diffusion, Network
    from spsbox.region.region import Region
    from spsbox.region.results import Box

_PANEL = "Diffusion"
_MOST_RUNS_SHOWN = 24
_DIFFUSION_SHARE = 0.8  # of the time limit


@dataclass(frozen=True)
class Plan:
    """What the nodes do, and which one reports."""

    protocol: Annotated[
        str | None,
        option(
            "--protocol",
            "NAME",
            "What nodes send. tas (the default): sums, tagged with the rows in them. pf: every row held. "
            "mf: each row once. hybrid: rows, then sums. metropolis, perron: running averages.",
            _PANEL,
        ),
    ] = None
    compare: Annotated[bool, option("--compare", None, "Tabulate all protocols.", _PANEL)] = False
    rounds: Annotated[
        int | None, option("--rounds", "R", "Stop after R rounds (default: when done).", _PANEL)
    ] = None
    loss: Annotated[
        float, option("--loss", "P", "The chance that a message is lost (default 0).", _PANEL)
    ] = 0.0
    node: Annotated[int, option("--node", "K", "The node to report, from 0 (default 0).", _PANEL)] = 0

    def __post_init__(self) -> None:
        if self.compare and self.protocol is not None:
            raise ValueError("--compare runs every protocol; leave out --protocol")
        if self.rounds is not None and self.rounds < 0:
            raise ValueError(f"--rounds must be at least 0, not {self.rounds}")
        if not 0 <= self.loss <= 1:
            raise ValueError(f"--loss must be a probability from 0 to 1, not {self.loss}")


@dataclass(frozen=True)
class _Outcome:
    region: Region
    box: Box
    record: dict[str, Any]
    run: Diffusion | None  # not kept in a comparison, whose runs would add up in memory


class _Clock:
    """One time limit and one Ctrl-C for all steps."""

    def __init__(self, limit: float | None) -> None:
        from spsbox.region.region import TIME_LIMIT
        from spsbox.runtime import budget

        self.whole = budget.Budget(TIME_LIMIT if limit is None else limit)
        self.interrupted = False

    def share(self, share: float) -> float:
        """Of the seconds that are left."""
        return 1e-3 if self.interrupted else max(share * self.whole.seconds_left, 1e-3)


def network(
    *,
    problem: Problem,
    layout: Layout,
    plan: Plan,
    budget: Budget,
    path: Annotated[
        str | None,
        typer.Argument(metavar="TABLE", help="A row for each node.", show_default=False),
    ] = None,
    tol: Tol = 1e-6,
    save_to: Annotated[
        str | None, option("-o --output", "F.npz", "Save the node's sums; the other commands take them.")
    ] = None,
    picture: Annotated[
        str | None, option("--plot", "F.png", "Draw the network, coloured by each row's weight at the node.")
    ] = None,
    printing: Printing,
) -> None:
    """Spread the rows over a sensor network, and bound the region that one node gets.

    With no table, run the simulated example of demo, by default at 90% (--m 10 --q 1) and --norm plain.
    """
    from spsbox.network import PROTOCOLS

    check_positive(tol, "--tol")
    if plan.compare and save_to is not None:
        raise ValueError("-o saves the sums of one protocol; give --protocol instead of --compare")
    inputs.check_output(save_to, path, problem.signs.signs, layout.edges)
    if picture is not None:
        if plan.compare:
            raise ValueError("--plot draws the weights of one protocol; give --protocol instead of --compare")
        check_picture(picture, path, problem.signs.signs, layout.edges)
    scene = load_scene(path, problem, layout)
    unreachable = scene.network.unreachable(plan.node).tolist()
    if unreachable:
        output.note(
            f"The network is disconnected: node {plan.node} cannot reach "
            f"{_count(len(unreachable), 'node')}: {_as_runs(unreachable)}."
        )
    protocols = PROTOCOLS if plan.compare else ["tas" if plan.protocol is None else plan.protocol]
    clock, outcomes = _Clock(budget.time_limit), {}
    for place, protocol in enumerate(protocols):
        outcomes[protocol] = _run(scene, protocol, plan, budget, tol, clock, len(protocols) - place)
    outcome = outcomes["tas" if plan.compare else protocols[0]]
    if save_to is not None:
        _save(outcome.region, save_to)
    if picture is not None and outcome.run is not None:
        from spsbox import plot

        save_picture(plot.network(outcome.run, plan.node), picture)
        output.note(f"Saved {picture}")
    record = outcome.record | {"nodes": scene.network.size, "links": len(scene.network.edges)}
    record |= {"node": plan.node, "loss": plan.loss, "unreachable": unreachable}
    if printing.is_text:
        output.show(_describe_network(scene.network, plan.loss))
    if not plan.compare:
        if printing.is_text:
            output.show(_describe_run(record))
        output.report(outcome.box, record, printing)
        return
    for protocol, each in outcomes.items():
        for text in each.box.notes:
            is_shared = all(text in other.box.notes for other in outcomes.values())
            output.notes([text if is_shared else f"{protocol}: {text}"])
    if printing.json:
        output.show_json(record | {"comparison": [each.record for each in outcomes.values()]})
    elif printing.csv:
        print(output.as_csv(_compared_columns(list(outcomes.values()))), end="")
    else:
        output.show(_tabulate(list(outcomes.values()), plan.node))


def _run(
    scene: Scene, protocol: str, plan: Plan, budget: Budget, tol: float, clock: _Clock, runs_left: int
) -> _Outcome:
    from spsbox.network import diffuse
    from spsbox.runtime import budget as budgets

    with progress_bar(f"Running {protocol}") as advance:
        run = diffuse(
            scene.network,
            **scene.data,
            protocol=protocol,
            rounds=plan.rounds,
            loss=plan.loss,
            time_limit=clock.share(_DIFFUSION_SHARE / runs_left),
            progress=advance,
        )
    clock.interrupted |= run.stopped_by == "Ctrl-C"
    if plan.rounds is None and run.gave_up:
        output.note(
            f"{protocol} stopped at its default limit of {run.rounds:,} rounds; --rounds sets another."
        )
    with budgets.Budget(clock.share(0.5 / runs_left)) as wrap_up:
        region = inputs.make_region(scene.settings, scene.annotated(run.sums(plan.node)))
    clock.interrupted |= wrap_up.interrupted
    with budgeted(replace(budget, time_limit=clock.share(1 / runs_left)), "Bounding") as limits:
        box = _with_stop_notes(region.box(tol, **limits), run, clock)
    record = output.box_record(region, box)
    record |= {"protocol": protocol, "rounds": run.rounds, "traffic": run.traffic, "bytes": run.bytes}
    record["weights"] = run.weights(plan.node)
    if scene.truth is not None:
        record |= {"truth": scene.truth, "inside": bool(region.contains(scene.truth))}
    return _Outcome(region, box, record, None if plan.compare else run)


def _with_stop_notes(box: Box, run: Diffusion, clock: _Clock) -> Box:
    from spsbox.notes import Kind, Note, of_kind

    clock.interrupted |= bool(of_kind(box.notes, Kind.INTERRUPTED))
    kind, cause = Kind.TIME, f"the time limit of {clock.whole.seconds:g} s"
    if clock.interrupted:
        kind, cause = Kind.INTERRUPTED, "Ctrl-C"
    late = of_kind(box.notes, Kind.TIME)  # they name the solver's share of the limit
    text = f"The search was stopped by {cause}. The result is valid, but looser than asked."
    notes = [Note(kind, text) if note in late else note for note in box.notes]
    if run.stopped_by:
        text = (
            f"The diffusion was stopped by {cause}, after {_count(run.rounds, 'round')}. This is the region "
            "of the rows that the node held by then. --rounds gives the same result on every machine."
        )
        notes.insert(0, Note(kind, text))
    return replace(
        box,
        notes=tuple(notes),
        status="budget" if run.stopped_by and box.status == "converged" else box.status,
    )


def _save(region: Region, path: str) -> None:
    """As sums, with the level and norm beside them, so that the other commands give the same region."""
    from spsbox.region.files import Contents, write

    write(Contents("sums", region.sums, region.settings), path)
    output.note(f"Saved {path}")


def _describe_network(network: Network, loss: float) -> str:
    kind = {"custom": "your own", "binary": "binary tree"}.get(network.kind, network.kind)
    lost = f"; each reception fails with probability {loss:g}" if loss else ""
    return f"Network ({kind}): {_count(network.size, 'node')}, {_count(len(network.edges), 'link')}{lost}."


def _describe_run(record: dict[str, Any]) -> str:
    weights = record["weights"]
    held = weights.nonzero()[0]
    least, most = (f"{value:.4g}" for value in (weights[held].min(), weights.max()))
    spread = f"weight {most}" if least == most else f"weights from {least} to {most}"
    which = "" if len(held) == len(weights) else f": {_as_runs(held.tolist())}"
    return (
        f"Protocol {record['protocol']}: {_count(record['rounds'], 'round')}, {record['traffic']:,} scalars "
        f"({record['traffic'] / len(weights):,.1f} a node), {record['bytes']:,} bytes.\n"
        f"Node {record['node']} holds {len(held):,} of {_count(len(weights), 'row')}, with {spread}{which}.\n"
    )


def _tabulate(outcomes: list[_Outcome], node: int) -> str:
    from spsbox.region.report import format_interval
    from spsbox.text import printable

    box = outcomes[0].box
    table = [["protocol", "rounds", "scalars", "bytes", "rows", *map(printable, box.names), "status"]]
    for outcome in outcomes:
        counts = [f"{outcome.record[key]:,}" for key in ("rounds", "traffic", "bytes", "rows")]
        empty = outcome.box.status == "empty"
        sides = ["-" if empty else "[{}, {}]".format(*format_interval(*side)) for side in outcome.box.outer]
        table.append([outcome.record["protocol"], *counts, *sides, outcome.box.status])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
    title = (
        f"Traffic of all nodes, and the outer box of node {node}'s {100 * box.level:.10g}% region "
        f"(m = {box.m}, q = {box.q}, {box.norm} norm, seed {box.seed}):"
    )
    return "\n".join([title, "", *lines])


def _compared_columns(outcomes: list[_Outcome]) -> output.Columns:
    keys = ("protocol", "rounds", "traffic", "bytes", "rows", "status")
    return [(key, [each.record[key] for each in outcomes]) for key in keys] + [
        (f"{name}_{end}", [float(each.box.outer[axis, side]) for each in outcomes])
        for axis, name in enumerate(outcomes[0].box.names)
        for side, end in enumerate(("lower", "upper"))
    ]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _as_runs(numbers: list[int]) -> str:
    """1, 4, 5, 7-12 for a sorted list. Short runs are spelled out."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 5 else ", ".join(map(str, run)) for run in runs]
    more = ", ... (--json lists all)" if len(parts) > _MOST_RUNS_SHOWN else ""
    return ", ".join(parts[:_MOST_RUNS_SHOWN]) + more
