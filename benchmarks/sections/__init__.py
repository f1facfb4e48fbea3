"""The page's generated sections. Each takes `quick` and returns Markdown."""

from collections.abc import Callable

from benchmarks.sections import hulls, losses, pavings, resources, scripts
from benchmarks.sections.growth import growth

SECTIONS: dict[str, Callable[[bool], str]] = {
    "cases": hulls.reference_cases,
    "ellipsoid": hulls.against_ellipsoid,
    "scip": hulls.against_scip,
    "grid": hulls.against_grid,
    "codac": pavings.against_codac,
    "sivia": pavings.against_sivia,
    "growth": growth,
    "threads": resources.threads,
    "memory": resources.memory,
    "losses": losses.losses,
    "startup": scripts.startup,
    "sums": scripts.sums,
    "network": scripts.network,
    "plotting": scripts.plotting,
}
