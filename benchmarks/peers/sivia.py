"""The textbook SIVIA on pyinterval: evaluate, then accept, reject or bisect."""

import contextlib
import io
import time
from collections import deque
from typing import Any

import numpy as np

from benchmarks.peers.paved import Paved
from spsbox.bench.grid import ScaledProblem


def sivia_paving(problem: ScaledProblem, seconds: float) -> Paved:
    """Largest boxes first, for `seconds` of CPU. A box inherits its parent's undecided quadrics only."""
    with contextlib.redirect_stderr(io.StringIO()):  # it misses crlibm, which arithmetic does not need
        from interval import interval

    n, started = len(problem.start), time.process_time()
    quadrics = [_quadric(form, interval) for form in problem.forms]
    queue = deque([([(-1.0, 1.0)] * n, quadrics, problem.need)])
    inner = []
    while queue and time.process_time() - started < seconds:
        box, undecided, need = queue.popleft()
        sides = [interval[side] for side in box]
        kept = []
        for position, quadric in enumerate(undecided):
            if need <= 0 or len(kept) + len(undecided) - position < need:
                break
            lo, hi = quadric(sides)
            need -= hi < 0
            if lo <= 0 <= hi:
                kept.append(quadric)
        if need <= 0:
            inner.append(box)
        elif len(kept) >= need:
            axis = max(range(n), key=lambda a: box[a][1] - box[a][0])
            lo, hi = box[axis]
            for half in ((lo, (lo + hi) / 2), ((lo + hi) / 2, hi)):
                queue.append(([*box[:axis], half, *box[axis + 1 :]], kept, need))
    boundary = [box for box, _, _ in queue]
    took = time.process_time() - started
    return Paved(np.reshape(inner, (-1, n, 2)), np.reshape(boundary, (-1, n, 2)), took)


def _quadric(form: np.ndarray, interval: Any) -> Any:
    """A function from a box to the natural interval extension's (lo, hi); convex forms as sums of squares."""
    n = len(form) - 1
    try:
        root = np.linalg.cholesky(form[:n, :n])
        shifts = np.linalg.solve(root, form[:n, n])
        rows, constant, is_convex = np.column_stack([root.T, shifts]), form[n, n] - shifts @ shifts, True
    except np.linalg.LinAlgError:
        rows, constant, is_convex = (np.triu(form) + np.triu(form, 1))[:n], form[n, n], False
    entries = [[interval(float(entry)) for entry in row] for row in rows]
    start = interval(float(constant))

    def evaluate(sides: list[Any]) -> tuple[float, float]:
        total = start
        for a, row in enumerate(entries):
            affine = sum((row[b] * sides[b] for b in range(a, n)), row[n])
            total += affine**2 if is_convex else affine * sides[a]
        return total[0].inf, total[0].sup

    return evaluate
