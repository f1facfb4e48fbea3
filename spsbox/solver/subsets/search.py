"""The largest wᵀd, by branching on which quadrics hold. The cost is polynomial in the dimension.

A node has some members, which must hold, and a list of candidates, each with a bound on the members'
intersection with it. Sorted by that bound, child i takes candidate i and keeps only those before it, so
every subset is met once, below its weakest candidate.
"""

import math
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.interval.lagrangian import approx_value, combine, dot, holds_at, support, value_error
from spsbox.runtime.compiled import NO, YES, ZERO, kernel, step
from spsbox.solver.boxes.contractor import ranked
from spsbox.solver.goal import Conflict, Found, Goal, slack
from spsbox.solver.quadrics import Quadrics
from spsbox.solver.subsets.multipliers import Newton, minimise, new_newton, step_inside

_MOST_PAIRED = 512
_FIRST_LOG = 2**22
_CLOSED, _BEST, _ATTAINED = 0, 1, 2


class Tree(NamedTuple):
    """The path being searched. Forms are numbered: the quadrics, then the walls, then the flats."""

    need: int
    walls: int
    flats: Bools  # (flats, quadrics and walls): which of them each flat leaves unchanged
    convex: bool
    candidates: Ints  # (levels, quadrics)
    bounds: Floats  # likewise
    counts: Ints
    next_child: Ints
    multipliers: Floats  # (levels, members); zeros where the node has no finite bound
    pairs: Floats  # the bounds on two quadrics, where known
    values: Floats
    point: Floats
    scratch: Floats
    witness: Floats
    tally: Floats  # the largest bound of a closed branch; the best value known; the best proven here
    stop: Ints
    log: Floats  # its length so far; then for each bound: the bound, a count, the members, the multipliers


class SubsetSearch:
    """Bounds over `quadrics` where all `walls` hold too.

    A flat is a direction along which some quadrics do not change. Its form is zero on a hyperplane across
    that direction, and joins any intersection of those quadrics, which would be a cylinder without it.
    """

    def __init__(self, quadrics: Quadrics, walls: Quadrics | None = None) -> None:
        self._quadrics = quadrics
        self._walls = 0 if walls is None else len(walls)
        self._forms, self._radius, self._sizes = quadrics.forms, quadrics.radius, quadrics.sizes
        self._flats = np.zeros((0, len(quadrics) + self._walls), dtype=np.bool_)
        self._singles: tuple[Floats, Floats] | None = None
        if walls is not None:
            self._append(walls)

    def add_flat(self, flat: Quadrics, unchanged: Bools) -> None:
        """`unchanged` marks the quadrics that are constant along the flat. Every wall must be."""
        self._append(flat)
        self._flats = np.vstack([self._flats, np.append(unchanged, [True] * self._walls).astype(np.bool_)])

    def maximise(self, direction: Floats, goal: Goal, stop: Ints, across: Bools, log: bool = False) -> Found:
        """`across` marks the flats along which wᵀd is exactly constant. `log` asks for the conflicts."""
        room = _FIRST_LOG if log else 1
        while True:
            entries = np.empty(room)
            entries[0] = 1
            found = self._maximise(direction, goal, stop, across, entries)
            if not log or found.outer == np.inf:
                return found
            if entries[0] <= room:
                return found._replace(conflicts=_read_log(entries, found.outer))
            room = 2 * int(entries[0])  # a kernel cannot grow an array, so search again

    def _maximise(self, direction: Floats, goal: Goal, stop: Ints, across: Bools, log: Floats) -> Found:
        count, n, need = len(self._quadrics), self._quadrics.n, self._quadrics.need
        if self._singles is None:
            singles = np.empty((count, n + 1, n + 1)), np.empty(count)
            _factorise_each(self._forms, self._radius, self._sizes, np.arange(count), np.ones(1), *singles)
            self._singles = singles
        levels = min(need, 2 * n + 64) + 1
        most = self._walls + levels + len(self._flats)
        floor = min(max(1e-4 * goal.tol, 1e-15), 1e-10)
        newton = new_newton(self._forms, self._radius, self._sizes, direction, floor, most)
        paired = count if count <= _MOST_PAIRED else 0
        tree = Tree(
            need=need,
            walls=self._walls,
            flats=self._flats & across[:, None],
            convex=self._quadrics.convex,
            candidates=np.empty((levels, count), dtype=np.int64),
            bounds=np.empty((levels, count)),
            counts=np.empty(levels, dtype=np.int64),
            next_child=np.empty(levels, dtype=np.int64),
            multipliers=np.empty((levels, most)),
            pairs=np.full((paired, paired), np.inf),
            values=np.empty(count),
            point=np.empty(n + 1),
            scratch=np.empty(n + 1),
            witness=np.zeros(n + 1),
            tally=np.array([-np.inf, goal.best, -np.inf]),
            stop=stop,
            log=log,
        )
        outer, complete, level = _search(newton, tree, goal, *self._singles)
        unbounded: list[int] = []
        if complete and outer == np.inf:
            unbounded += newton.members[self._walls : self._walls + level].tolist()
            unbounded += tree.candidates[level, : need - level].tolist()
        return Found(outer, tree.tally[_ATTAINED], tree.witness[:n], complete, tuple(unbounded))

    def _append(self, more: Quadrics) -> None:
        self._forms = np.concatenate([self._forms, more.forms])
        self._radius = np.concatenate([self._radius, more.radius])
        self._sizes = np.concatenate([self._sizes, more.sizes])


