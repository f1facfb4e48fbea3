"""The kernel of the subset search: a depth-first walk over the sets of `need` quadrics.

A node has some members, which must hold, and a list of candidates, each with a bound on the members'
intersection with it. Child i takes candidate i and keeps only those before it, so every subset is met once,
below its last candidate. The weakest candidates go last, since they close a branch soonest.
"""

import math
from typing import NamedTuple

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.interval.lagrangian import (
    approx_tail_value,
    approx_value,
    combine,
    dot,
    holds_at,
    leading_zeros,
    support,
    value_below,
)
from spsbox.runtime.compiled import kernel, step
from spsbox.solver.goal import Goal, slack
from spsbox.solver.subsets.multipliers import Newton, leave_edge, minimise, seek_definite, step_inside

CLOSED, BEST, ATTAINED = (
    0,
    1,
    2,
)  # the largest bound of a closed branch; the best value known; that found here
HEADER = 3  # a conflict's entry has its bound, its t and a count; then the members; then their multipliers
_PATIENCE = 2  # candidates in a row that survive, after which the stronger ones are not tried


class Tree(NamedTuple):
    """The path being searched. Forms are numbered: the quadrics, then the walls, then the flats."""

    need: int
    walls: int  # how many members the root has
    flat_forms: Ints
    across: int  # how many of the flats serve this direction; the others can only show a cylinder empty
    unchanged: Bools  # (flats, quadrics): which quadrics each flat leaves unchanged
    convex: bool
    candidates: Ints  # (levels, quadrics)
    bounds: Floats  # likewise
    counts: Ints
    next_child: Ints
    multipliers: Floats  # (levels, members), where the node has a finite bound
    has_multipliers: Bools
    pairs: Floats  # the bounds on two quadrics, where known
    keys: Floats  # for each candidate of the open node: higher the better it holds
    on_ray: Floats  # for each quadric, about the largest wᵀd on the ray along w
    point: Floats
    scratch: Floats
    witness: Floats
    values: Floats  # at CLOSED, BEST and ATTAINED
    loosest: Floats  # the entry of the last conflict that was closed with no witness near its bound
    log: Floats  # its length so far, then an entry for each bound
    stop: Ints


@kernel
def factorise_each(
    forms: Floats, radius: Floats, sizes: Floats, each: Ints, one: Floats, factors: Floats, depths: Floats
) -> None:
    for i in range(len(each)):
        depths[i] = combine(forms, radius, sizes, each[i : i + 1], 0, one, factors[i])


@kernel
def bound_by_log(
    s: Newton, log: Floats, outer: float, directions: Floats, bounds: Floats, stop: Ints
) -> bool:
    """Raise `bounds` to what each conflict under `outer` proves along each direction. False if stopped."""
    place = 1
    while place < log[0] and stop[0] == 0:
        total = int(log[place + 2])
        if log[place] <= outer:
            for k in range(total):
                s.members[k] = int(log[place + HEADER + k])
                s.trial[k] = log[place + HEADER + total + k]
            linear = min(s.linear, total - 1)  # a single quadric is logged without the walls
            depth = combine(s.forms, s.radius, s.sizes, s.members[:total], linear, s.trial, s.factor)
            for i in range(len(directions)):
                bounds[i] = max(bounds[i], support(s.factor, depth, directions[i], s.solved)[0])
        place += HEADER + 2 * total
    return place >= log[0]


