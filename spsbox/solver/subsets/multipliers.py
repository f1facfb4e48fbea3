"""Newton's method for the multipliers that bound wᵀd over an intersection of quadrics.

Nothing here needs to be accurate: each bound that it reports was proven by `interval.lagrangian`.
"""

import math
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.interval.lagrangian import (
    LEAST_PIVOT,
    add_multiple,
    approx_value,
    cholesky,
    combine,
    dot,
    holds_at,
    margin,
    solve_transposed,
    support,
)
from spsbox.runtime.compiled import hot_step, step
from spsbox.solver.goal import Goal, slack
from spsbox.solver.quadrics import Quadrics

_MOST_STEPS = 25
_MOST_HALVINGS = 14
_MOST_CENTRINGS = 80
_NEAR = 1e-3  # a wall within this of the point may come to matter in one step


class Newton(NamedTuple):
    """One direction's problem and working space.

    The first `count` members are the intersection's, and begin with the `linear` walls. Those, and any other
    walls among the first `resting` members, may have a multiplier of zero, which saves their cost.
    """

    forms: Floats
    radius: Floats
    sizes: Floats
    direction: Floats
    linear: int
    resting: int
    floor: float  # the least multiplier of any other member: it keeps their sum definite
    members: Ints
    multipliers: Floats
    proving: Floats  # the multipliers that gave the bound last returned
    trial: Floats
    change: Floats
    gradient: Floats
    free: Bools
    chosen: Ints
    reduced_change: Floats
    hessian: Floats
    bending: Floats  # the Hessian of −log det of the multipliers' sum
    reduced: Floats
    normals: Floats  # R⁻ᵀ times each member's half-gradient at `point`
    factor: Floats
    solved: Floats
    point: Floats  # z = (d, 1) at the Lagrangian's maximum
    scale: Floats  # [t, the t of `proving`]
    promise: Floats  # [what the last step not taken promised to gain]
    work: Ints  # [about the multiplications so far]


def new_newton(
    members: Quadrics, direction: Floats, linear: int, resting: int, floor: float, most: int
) -> Newton:
    width = members.n + 1
    multipliers, proving, trial, change, gradient, reduced_change = np.empty((6, most))
    indices, chosen, work = np.zeros((3, most), dtype=np.int64)
    solved, point, scale, promise = np.ones((4, width))
    return Newton(
        forms=members.forms,
        radius=members.radius,
        sizes=members.sizes,
        linear=linear,
        resting=resting,
        direction=direction,
        floor=floor,
        members=indices,
        multipliers=multipliers,
        proving=proving,
        trial=trial,
        change=change,
        gradient=gradient,
        free=np.empty(most, dtype=np.bool_),
        chosen=chosen,
        reduced_change=reduced_change,
        hessian=np.empty((most, most)),
        bending=np.empty((most, most)),
        reduced=np.empty((most, most)),
        normals=np.empty((most, width)),
        factor=np.empty((width, width)),
        solved=solved,
        point=point,
        scale=scale,
        promise=promise,
        work=work,
    )


@step
def minimise(s: Newton, count: int, total: int, cutoff: float, goal: Goal, rough: bool) -> float:
    """Lower the bound from the given multipliers until it reaches `cutoff` or stops gaining.

    Members from `count` to `total` keep a multiplier of 1. A rough search also stops once `cutoff` is
    plainly out of reach. A finite bound above `cutoff` leaves the state ready for `step_inside`.
    """
    bound = _evaluate(s, count, total, s.multipliers)
    if bound == math.inf:
        return bound
    for steps_left in range(_MOST_STEPS, -1, -1):
        if bound <= cutoff:
            break
        _linearise(s, count)
        gain = s.promise[0] = _best_change(s, count, s.floor) / s.scale[0]
        if rough and 8 * gain < bound - cutoff and gain < 0.01 * abs(bound):
            break
        settled = gain <= 0.01 * slack(goal, bound)
        if not steps_left or (settled and (rough or _largest_move(s, count) < 0.01)):
            break
        length = 1.0
        for _ in range(1 if settled else _MOST_HALVINGS):
            for k in range(count):
                s.trial[k] = s.multipliers[k] + length * s.change[k]
            value = _evaluate(s, count, total, s.trial)
            if value < bound:
                break
            length = 0.9 if length == 1 else 0.35 * length
            for k in range(
                count if value == math.inf else 0
            ):  # a ray of multipliers may leave the definite ones
                length = min(length, 1 / max(s.change[k], 1e-9))
        if not value < bound:
            _evaluate(s, count, total, s.multipliers)
            break
        bound = value
        for k in range(count):
            s.multipliers[k] = s.trial[k]
    for k in range(total):
        s.proving[k] = s.multipliers[k]
    s.scale[1] = s.scale[0]
    return bound


