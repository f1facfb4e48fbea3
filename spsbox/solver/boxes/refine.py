"""The paving loop: decide, contract from outside and from inside, bisect."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spsbox.interval.dyadic import Floats, Ints
from spsbox.runtime.compiled import ZERO, hot_step, kernel
from spsbox.solver.boxes.contractor import Contractor, decide, reaches

_GROUP = 8  # neighbours that share one look at the quadrics
_LEAST_SLAB = 0.15  # a thinner inner slab is not worth a box


class Fineness(NamedTuple):
    volume: float  # a boundary box this small is left for the next round
    weights: Floats  # of each axis's width, in choosing where to bisect
    by_sides: bool  # a box whose weighted sides are all at most 1 is final
    contract: bool


class Sheet(NamedTuple):
    """One thread's working space and output."""

    contractor: Contractor
    steps: Floats
    inverse_steps: Floats
    stack: Floats
    depths: Ints
    kept: Floats
    inner: NDArray[np.int32]
    boundary: NDArray[np.int32]


@kernel
def refine(
    unroll: tuple[int, ...],
    s: Sheet,
    fine: Fineness,
    cells: NDArray[np.int32],
    capacity: int,
    volumes: Floats,
) -> tuple[int, int]:
    """Refine `cells` until the output reaches `capacity`, and pass on the rest as they are.

    Returns the counts of inner and boundary boxes; `volumes` gets their volumes and the largest unfinished
    one. A non-empty `unroll` has n entries, which makes n a constant to the compiler.
    """
    return _refine(len(unroll) if len(unroll) else len(s.steps), s, fine, cells, capacity, volumes)