@kernel
def walk(s: Newton, t: Tree, goal: Goal, factors: Floats, depths: Floats) -> tuple[bool, int]:
    """Returns whether the search ran to its end, and the level at which it ended."""
    first = s.members[0]
    for j in range(len(depths)):
        t.candidates[0, j] = s.members[0] = j
        t.bounds[0, j], s.scale[1] = support(factors[j], depths[j], s.direction, s.solved)
        s.proving[0] = 1.0
        _log(s, t, 1, t.bounds[0, j])
    s.members[0], t.counts[0] = first, len(depths)
    if t.walls == 0:
        _shoot_ray(s, t)
    level, bound = 0, math.inf
    while True:
        _open(s, t, goal, level, bound)
        if t.values[CLOSED] == math.inf:
            return True, level
        while level >= 0 and not _has_child(t, goal, level):
            level -= 1
        if level < 0:
            return True, level
        if _must_stop(s, t, goal):
            for above in range(level + 1):
                for child in range(t.next_child[above], t.counts[above]):
                    _close(t, t.bounds[above, child])
            return False, level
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
    return s.work[0] > goal.quota or t.stop[0] != 0 or t.values[ATTAINED] >= goal.wanted


@step
def _write(s: Newton, total: int, bound: float, entry: Floats) -> None:
    entry[0], entry[1], entry[2] = bound, s.scale[1], total
    for k in range(total):
        entry[HEADER + k], entry[HEADER + total + k] = s.members[k], s.proving[k]


@step
def _log(s: Newton, t: Tree, total: int, bound: float) -> None:
    """Any bound may close a branch later, once the cutoff has risen. A full log only counts on."""
    place = int(t.log[0])
    t.log[0] += HEADER + 2 * total
    if t.log[0] <= len(t.log):
        _write(s, total, bound, t.log[place:])


@step
def _close(t: Tree, bound: float) -> None:
    t.values[CLOSED] = max(t.values[CLOSED], bound)


@step
def _cutoff(t: Tree, goal: Goal) -> float:
    """A branch bounded by this cannot matter: it is near the best value, or under a bound that stands."""
    return max(t.values[BEST] + slack(goal, t.values[BEST]), goal.enough, t.values[CLOSED])


@step
def _has_child(t: Tree, goal: Goal, level: int) -> bool:
    while t.next_child[level] < t.counts[level]:
        if t.bounds[level, t.next_child[level]] > _cutoff(t, goal):
            return True
        _close(t, t.bounds[level, t.next_child[level]])
        t.next_child[level] += 1
    return False


@step
def _open(s: Newton, t: Tree, goal: Goal, level: int, bound: float) -> None:
    """Close the node, or leave its children's candidates bounded and sorted."""
    members, missing = t.walls + level, t.need - level
    t.next_child[level] = t.candidates.shape[1]
    if _drop_bounded(t, goal, level) < missing:
        return
    cutoff, total = _cutoff(t, goal), _add_flats(s, t, members, t.across)
    is_last = level == len(t.counts) - 1
    value = _bound_members(s, t, goal, level - 1, members, cutoff)
    if value == math.inf and level > 0 and _is_empty_cylinder(s, t, goal, members):
        return
    may_end = cutoff < value < math.inf and (
        _rank(s, t, level, s.point) >= missing or level > len(t.point) or is_last
    )
    if may_end:  # only now is the exact optimum worth its cost
        value = minimise(s, members, total, cutoff, goal, False)
        if not t.convex and cutoff < value < math.inf and s.promise[0] > 0.1 * slack(goal, value):
            leave_edge(s, members, total, value, cutoff, goal)
            value = minimise(s, members, total, cutoff, goal, False)
        if cutoff < value < math.inf:
            value = step_inside(s, members, total, value, cutoff, goal, t.point)
        _log(s, t, total, value)
    bound = min(bound, value)
    if bound <= cutoff:
        return _close(t, bound)
    t.has_multipliers[level] = value < math.inf
    for k in range(members if value < math.inf else 0):
        t.multipliers[level, k] = s.multipliers[k]
    if (may_end and _rank(s, t, level, t.point) >= missing) or is_last:
        if value < math.inf:
            _try_witness(s, t, level)
            if bound > _cutoff(t, goal):
                _write(s, total, value, t.loosest)
        return _close(t, bound)
    if _bound_candidates(s, t, goal, level, bound):
        t.next_child[level] = missing - 1


