"""Each face of the hull as a mixed-integer quadratic program, solved by SCIP."""

import itertools
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsbox.bench.grid import ScaledProblem
from spsbox.interval.dyadic import Floats


@dataclass(frozen=True, eq=False)
class ScipBox:
    outer: Floats  # its dual bounds; the start box's faces where it has none
    attained: Floats  # its best points; NaN where it has none
    solved: np.ndarray  # (n, 2)
    seconds: float  # of CPU


def scip_box(problem: ScaledProblem, time_cap: float, tol: float = 1e-6) -> ScipBox:
    """Solve face after face, until all are done or `time_cap` seconds of CPU are spent in all."""
    from pyscipopt import Model

    n, started = len(problem.start), time.process_time()
    outer, attained = np.tile([-1.0, 1.0], (n, 1)), np.full((n, 2), np.nan)
    solved = np.zeros((n, 2), dtype=np.bool_)
    for axis, side in np.ndindex(n, 2):
        left = time_cap - (time.process_time() - started)
        if left <= 0:
            break
        model = Model()
        model.hideOutput()
        model.setParams({"timing/clocktype": 1, "limits/time": left, "limits/absgap": 2 * tol})
        model.setObjective(_add_region(model, problem)[axis], ("minimize", "maximize")[side])
        model.optimize()
        outer[axis, side] = np.clip(model.getDualbound(), -1, 1)
        if model.getNSols():
            attained[axis, side] = model.getPrimalbound()
        solved[axis, side] = model.getStatus() in ("optimal", "gaplimit")
    seconds = time.process_time() - started
    return ScipBox(problem.in_parameters(outer), problem.in_parameters(attained), solved, seconds)


def _add_region(model: Any, problem: ScaledProblem) -> list[Any]:
    """One binary a quadric, which switches it on; at least `need` are on. Returns the coordinates."""
    from pyscipopt import quicksum

    n = len(problem.start)
    point = [model.addVar(lb=-1, ub=1) for _ in range(n)]
    switches = [model.addVar(vtype="B") for _ in problem.forms]
    for form, switch in zip(problem.forms, switches, strict=True):
        square = quicksum(form[a, b] * point[a] * point[b] for a, b in np.ndindex(n, n))
        linear = quicksum(2 * form[a, n] * point[a] for a in range(n))
        model.addCons(square + linear + form[n, n] <= _most(form) * (1 - switch))
    model.addCons(quicksum(switches) >= problem.need)
    return point


def _most(form: Floats) -> float:
    """The big M: a bound on the form over the box, and the least one if the form is convex."""
    n = len(form) - 1
    if np.linalg.eigvalsh(form[:n, :n])[0] < 0:
        return max(float(np.abs(form).sum() - abs(form[n, n]) + form[n, n]), 0.0)
    corners = np.array([(*corner, 1) for corner in itertools.product((-1, 1), repeat=n)])
    return max(float(np.einsum("ca,ab,cb->c", corners, form, corners).max()), 0.0)
