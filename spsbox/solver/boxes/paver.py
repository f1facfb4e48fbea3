"""Inner and boundary boxes on a lattice, refined in rounds.

Corners are 32-bit multiples of a step, so that every cut is exact and neighbours share their faces.
Each round splits the boundary boxes down to a smaller volume. Its tasks are fixed before it starts, so the
result does not depend on the threads.
"""

import math
import threading
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.dyadic import Floats
from spsbox.runtime.budget import Budget
from spsbox.solver.boxes.contractor import new_contractor
from spsbox.solver.boxes.refine import Fineness, Sheet, refine
from spsbox.solver.quadrics import Quadrics

Cells = NDArray[np.int32]  # (k, n, 2)
_ROUND_SHRINK = 48.0  # of a boundary box's volume
_TASK_OUTPUT = 16_384
_BRIEF = 1e7  # multiplications that are not worth a thread
_UNROLLED = (2, 3, 4)


@dataclass
class Cover:
    """Volumes are approximate, in the quadrics' coordinates."""

    inner: list[Cells] = field(default_factory=list)
    boundary: list[Cells] = field(default_factory=list)
    inner_volume: float = 0.0
    boundary_volume: float = 0.0
    largest: float = 0.0  # the volume of the largest boundary box that is still to be split
    stopped_by: str = ""  # "", "time", "memory" or "resolution"

    @property
    def gap(self) -> float:
        return self.boundary_volume / max(self.inner_volume + self.boundary_volume, 1e-300)


def pave(
    quadrics: Quadrics,
    start: Cells,
    steps: Floats,
    gap: float,
    sides: Floats | None,
    contract: bool,
    budget: Budget,
) -> Cover:
    """Refine the (n, 2) box `start` to `gap`, or else until no boundary box exceeds `sides`.

    A corner k stands for the point k × `steps`, which must be powers of two and keep it in [−1, 1].
    """
    n = quadrics.n
    widths = (start[:, 1] - start[:, 0]) * steps
    volume = float(np.prod(np.where(widths > 0, widths, 1.0)))
    cover = Cover([], [start[None]], 0.0, volume, volume)
    paver = _Paver(quadrics, steps, budget)
    weights = 1 / np.maximum(widths if sides is None else sides, steps)
    while not cover.stopped_by and (cover.largest > 0 if sides is not None else cover.gap > gap):
        if sides is None:
            share = _next_shrink(cover, gap, n)
            budget.done = (gap / cover.gap) ** max(n - 1, 1)
        else:
            share = 1 / _ROUND_SHRINK
            budget.done = min(float(np.prod(np.maximum(sides, steps))) / cover.largest, 1.0)
        fineness = Fineness(cover.largest * share, weights, sides is not None, contract)
        if cover.largest == 0:
            cover.stopped_by = "resolution"
        else:
            paver.run_round(cover, fineness, share)
    return cover


def _next_shrink(cover: Cover, gap: float, n: int) -> float:
    """The boundary's volume goes as the n-th root of its boxes'. Aim the last round just past the target."""
    if cover.gap > 0.9 and gap < 0.5:
        return 1 / _ROUND_SHRINK
    wanted = gap * (cover.inner_volume + 0.5 * cover.boundary_volume) / (1 - 0.5 * gap)
    distance = n * math.log(cover.boundary_volume / max(wanted, 1e-300))
    rounds = max(math.ceil(distance / math.log(_ROUND_SHRINK)), 1)
    most = 0.98 if cover.inner else 0.25  # before the first inner box, the gap tells nothing
    return most * math.exp(-distance / rounds)


class _Paver:
    def __init__(self, quadrics: Quadrics, steps: Floats, budget: Budget) -> None:
        n = quadrics.n
        self._quadrics, self._steps, self._budget = quadrics, steps, budget
        self._unroll = (0,) * n if n in _UNROLLED else ()
        # A box takes 8n bytes here and 16n in the result, and for a moment both.
        self._most_boxes = budget.megabytes * 1e6 / (24 * n)
        self._capacity = int(min(max(4 * _TASK_OUTPUT // max(n // 4, 1), 64), max(self._most_boxes / 8, 64)))
        self._sheets: list[Sheet] = []
        self._lock = threading.Lock()
        self._boxes = 1

    def run_round(self, cover: Cover, fineness: Fineness, share: float) -> None:
        count = sum(len(cells) for cells in cover.boundary)
        output = min(_TASK_OUTPUT, self._capacity / 4, max(count / share / 8, 512))
        size = max(int(output * share), 1)
        tasks = [cells[i : i + size] for cells in cover.boundary for i in range(0, len(cells), size)]
        cover.boundary = []

        def work(index: int) -> tuple[Cells, Cells, Floats]:
            cells, tasks[index] = tasks[index], tasks[index][:0].copy()
            return self._refine(cells, fineness)

        brief = count / share * len(self._quadrics) * self._quadrics.n**2 < _BRIEF
        outcomes = self._budget.map(work, range(len(tasks)), brief, small=True)
        cover.inner += [inner for inner, _, _ in outcomes if len(inner)]
        cover.boundary = [boundary for _, boundary, _ in outcomes if len(boundary)]
        volumes = np.array([volumes for _, _, volumes in outcomes])
        cover.inner_volume += float(volumes[:, 0].sum())
        cover.boundary_volume, cover.largest = float(volumes[:, 1].sum()), float(volumes[:, 2].max())
        if self._budget.spent():
            cover.stopped_by = "time"
        elif self._is_full():
            cover.stopped_by = "memory"

    def _is_full(self) -> bool:
        return self._boxes + 2 * self._capacity > self._most_boxes and self._boxes > 1

    def _refine(self, cells: Cells, fineness: Fineness) -> tuple[Cells, Cells, Floats]:
        with self._lock:
            sheet = self._sheets.pop() if self._sheets else self._new_sheet()
        capacity = 0 if self._budget.stop[0] or self._is_full() else self._capacity
        volumes = np.zeros(3)
        inner, boundary = refine(self._unroll, sheet, fineness, cells, capacity, volumes)
        outcome = sheet.inner[:inner].copy(), sheet.boundary[:boundary].copy(), volumes
        with self._lock:
            self._boxes += inner + boundary - len(cells)
            self._sheets.append(sheet)
        return outcome

    def _new_sheet(self) -> Sheet:
        n = self._quadrics.n
        depth = 32 * n + 4
        room = self._capacity + _TASK_OUTPUT + depth + 2 * n
        return Sheet(
            contractor=new_contractor(self._quadrics, depth),
            steps=self._steps,
            inverse_steps=1 / self._steps,
            stack=np.empty((depth, 2, n)),
            depths=np.empty(depth, dtype=np.int64),
            kept=np.empty((2, n)),
            inner=np.empty((room, n, 2), dtype=np.int32),
            boundary=np.empty((room, n, 2), dtype=np.int32),
        )
