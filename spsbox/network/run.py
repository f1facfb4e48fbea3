"""The ways in: run a protocol on a network, or set up the paper's scenario."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

from spsbox import checks
from spsbox.demo import demo_data
from spsbox.interval.dyadic import Floats
from spsbox.network.consensus import Metropolis, Perron
from spsbox.network.diffusion import Diffusion
from spsbox.network.flooding import ModifiedFlooding, PlainFlooding
from spsbox.network.hybrid import Hybrid
from spsbox.network.rows import Rows
from spsbox.network.tas import Tas
from spsbox.network.topology import Network
from spsbox.notes import warn_of
from spsbox.runtime.budget import Budget
from spsbox.sums.data import Data, Options
from spsbox.sums.design import Design
from spsbox.sums.frames import collected_data
from spsbox.sums.recipe import Recipe

_PROTOCOLS: dict[str, Callable[[Network, Rows, float], Diffusion]] = {
    "pf": PlainFlooding,
    "mf": ModifiedFlooding,
    "tas": Tas,
    "metropolis": Metropolis,
    "perron": Perron,
    "hybrid": Hybrid,
}
PROTOCOLS = tuple(_PROTOCOLS)
# The paper gives no size for a binary tree; 63 is the first above its N* for n = 2 and m = 10.
PAPER_SIZES = {"random": 100, "tree": 100, "binary": 63, "clusters": 140}


def diffuse(
    network: Network,
    X: Any,
    y: Any,
    *,
    protocol: str = "tas",
    rounds: int | None = None,
    loss: float = 0.0,
    m: int | None = None,
    seed: int = 0,
    source: str = "",
    signs: Any = None,
    weights: Any = None,
    groups: Any = None,
    intercept: bool = False,
    degree: int = 1,
    names: Sequence[str] | None = None,
    endogenous: Any = None,
    instruments: Any = None,
    balanced: bool = False,
    time_limit: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Diffusion:
    """Give row k to node k and run a protocol for at most `rounds` rounds; by default until it is done.

    Each reception fails with probability `loss`, drawn from `seed`. `progress` is given a fraction before
    each round. `time_limit`, in seconds, or Ctrl-C ends the run early and sets its `stopped_by`.
    The options from `m` to `balanced` are those of `Sums.from_data`.
    """
    if not isinstance(network, Network):
        raise ValueError(f"network must be a Network, not {type(network).__name__}")
    if protocol not in PROTOCOLS:
        raise ValueError(f"protocol must be one of {', '.join(PROTOCOLS)}, not {protocol!r}")
    if rounds is not None:
        rounds = checks.whole_number(rounds, "rounds", 0)
    if isinstance(loss, bool) or not isinstance(loss, numbers.Real) or not 0 <= float(loss) <= 1:
        raise ValueError(f"loss must be a probability from 0 to 1, not {loss!r}")
    data = collected_data(Data(X, y, signs, weights, groups, instruments))
    options = Options(m, seed, source, 0, intercept, degree, names, endogenous, balanced)
    design = Design.of(data, Recipe.of(data, options), source)
    warn_of(design.notes)
    rows = Rows(design)
    if rows.count != network.size:
        raise ValueError(f"the network has {network.size:,} nodes, but there are {rows.count:,} rows")
    with Budget(math.inf if time_limit is None else checks.positive(time_limit, "the time limit")):
        diffusion = _PROTOCOLS[protocol](network, rows, float(loss))
        diffusion.protocol = protocol
        diffusion._run(rounds, progress)
    return diffusion


def paper_scenario(
    topology: str = "random", size: int | None = None, *, n: int = 3, seed: int = 0
) -> tuple[Network, Floats, Floats, Floats]:
    """A network, X, y and the true parameters. The paper uses them with m = 10, q = 1 and the plain norm."""
    network = Network.generate(topology, PAPER_SIZES.get(topology, 1) if size is None else size, seed=seed)
    return network, *demo_data(network.size, n, seed)