@step
def _is_empty_cylinder(s: Newton, t: Tree, goal: Goal, count: int) -> bool:
    """A cylinder along which wᵀd rises has no bound, unless its cross-section is empty."""
    total = _add_flats(s, t, count, t.across)
    if _add_flats(s, t, count, len(t.flat_forms)) == total:
        return False
    total = _add_flats(s, t, count, len(t.flat_forms))
    for k in range(count):
        s.multipliers[k] = 1.0 * (k >= s.resting)
    if minimise(s, count, total, -math.inf, goal, False) > -math.inf:
        return False
    _log(s, t, total, -math.inf)
    return True


@step
def _rank(s: Newton, t: Tree, level: int, point: Floats) -> int:
    """Give each candidate its key at the members' optimum, and count those that hold there."""
    n, holding = len(s.direction), 0
    s.work[0] += t.counts[level] * (len(point) ** 2 + 50)
    for i in range(t.counts[level]):
        value = approx_value(s.forms[t.candidates[level, i]], point, t.scratch)
        holding += value < 0
        t.keys[i] = -value / math.sqrt(dot(t.scratch, t.scratch, n) + 1e-300)  # about the distance
    return holding


@step
def _bound_candidates(s: Newton, t: Tree, goal: Goal, level: int, bound: float) -> bool:
    """Bound the weakest candidates together with the members, and sort them. False if too few are left."""
    candidates, bounds, members = t.candidates[level], t.bounds[level], t.walls + level
    count, missing, is_ranked = t.counts[level], t.need - level, t.has_multipliers[level]
    for i in range(count):
        bounds[i] = min(bounds[i], bound)
        if not is_ranked:
            t.keys[i] = bounds[i]
    _sort_descending(t.keys, candidates, bounds, 0, count)
    if count == missing and is_ranked:  # all must hold, so go straight to the one that fails most
        for i in range(count - 1):
            bounds[count - 1] = min(bounds[count - 1], bounds[i])
        return True
    left, start, patience = count, 0, 0
    for place in range(count):
        i = count - 1 - place if level > 0 or is_ranked else place
        if is_ranked and i < missing - 1 and patience <= 0:  # the rest are no children, and seem strong
            start = i + 1
            break
        j, cutoff = candidates[i], _cutoff(t, goal)
        is_news = members > 0 or (bounds[i] == math.inf and t.across > 0)
        if is_news and not (is_ranked and t.keys[i] > 0) and not _must_stop(s, t, goal):
            s.members[members] = j
            # Without a cutoff, the root's candidates need only an order: one evaluation gives that.
            hasty = level == 0 and i > 0 and cutoff == -math.inf
            bounds[i] = min(
                bounds[i], _bound_members(s, t, goal, level, members + 1, 1e300 if hasty else cutoff)
            )
        if level == 1 and len(t.pairs):
            t.pairs[s.members[t.walls], j] = t.pairs[j, s.members[t.walls]] = bounds[i]
        patience = patience - 1 if i < missing - 1 else _PATIENCE
        if bounds[i] <= cutoff:
            _close(t, bounds[i])
            left, patience = left - 1, _PATIENCE
            if left < missing:
                return False
    for i in range(start, count):
        t.keys[i] = bounds[i]
        if members == 0 and bounds[i] > 0:  # the more must hold, the less a quadric's far tips matter
            t.keys[i] = 1 / (1 / bounds[i] + min(t.need / 50, 1.0) / t.on_ray[candidates[i]])
    _sort_descending(t.keys, candidates, bounds, start, count)
    _drop_bounded(t, goal, level)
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
def _add_flats(s: Newton, t: Tree, count: int, flats: int) -> int:
    """Append those of the first `flats` that all quadrics among `count` members share; returns the total."""
    total = count
    for flat in range(flats):
        shared = True
        for k in range(t.walls, count):
            shared &= t.unchanged[flat, s.members[k]]
        if shared:
            s.members[total] = t.flat_forms[flat]
            total += 1
    return total


