"""The generated sections of docs/benchmarks.md.

To add one, write a function from `quick` to a `Report` and name it below. On the page, give it a heading, its
method, and the lines `<!-- begin NAME -->` and `<!-- end NAME -->`.
"""

from collections.abc import Callable

from benchmarks.page import Report
from benchmarks.sections import hulls, intervals, losses, pavings, resources, scripts, wide
from benchmarks.sections.arx_rules import arx_rules
from benchmarks.sections.balanced import balanced
from benchmarks.sections.certificates import certificates
from benchmarks.sections.growth import growth
from benchmarks.sections.searches import searches
from benchmarks.sections.startup import startup

SECTIONS: dict[str, Callable[[bool], Report]] = {
    "coverage": intervals.coverage,
    "widths": intervals.widths,
    "intervals": intervals.cost,
    "cases": hulls.reference_cases,
    "ellipsoid": hulls.against_ellipsoid,
    "scip": hulls.against_scip,
    "grid": hulls.against_grid,
    "codac": pavings.against_codac,
    "sivia": pavings.against_sivia,
    "growth": growth,
    "searches": searches,
    "certificates": certificates,
    "arx": arx_rules,
    "threads": resources.threads,
    "memory": resources.memory,
    "losses": losses.losses,
    "startup": startup,
    "wide": wide.many_parameters,
    "limits": wide.time_limits,
    "sums": scripts.sums,
    "balanced": balanced,
    "network": scripts.network,
    "plotting": scripts.plotting,
}