def _read_log(log: Floats, outer: float) -> tuple[Conflict, ...]:
    conflicts, place = [], 1
    while place < log[0]:
        bound, count = float(log[place]), int(log[place + 1])
        if bound <= outer:
            members, multipliers = log[place + 2 : place + 2 + 2 * count].reshape(2, count)
            conflicts.append(Conflict(members.astype(np.int64), multipliers.copy(), bound))
        place += 2 + 2 * count
    return tuple(conflicts)


@kernel
def _factorise_each(
    forms: Floats, radius: Floats, sizes: Floats, each: Ints, one: Floats, factors: Floats, depths: Floats
) -> None:
    for j in each:
        depths[j] = combine(forms, radius, sizes, each[j : j + 1], one, factors[j])


@kernel
def _search(s: Newton, t: Tree, goal: Goal, factors: Floats, depths: Floats) -> tuple[float, bool, int]:
    """Returns the upper bound, whether the search ran to its end, and the level at which it ended."""
    count = len(depths)
    for j in range(count):
        t.candidates[0, j] = j
        t.bounds[0, j] = support(factors[j], depths[j], s.direction, s.solved)[0]
        s.members[0], s.proving[0] = j, 1.0
        _log(s, t, ZERO + 1, t.bounds[0, j])
    t.counts[0] = count
    for k in range(t.walls):
        s.members[k] = count + k
    if t.walls == 0 and goal.best == -math.inf:
        _shoot_ray(s, t)
    level, bound = ZERO, math.inf
    while True:
        _open(s, t, goal, level, bound)
        if t.tally[_CLOSED] == math.inf:
            return math.inf, True, level
        while level >= 0 and not _has_child(t, goal, level):
            level -= 1
        if level < 0:
            return t.tally[_CLOSED], True, level
        if _must_stop(s, t, goal):
            for above in range(level + 1):
                if t.next_child[above] < t.counts[above]:
                    _close(t, t.bounds[above, t.next_child[above]])
            return t.tally[_CLOSED], False, level
        child = t.next_child[level]
        t.next_child[level] += 1
        member, bound = t.candidates[level, child], t.bounds[level, child]
        s.members[t.walls + level] = member
        for i in range(child):
            j = t.candidates[level, i]
            t.candidates[level + 1, i] = j
            t.bounds[level + 1, i] = min(t.bounds[level, i], t.pairs[member, j] if len(t.pairs) else math.inf)
        level += 1
        t.counts[level] = child