@hot_step
def _refine(
    n: int, s: Sheet, fine: Fineness, cells: NDArray[np.int32], capacity: int, volumes: Floats
) -> tuple[int, int]:
    inner = boundary = ZERO
    outer_group = inner_group = -1
    for index in range(len(cells)):
        _load_hull(n, s, cells[index : index + 1])
        is_new = index == 0  # the start box is among these, and has not been looked at
        if inner + boundary < capacity and (is_new or _volume(n, s.stack[0, 0], s.stack[0, 1]) > fine.volume):
            for depth in range((index // _GROUP**2 == outer_group) + (index // _GROUP == inner_group), 2):
                size = _GROUP ** (2 - depth)
                _load_hull(n, s, cells[index : index - index % size + size])
                decide(n, s.contractor, depth, s.stack[0, 0], s.stack[0, 1])
            outer_group, inner_group = index // _GROUP**2, index // _GROUP
            _load_hull(n, s, cells[index : index + 1])
        s.depths[0], top = 2, 0
        while top >= 0:
            lo, hi = s.stack[top, 0], s.stack[top, 1]
            if is_new and inner + boundary < capacity:
                need, count, _ = decide(n, s.contractor, s.depths[top], lo, hi)
                s.depths[top] += 1
                if need > count or (need > 0 and fine.contract and not _contract(n, s, need, count, lo, hi)):
                    top -= 1
                    continue
                if need > 0 and fine.contract and _find_undecided_part(n, s, need, count, lo, hi):
                    inner = _peel(n, s, lo, hi, inner, volumes)
                if need <= 0:
                    volumes[0] += _store(n, s, lo, hi, s.inner[inner])
                    inner += 1
                    top -= 1
                    continue
            is_new = True
            axis, volume = _axis_to_split(n, s, fine, lo, hi), _volume(n, lo, hi)
            if axis < 0 or volume <= fine.volume or inner + boundary >= capacity:
                volumes[1] += _store(n, s, lo, hi, s.boundary[boundary])
                volumes[2] = max(volumes[2], volume if axis >= 0 else 0.0)
                boundary += 1
                top -= 1
                continue
            for a in range(n):
                s.stack[top + 1, 0, a], s.stack[top + 1, 1, a] = lo[a], hi[a]
            middle = np.floor(0.5 * (lo[axis] + hi[axis]) * s.inverse_steps[axis]) * s.steps[axis]
            s.stack[top + 1, 1, axis] = lo[axis] = middle
            s.depths[top + 1] = s.depths[top]
            top += 1
    return inner, boundary


@hot_step
def _load_hull(n: int, s: Sheet, cells: NDArray[np.int32]) -> None:
    for a in range(n):
        lo, hi = cells[0, a, 0], cells[0, a, 1]
        for i in range(1, len(cells)):
            lo, hi = min(lo, cells[i, a, 0]), max(hi, cells[i, a, 1])
        s.stack[0, 0, a], s.stack[0, 1, a] = lo * s.steps[a], hi * s.steps[a]


@hot_step
def _volume(n: int, lo: Floats, hi: Floats) -> float:
    """An axis without width does not count, so that a slice can be paved too."""
    volume = 1.0
    for a in range(n):
        volume *= hi[a] - lo[a] if hi[a] > lo[a] else 1.0
    return volume


@hot_step
def _store(n: int, s: Sheet, lo: Floats, hi: Floats, cell: NDArray[np.int32]) -> float:
    for a in range(n):
        cell[a, 0], cell[a, 1] = lo[a] * s.inverse_steps[a], hi[a] * s.inverse_steps[a]
    return _volume(n, lo, hi)


@hot_step
def _cut(
    s: Sheet, axis: int, count: int, misses: int, side: int, lo: Floats, hi: Floats
) -> tuple[float, float]:
    """The contractor's cut of the box in `kept`, moved outward to the lattice, within the box given."""
    start, end = s.kept[0, axis], s.kept[1, axis]
    from_lo, from_hi = reaches(s.contractor, axis, end - start, count, misses, side)
    step, inverse = s.steps[axis], s.inverse_steps[axis]
    return (
        max(lo[axis], end - (np.floor(from_hi * inverse) + 1) * step),
        min(hi[axis], start + (np.floor(from_lo * inverse) + 1) * step),
    )


@hot_step
def _contract(n: int, s: Sheet, need: int, count: int, lo: Floats, hi: Floats) -> bool:
    """Cut off what is outside. False if nothing is left."""
    for a in range(n):
        s.kept[0, a], s.kept[1, a] = lo[a], hi[a]
    for a in range(n):
        lo[a], hi[a] = _cut(s, a, count, count - need, 0, lo, hi)
        if lo[a] >= hi[a] and s.kept[0, a] < s.kept[1, a]:
            return False
    return True


@hot_step
def _find_undecided_part(n: int, s: Sheet, need: int, count: int, lo: Floats, hi: Floats) -> bool:
    """Leave in `kept` the part of the box that may hold outside points. False if that saves little."""
    worthwhile = False
    for a in range(n):
        start, end = _cut(s, a, count, need - 1, 1, lo, hi)
        least = _LEAST_SLAB * (hi[a] - lo[a])
        cuts_lo, cuts_hi = start - lo[a] > least, hi[a] - end > least
        is_proper = start < end
        s.kept[0, a] = start if cuts_lo & is_proper else lo[a]
        s.kept[1, a] = end if cuts_hi & is_proper else hi[a]
        worthwhile |= (cuts_lo | cuts_hi) & is_proper
    return worthwhile


@hot_step
def _peel(n: int, s: Sheet, lo: Floats, hi: Floats, inner: int, volumes: Floats) -> int:
    """Store the slabs between the box and `kept` as inner boxes, and shrink the box to `kept`."""
    for a in range(n):
        if s.kept[0, a] > lo[a]:
            end, hi[a] = hi[a], s.kept[0, a]
            volumes[0] += _store(n, s, lo, hi, s.inner[inner])
            lo[a], hi[a] = hi[a], end
            inner += 1
        if s.kept[1, a] < hi[a]:
            start, lo[a] = lo[a], s.kept[1, a]
            volumes[0] += _store(n, s, lo, hi, s.inner[inner])
            lo[a], hi[a] = start, lo[a]
            inner += 1
    return inner


@hot_step
def _axis_to_split(n: int, s: Sheet, fine: Fineness, lo: Floats, hi: Floats) -> int:
    """The widest axis that can and need be split, or −1."""
    axis, widest = -1, 1.0 if fine.by_sides else 0.0
    for a in range(n):
        width = (hi[a] - lo[a]) * fine.weights[a]
        if width > widest and hi[a] - lo[a] > s.steps[a]:
            axis, widest = a, width
    return axis