@step
def step_inside(
    s: Newton, count: int, total: int, bound: float, cutoff: float, goal: Goal, point: Floats
) -> float:
    """After `minimise`, seek a point that holds every member and nearly reaches the bound; return the bound.

    One Newton step on tightened quadrics nearly always gives it. But where the optimum is not unique, as
    on a wall, the multipliers' sum turns singular and Newton's method can jam. Then follow the central
    path of a logarithmic barrier, which is slower but stays strictly inside.
    """
    loss = 0.1 * slack(goal, bound)
    if (
        _predict(s, count, loss, False, point)
        and bound - dot(s.direction, point, len(s.direction)) <= 5 * loss
    ):
        return bound
    for k in range(count):
        s.change[k] = 0.2
    cost, length = 0.03 * max(abs(bound + goal.opposite), 1e-3), 1.0
    for _ in range(_MOST_CENTRINGS):
        for k in range(count):
            s.trial[k] = s.multipliers[k] + length * s.change[k]
        value = _evaluate(s, count, total, s.trial)
        if value == math.inf and length > 0.01:
            length *= 0.25
            continue
        if value < bound:
            bound, s.scale[1] = value, s.scale[0]
            for k in range(total):
                s.proving[k] = s.trial[k]
        if value == math.inf or bound <= cutoff:
            break
        for k in range(count):
            s.multipliers[k] = s.trial[k]
        loss = 0.1 * slack(goal, bound)
        _linearise(s, count)
        if (
            _predict(s, count, cost, True, point)
            and bound - dot(s.direction, point, len(s.direction)) <= 5 * loss
        ):
            break
        fall = 0.0
        for k in range(count):
            fall = max(fall, -s.change[k] / s.multipliers[k])
        length = 0.85 / max(fall, 0.85)
        if length == 1 and _largest_move(s, count) < 0.5:
            cost = max(0.2 * cost, loss)
    return bound


@step
def _predict(s: Newton, count: int, loss: float, barrier: bool, point: Floats) -> bool:
    """Where one Newton step puts the point, to stay `loss` under the bound. Do all members hold there?"""
    n = len(s.direction)
    weight = 0.0
    for k in range(count):
        weight += s.multipliers[k]
    square = dot(s.point, s.point, n + 1)
    for k in range(count):
        j, multiplier = s.members[k], s.multipliers[k]
        room = loss * s.scale[0] / (count * multiplier if barrier else weight)
        if barrier:
            s.hessian[k, k] += max(s.gradient[k], room) / multiplier
        s.gradient[k] -= 3 * margin(s.radius[j], s.sizes[j], n, 2 * count) * square + room
    _best_change(s, count, -math.inf if barrier else s.floor)
    for i in range(n):
        point[i] = 0.0
    for k in range(count):
        add_multiple(point[:n], -s.change[k], s.normals[k])
    solve_upper(s.factor, point, n)
    add_multiple(point[:n], 1.0, s.point)
    point[n] = 1.0
    for j in s.members[:count]:  # noqa: SIM110
        if not holds_at(s.forms[j], s.radius[j], s.sizes[j], point, s.normals[0]):
            return False
    return True


@step
def leave_edge(s: Newton, count: int, total: int, bound: float, cutoff: float, goal: Goal) -> None:
    """Bring the multipliers near their best along the central path of −log det of their sum.

    With indefinite members, `minimise` can jam at the edge beyond which that sum is not definite.
    """
    n, cost = len(s.direction), min(0.3 * max(abs(bound + goal.opposite), 1e-3), bound - cutoff)
    for _ in range(2 * _MOST_CENTRINGS):
        _linearise(s, count)
        _add_barrier(s, count, cost * s.scale[0] / n)
        is_central = _best_change(s, count, s.floor) < 0.5 * cost * s.scale[0] / n
        square = 0.0
        for k in range(count):
            square += s.change[k] * (dot(s.bending[k], s.change, count) + 0.1 * s.change[k])
        length = 0.8 / max(math.sqrt(max(square, 0.0)), 0.8)  # under 1, the sum stays definite
        scale, largest = s.scale[0], 0.0
        for k in range(count):
            s.trial[k] = s.multipliers[k] + length * s.change[k]
            largest = max(largest, s.trial[k])
        value = _evaluate(s, count, total, s.trial)
        if not value < math.inf:
            return
        s.scale[0] = scale / largest  # on the path, t is not the bound's own best
        for k in range(count):
            s.multipliers[k] = s.trial[k]
        if value <= cutoff or (is_central and cost < 0.1 * slack(goal, value)):
            return
        cost *= 0.2 if is_central else 1.0