@step
def _must_stop(s: Newton, t: Tree, goal: Goal) -> bool:
    return s.work[0] > goal.quota or t.stop[0] != 0


@step
def _log(s: Newton, t: Tree, total: int, bound: float) -> None:
    """Any bound may close a branch later, once the cutoff has risen. A full log only counts on."""
    place = int(t.log[0])
    t.log[0] += 2 + 2 * total
    if t.log[0] <= len(t.log):
        t.log[place], t.log[place + 1] = bound, total
        for k in range(total):
            t.log[place + 2 + k], t.log[place + 2 + total + k] = s.members[k], s.proving[k]


@step
def _close(t: Tree, bound: float) -> None:
    t.tally[_CLOSED] = max(t.tally[_CLOSED], bound)


@step
def _cutoff(t: Tree, goal: Goal) -> float:
    """A branch bounded by this cannot matter: it is near the best value, or under a bound that stands."""
    return max(t.tally[_BEST] + slack(goal, t.tally[_BEST]), goal.enough, t.tally[_CLOSED])


@step
def _has_child(t: Tree, goal: Goal, level: int) -> bool:
    child = t.next_child[level]
    if child >= t.counts[level]:
        return False
    if t.bounds[level, child] > _cutoff(t, goal):
        return True
    _close(t, t.bounds[level, child])
    return False


@step
def _open(s: Newton, t: Tree, goal: Goal, level: int, bound: float) -> None:
    """Close the node, or leave its candidates bounded and sorted."""
    candidates, bounds, members = t.candidates[level], t.bounds[level], t.walls + level
    missing = t.need - level
    t.next_child[level] = len(candidates)
    if _drop_bounded(t, goal, level) < missing:
        return
    count = t.counts[level]
    s.work[0] += count * (len(t.point) ** 2 + 50)
    value = _bound_with(s, t, goal, level - 1, members, NO) if members else math.inf
    if _cutoff(t, goal) < value < math.inf:
        total = _add_flats(s, t, members)
        lowered = step_inside(s, members, total, value, _cutoff(t, goal), goal, t.point)
        if lowered < value:
            value = lowered
            _log(s, t, total, value)
    bound = min(bound, value)
    if bound <= _cutoff(t, goal):
        return _close(t, bound)
    for k in range(members):
        t.multipliers[level, k] = s.multipliers[k] if value < math.inf else 0.0
    holding = 0
    for i in range(count):
        t.values[i] = approx_value(s.forms[candidates[i]], t.point, t.scratch) if value < math.inf else 1.0
        holding += t.values[i] < 0
    if holding >= missing or level == len(t.counts) - 1:
        if value < math.inf:
            _try_witness(s, t, level)
        return _close(t, bound)

    if count == missing:  # all must hold, so go straight to the one that fails most
        worst = 0
        for i in range(count):
            bound = min(bound, bounds[i])
            worst = i if t.values[i] >= t.values[worst] else worst
        candidates[worst], candidates[count - 1] = candidates[count - 1], candidates[worst]
        bounds[worst], bounds[count - 1] = bounds[count - 1], bound
    elif not _bound_candidates(s, t, goal, level, bound):
        return
    t.next_child[level] = missing - 1


@step
def _bound_candidates(s: Newton, t: Tree, goal: Goal, level: int, bound: float) -> bool:
    """Bound each candidate together with the members, and sort them. False if too few are left."""
    candidates, bounds, members = t.candidates[level], t.bounds[level], t.walls + level
    left = t.counts[level]
    for i in range(left - 1, -1, -1):
        j = candidates[i]
        bounds[i] = min(bounds[i], bound)
        is_news = members > 0 or (bounds[i] == math.inf and len(t.flats) > 0)
        if is_news and not t.values[i] < 0 and not _must_stop(s, t, goal):
            s.members[members] = j
            bounds[i] = min(bounds[i], _bound_with(s, t, goal, level, members + 1, YES))
        if level == 1 and len(t.pairs):
            t.pairs[s.members[t.walls], j] = t.pairs[j, s.members[t.walls]] = bounds[i]
        if bounds[i] <= _cutoff(t, goal):
            _close(t, bounds[i])
            left -= 1
            if left < t.need - level:
                return False
    _sort_descending(candidates, bounds, _drop_bounded(t, goal, level))
    return True


