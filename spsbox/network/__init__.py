"""Diffusion over a sensor network: each node holds one row, talks to its neighbours, and ends with `Sums`."""

from spsbox.network.diffusion import Diffusion
from spsbox.network.formulas import critical_size, predicted_traffic
from spsbox.network.run import PROTOCOLS, diffuse, paper_scenario
from spsbox.network.topology import TOPOLOGIES, Network

__all__ = [
    "PROTOCOLS",
    "TOPOLOGIES",
    "Diffusion",
    "Network",
    "critical_size",
    "diffuse",
    "paper_scenario",
    "predicted_traffic",
]