@step
def _bound_members(s: Newton, t: Tree, goal: Goal, parent: int, count: int, cutoff: float) -> float:
    """Roughly bound the first `count` members, starting from the node that lacks the last."""
    if count == s.resting:
        return math.inf
    total = _add_flats(s, t, count, t.across)
    is_warm = parent >= 0 and t.has_multipliers[parent]
    known, bound, share = t.multipliers[parent if is_warm else 0], math.inf, 0.28
    # The last member may be indefinite, but a small enough share of it leaves the parent's sum definite.
    for _ in range(11 if is_warm and not t.convex else 1):
        curved = 0.0
        for k in range(s.resting, count - 1):
            s.multipliers[k] = (1 - share) * known[k] if is_warm else 1.0
            curved += known[k] if is_warm else 1.0
        s.multipliers[count - 1] = share * curved if is_warm else 1.0
        for k in range(s.resting):
            s.multipliers[k] = known[k] * (1 if is_warm else count - s.resting)
        bound = minimise(s, count, total, cutoff, goal, True)
        if bound < math.inf:
            break
        share *= 0.12
    if bound == math.inf and not t.convex and seek_definite(s, count, total):
        bound = minimise(s, count, total, cutoff, goal, True)
    if bound < math.inf:
        _log(s, t, total, bound)
    if parent == 0 and not is_warm and count == s.resting + 1 and cutoff < bound < math.inf:
        for k in range(s.resting):  # the quadrics are alike, so the walls push the next one much as this
            known[k] = s.multipliers[k] / s.multipliers[count - 1] if s.multipliers[count - 1] > 1e-3 else 0.0
    return bound


@step
def _shoot_ray(s: Newton, t: Tree) -> None:
    """A first witness, where the ray from the origin along w leaves the set."""
    n, count = len(s.direction), t.counts[0]
    for i in range(n):
        t.point[i] = s.direction[i]
    t.point[n] = 0.0
    start = leading_zeros(t.point, n)
    for i in range(count):
        j = t.candidates[0, i]
        square = approx_tail_value(s.forms[j], t.point, t.scratch, start)
        half, room = t.scratch[n], -s.forms[j, n, n]
        divisor = half + math.sqrt(max(half * half + square * room, 0.0))
        t.keys[i] = room / max(divisor, 1e-6 * room) if room > 0 else 0.0
        t.on_ray[j] = max(t.keys[i] * dot(s.direction, s.direction, n), 1e-3)
    _sort_descending(t.keys, t.candidates[0], t.bounds[0], 0, count)
    for i in range(n):
        t.point[i] *= t.keys[t.need - 1] * (1 - 1e-9)
    t.point[n] = 1.0
    _try_witness(s, t, 0)


@step
def _try_witness(s: Newton, t: Tree, level: int) -> None:
    members, proven = t.walls + level, 0
    for k in range(members + t.counts[level]):
        j = s.members[k] if k < members else t.candidates[level, k - members]
        if holds_at(s.forms[j], s.radius[j], s.sizes[j], t.point, t.scratch):
            proven += 1
        elif k < t.walls:
            return
        if proven >= t.walls + t.need:
            break
    value = value_below(s.direction, t.point)
    if proven >= t.walls + t.need and value > t.values[ATTAINED]:
        t.values[ATTAINED] = value
        t.values[BEST] = max(t.values[BEST], value)
        for i in range(len(t.point)):
            t.witness[i] = t.point[i]


@step
def _sort_descending(keys: Floats, items: Ints, bounds: Floats, start: int, end: int) -> None:
    """Shell's sort: it needs no memory and compiles quickly."""
    gap = end - start
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for i in range(start + gap, end):
            key, item, bound, place = keys[i], items[i], bounds[i], i
            while place >= start + gap and keys[place - gap] < key:
                keys[place], items[place], bounds[place] = (
                    keys[place - gap],
                    items[place - gap],
                    bounds[place - gap],
                )
                place -= gap
            keys[place], items[place], bounds[place] = key, item, bound