@step
def _drop_bounded(t: Tree, goal: Goal, level: int) -> int:
    cutoff, kept = _cutoff(t, goal), 0
    for i in range(t.counts[level]):
        if t.bounds[level, i] <= cutoff:
            _close(t, t.bounds[level, i])
        else:
            t.candidates[level, kept], t.bounds[level, kept] = t.candidates[level, i], t.bounds[level, i]
            kept += 1
    t.counts[level] = kept
    return kept


@step
def _add_flats(s: Newton, t: Tree, count: int) -> int:
    """Append the flats that all `count` members share; returns the new total."""
    total = count
    for flat in range(len(t.flats)):
        shared = True
        for k in range(count):
            shared &= t.flats[flat, s.members[k]]
        if shared:
            s.members[total] = t.flats.shape[1] + flat
            total += 1
    return total


@step
def _bound_with(s: Newton, t: Tree, goal: Goal, parent: int, count: int, rough: bool) -> float:
    """Bound the first `count` members, starting from the multipliers of the node that lacks the last."""
    total = _add_flats(s, t, count)
    warm = parent >= 0 and count > 1 and t.multipliers[parent, 0] > 0
    cutoff = _cutoff(t, goal)
    bound = math.inf
    # A sum of indefinite quadrics is definite only for some multipliers, so try several starts.
    for start in range(1 if t.convex else 7):
        for k in range(count - 1):
            s.multipliers[k] = t.multipliers[parent, k] if warm else 1.0
        s.multipliers[count - 1] = (0.5 if warm else 1.0) * (1.0, 0.3, 3.0, 0.05, 20.0, 1e-4, 1e4)[start]
        bound = minimise(s, count, total, cutoff, goal, rough)
        if bound < math.inf:
            _log(s, t, total, bound)
            break
    return bound


@step
def _shoot_ray(s: Newton, t: Tree) -> None:
    """A first witness, where the ray from the origin along w leaves the set."""
    n, count = len(s.direction), t.counts[0]
    for i in range(n):
        t.point[i] = s.direction[i]
    t.point[n] = 0.0
    for j in range(count):
        square = approx_value(s.forms[j], t.point, t.scratch)
        half, room = t.scratch[n], -s.forms[j, n, n]
        divisor = half + math.sqrt(max(half * half + square * room, 0.0))
        t.values[j] = room / divisor if 0 < room < 1e6 * divisor else 0.0
    length = ranked(t.values, count, count - t.need) * (1 - 1e-9)
    for i in range(n):
        t.point[i] *= length
    t.point[n] = 1.0
    _try_witness(s, t, ZERO)


@step
def _try_witness(s: Newton, t: Tree, level: int) -> None:
    proven = 0
    for k in range(t.walls + level + t.counts[level]):
        j = s.members[k] if k < t.walls + level else t.candidates[level, k - t.walls - level]
        if holds_at(s.forms[j], s.radius[j], s.sizes[j], t.point, t.scratch):
            proven += 1
        elif k < t.walls:
            return
    value = dot(s.direction, t.point, len(s.direction)) - value_error(s.direction, t.point)
    if proven >= t.walls + t.need and value > t.tally[_ATTAINED]:
        t.tally[_ATTAINED] = value
        t.tally[_BEST] = max(t.tally[_BEST], value)
        for i in range(len(t.point)):
            t.witness[i] = t.point[i]


@step
def _sort_descending(items: Ints, keys: Floats, count: int) -> None:
    """Shell's sort: it needs no memory and compiles quickly."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for i in range(gap, count):
            item, key, place = items[i], keys[i], i
            while place >= gap and keys[place - gap] < key:
                items[place], keys[place] = items[place - gap], keys[place - gap]
                place -= gap
            items[place], keys[place] = item, key