@step
def _add_barrier(s: Newton, count: int, weight: float) -> None:
    """Add `weight` times the derivatives of −log det(RᵀR), one column u of R⁻¹ at a time."""
    n = len(s.direction)
    s.work[0] += 2 * count * n * n * (n + 20)
    for k in range(count):
        for other in range(count):
            s.bending[k, other] = 0.0
    for column in range(n):
        for i in range(n + 1):
            s.point[i] = 1.0 * (i == column)
        solve_upper(s.factor, s.point, column + 1)
        for k in range(s.linear, count):
            s.gradient[k] -= weight * approx_value(s.forms[s.members[k]], s.point, s.normals[k])
            solve_transposed(s.factor, s.normals[k], n)
            for other in range(s.linear, k + 1):
                s.bending[k, other] += dot(s.normals[k], s.normals[other], n)
                s.bending[other, k] = s.bending[k, other]
    for k in range(count):
        add_multiple(s.hessian[k, :count], weight, s.bending[k])


@step
def seek_definite(s: Newton, count: int, total: int) -> bool:
    """Seek multipliers whose sum of forms is definite, by the ellipsoid method.

    A factorisation that fails gives a direction along which the sum does not curve up. The members'
    curvatures along it cut off those multipliers, and many more.
    """
    n, first, size = len(s.direction), s.resting, count - s.resting
    centre, cut, shape = s.change[first:count], s.gradient[first:count], s.hessian
    for a in range(size):
        centre[a] = 1.0
        for b in range(size):
            shape[a, b] = size * (a == b)
    for _ in range(6 * size + 4 if size > 1 else 0):
        lowest = 0
        for a in range(size):
            lowest = a if centre[a] < centre[lowest] else lowest
        for a in range(size):
            cut[a], s.multipliers[first + a] = 1.0 * (a == lowest), centre[a]
        if centre[lowest] > 0:
            if _evaluate(s, count, total, s.multipliers) < math.inf:
                return True
            failed = 0
            while failed < n - 1 and s.factor[failed, failed] > LEAST_PIVOT:
                failed += 1
            for i in range(n + 1):
                s.point[i] = -s.factor[i, failed] if i < failed else 1.0 * (i == failed)
            solve_upper(s.factor, s.point, failed)
            rising = 0
            for a in range(size):
                cut[a] = approx_value(s.forms[s.members[first + a]], s.point, s.solved)
                rising += cut[a] > 1e-12
            if rising == 0:
                return False
        for a in range(size):
            s.trial[a] = dot(shape[a], cut, size)
        reach = math.sqrt(dot(s.trial, cut, size))
        depth = max(-dot(centre, cut, size) / reach, 0.0)
        if not depth < 1:
            return False
        move, growth = (1 + size * depth) / (size + 1), size * size * (1 - depth * depth) / (size * size - 1)
        for a in range(size):
            centre[a] += move * s.trial[a] / reach
            for b in range(size):
                shrink = 2 * move / (1 + depth) * s.trial[a] * s.trial[b] / (reach * reach)
                shape[a, b] = growth * (shape[a, b] - shrink)
    return False


@hot_step
def _least(s: Newton, k: int, floor: float) -> float:
    return floor * min(1.0, 1e3 / s.sizes[s.members[k]]) if k >= s.resting else min(floor, 0.0)


