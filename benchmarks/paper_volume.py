"""The mean volume of every node's outer box against traffic, round by round. Run by paper.py."""

import time
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from paper_traffic import print_table, with_bar

from spsbox import Region, Sums
from spsbox.demo import NORM, M, Q
from spsbox.network import Diffusion, diffuse, paper_scenario

SEARCH = (-1.0, 1.0)
TOL = 0.01
SECONDS_A_BOX = 1.0
ROUNDS = 30  # of TAS and consensus on a network with no structure; the paper's longest run
STYLES = {
    "mf": ("MF", "o"),
    "tas": ("TAS", "s"),
    "hybrid": ("hybrid", "^"),
    "metropolis": ("Metropolis consensus", "v"),
    "perron": ("Perron consensus", "D"),
}
TITLES = {"tree": "Random trees", "clusters": "Clusters", "random": "Unstructured networks"}


@dataclass
class Solver:
    """Volumes of boxes, with a tally of the work."""

    seconds: list[float] = field(default_factory=list)
    unfinished: int = 0

    def volume(self, sums: Sums) -> np.ndarray:
        """The outer box's volume, and a lower bound on the volume of the smallest box around the region."""
        limit = SECONDS_A_BOX
        while True:
            started, clock = time.process_time(), time.perf_counter()
            box = Region(sums, Q, norm=NORM, search=SEARCH).box(TOL, threads=1, time_limit=limit)
            used = time.process_time() - started
            if any(note.startswith("Interrupted") for note in box.notes):
                raise KeyboardInterrupt
            if box.status != "budget" or used > SECONDS_A_BOX / 2 or time.perf_counter() - clock < limit:
                break
            limit *= 3  # the limit is on the clock, and a busy machine gave this box too little of it
        self.seconds.append(used)
        self.unfinished += box.status == "budget"
        widths = np.nan_to_num(np.diff([box.outer, box.attained])[..., 0])  # an empty region has none
        return np.maximum(widths, 0).prod(axis=1)


def follow(run: Diffusion, last_round: int | None, solver: Solver, known: dict) -> np.ndarray:
    """For each round from 0: scalars a node, and the nodes' mean volumes. Equal weights give equal boxes."""
    size, points = run.network.size, []
    while True:
        volumes = []
        for node in range(size):
            key = run.weights(node).tobytes()
            if key not in known:
                known[key] = solver.volume(run.sums(node))
            volumes.append(known[key])
        points.append([run.traffic / size, *np.mean(volumes, axis=0)])
        if run.rounds == last_round or run.complete or not run.step():
            return np.array(points)


def mean_curve(curves: list[np.ndarray]) -> np.ndarray:
    """A network that has finished keeps its last point."""
    longest = max(map(len, curves))
    return np.mean([np.pad(curve, ((0, longest - len(curve)), (0, 0)), "edge") for curve in curves], axis=0)


def volume_against_traffic(axes: Axes, topology: str, networks: int, rounds: int) -> None:
    n, protocols = (3, list(STYLES)) if topology == "random" else (2, ["mf", "tas", "hybrid"])
    curves: dict[str, list[np.ndarray]] = {protocol: [] for protocol in protocols}
    solver, central = Solver(), []
    Region(Sums.from_data([1, 2, 3], [1, 3, 2], m=M), Q, norm=NORM, search=SEARCH).box()  # loads the kernels
    for job in with_bar(range(networks * len(protocols)), TITLES[topology]):
        seed, place = divmod(job, len(protocols))
        if place == 0:
            network, X, y, _ = paper_scenario(topology, n=n, seed=seed)
            central.append(solver.volume(Sums.from_data(X, y, m=M, seed=seed)))
            known = {np.ones(network.size).tobytes(): central[-1]}
        run = diffuse(network, X, y, protocol=protocols[place], rounds=0, m=M, seed=seed)
        last_round = rounds if topology == "random" and run.protocol != "hybrid" else None
        curves[run.protocol].append(follow(run, last_round, solver, known))

    means = {protocol: mean_curve(each) for protocol, each in curves.items()}
    floor = float(np.mean(central, axis=0)[0])
    for protocol, curve in means.items():
        label, marker = STYLES[protocol]
        traffic, outer, least = curve[topology == "random" :].T  # a logarithmic axis has no round 0
        (line,) = axes.plot(traffic, outer, marker=marker, ms=4, label=label)
        axes.fill_between(traffic, least, outer, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.axhline(floor, color="gray", linestyle=":", label="all rows")
    axes.set(xscale="log" if topology == "random" else "linear", yscale="log")
    axes.set(xlabel="scalars sent by a node (mean)", ylabel="volume of the 90% region's outer box (mean)")
    axes.set_title(f"{TITLES[topology]}, N = {network.size}, n = {n} (mean of {networks})")
    report(means, floor, solver)


def report(means: dict[str, np.ndarray], floor: float, solver: Solver) -> None:
    factors, rows = (1000, 10, 2), []
    for protocol, curve in means.items():
        traffic, outer, _ = curve.T
        needed = [traffic[outer <= factor * floor] for factor in factors]
        cells = [f"{scalars[0]:,.1f}" if len(scalars) else "not reached" for scalars in needed]
        rows.append(
            [STYLES[protocol][0], *cells, len(curve) - 1, f"{traffic[-1]:,.1f}", f"{outer[-1] / floor:.3g}"]
        )
    header = [f"scalars a node to reach {factor} V" for factor in factors]
    print_table(["protocol", *header, "last round", "scalars a node then", "volume then, in V"], rows)
    print(f"\nV, the mean volume with all rows, is {floor:.3g}.")
    if len(consensus := means.get("metropolis", ())) > 30:
        early, late = consensus[[4, 30], 1] / floor
        print(f"Metropolis: {early:.3g} V after 4 rounds, {late:.3g} V after 30.")
    slack = max(float(np.max(1 - curve[:, 2] / curve[:, 1])) for curve in means.values())
    print(
        f"{len(solver.seconds):,} distinct boxes, median {1000 * np.median(solver.seconds):.1f} ms; "
        f"{solver.unfinished:,} stopped at the time limit. "
        f"Lower bounds are at most {slack:.0%} below a mean."
    )