@step
def _evaluate(s: Newton, count: int, total: int, multipliers: Floats) -> float:
    largest = 0.0
    for k in range(count):
        largest = max(largest, multipliers[k])
    for k in range(total):
        share = multipliers[k] / largest if k < count else 1.0
        multipliers[k] = min(share, 1.0) if share > _least(s, k, s.floor) else _least(s, k, s.floor)
    width = len(s.factor)
    s.work[0] += width * width * (width // 4 + 3 * (total - s.linear) + s.linear) + 100 * width * total + 500
    depth = combine(s.forms, s.radius, s.sizes, s.members[:total], s.linear, multipliers, s.factor)
    bound, s.scale[0] = support(s.factor, depth, s.direction, s.solved)
    return bound


@step
def _largest_move(s: Newton, count: int) -> float:
    move = 0.0
    for k in range(count):
        move = max(move, s.change[k] / (s.multipliers[k] + (s.floor if k >= s.resting else 1e-3)))
    return move


@step
def solve_upper(factor: Floats, vector: Floats, n: int) -> None:
    """vector ← R⁻¹ vector."""
    for k in range(n - 1, -1, -1):
        vector[k] = (vector[k] - dot(factor[k, k + 1 :], vector[k + 1 :], n - k - 1)) / factor[k, k]


@step
def _linearise(s: Newton, count: int) -> None:
    """The bound's gradient in λ_k is −g_k at the Lagrangian's maximum; its Hessian is 2 NNᵀ."""
    n = len(s.direction)
    for i in range(n):
        s.point[i] = s.scale[0] * s.solved[i] - s.factor[n, i]
    solve_upper(s.factor, s.point, n)
    s.point[n] = 1.0
    square = dot(s.point, s.point, n + 1)
    size = 0
    for k in range(count):
        j, normal = s.members[k], s.normals[k]
        shift = margin(s.radius[j], s.sizes[j], n, 2 * count)
        if k < s.linear:
            for i in range(n + 1):
                normal[i] = s.forms[j, n, i]
            s.gradient[k] = shift * square - (2 * dot(normal, s.point, n) + normal[n])
        else:
            s.gradient[k] = shift * square - approx_value(s.forms[j], s.point, normal)
        for other in range(k):
            s.hessian[k, other] = s.hessian[other, k] = 0.0
        s.hessian[k, k] = 1.0
        if s.multipliers[k] > 0 or s.gradient[k] < _NEAR:  # any other wall is idle
            add_multiple(normal, -shift, s.point)
            solve_transposed(s.factor, normal, n)
            s.chosen[size] = k
            size += 1
            for other in s.chosen[:size]:
                s.hessian[k, other] = s.hessian[other, k] = 2 * dot(normal, s.normals[other], n)
            s.hessian[k, k] = s.hessian[k, k] * (1 + 1e-11) + 1e-25


@step
def _best_change(s: Newton, count: int, floor: float) -> float:
    """Minimise the quadratic model with every multiplier at or above its floor; return the gain."""
    change, hessian, gradient, move = s.change, s.hessian, s.gradient, s.reduced_change
    for k in range(count):
        change[k] = 0.0
        s.free[k] = s.multipliers[k] > 4 * floor or (k < s.resting and gradient[k] < 0)
    for _ in range(4 * count + 4):
        size = 0
        for k in range(count):
            if s.free[k]:
                s.chosen[size] = k
                move[size] = -gradient[k] - dot(hessian[k], change, count)
                size += 1
        for a in range(size):
            for b in range(a, size):
                s.reduced[a, b] = hessian[s.chosen[a], s.chosen[b]]
        s.work[0] += size * size * size // 4 + count * count
        if not cholesky(s.reduced, size, size):
            break
        solve_transposed(s.reduced, move, size)
        solve_upper(s.reduced, move, size)
        length, blocked = 1.0, -1
        for a in range(size):
            k = s.chosen[a]
            room = max(s.multipliers[k] + change[k] - _least(s, k, floor), 0.0)
            if room == 0 and move[a] < 0:
                length, blocked, s.free[k] = 0.0, k, False
            elif -length * move[a] > room:
                length, blocked = room / -move[a], k
        for a in range(size):
            change[s.chosen[a]] += length * move[a]
        if blocked >= 0:
            s.free[blocked] = False
            continue
        steepest, released = 0.0, -1
        for k in range(count):
            if not s.free[k]:
                slope = (gradient[k] + dot(hessian[k], change, count)) / math.sqrt(hessian[k, k])
                if slope < steepest:
                    steepest, released = slope, k
        if released < 0:
            break
        s.free[released] = True
    gain = 0.0
    for k in range(count):
        gain -= change[k] * (gradient[k] + 0.5 * dot(hessian[k], change, count))
    return gain
