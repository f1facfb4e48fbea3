"""Newton's method for the multipliers that bound wᵀd over an intersection of quadrics.

Nothing here needs to be accurate: each bound that it reports was proven by `interval.certificate`.
"""

import math
from typing import NamedTuple

import numpy as np

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.interval.lagrangian import (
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
from spsbox.runtime.compiled import NO, YES, ZERO, step
from spsbox.solver.goal import Goal, slack

_MOST_STEPS = 25
_MOST_HALVINGS = 14
_MOST_CENTRINGS = 80


class Newton(NamedTuple):
    """One direction's problem and working space. The first `count` members are the intersection's."""

    forms: Floats
    radius: Floats
    sizes: Floats
    direction: Floats
    floor: float  # no multiplier falls below this share of the largest, which keeps their sum definite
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
    reduced: Floats
    normals: Floats  # R⁻ᵀ times each member's half-gradient at `point`
    factor: Floats
    solved: Floats
    point: Floats  # z = (d, 1) at the Lagrangian's maximum
    scale: Floats  # [t]
    work: Ints  # [about the multiplications so far]


def new_newton(
    forms: Floats, radius: Floats, sizes: Floats, direction: Floats, floor: float, most: int
) -> Newton:
    width = forms.shape[1]
    multipliers, proving, trial, change, gradient, reduced_change = np.empty((6, most))
    members, chosen, work = np.zeros((3, most), dtype=np.int64)
    solved, point, scale = np.ones((3, width))
    return Newton(
        forms=forms,
        radius=radius,
        sizes=sizes,
        direction=direction,
        floor=floor,
        members=members,
        multipliers=multipliers,
        proving=proving,
        trial=trial,
        change=change,
        gradient=gradient,
        free=np.empty(most, dtype=np.bool_),
        chosen=chosen,
        reduced_change=reduced_change,
        hessian=np.empty((most, most)),
        reduced=np.empty((most, most)),
        normals=np.empty((most, width)),
        factor=np.empty((width, width)),
        solved=solved,
        point=point,
        scale=scale,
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
        gain = _best_change(s, count, s.floor) / s.scale[0]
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
        if not value < bound:
            _evaluate(s, count, total, s.multipliers)
            break
        bound = value
        for k in range(count):
            s.multipliers[k] = s.trial[k]
    for k in range(total):
        s.proving[k] = s.multipliers[k]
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
    if _predict(s, count, loss, NO, point) and bound - dot(s.direction, point, len(s.direction)) <= 5 * loss:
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
            bound = value
            for k in range(total):
                s.proving[k] = s.trial[k]
        if value == math.inf or bound <= cutoff:
            break
        for k in range(count):
            s.multipliers[k] = s.trial[k]
        loss = 0.1 * slack(goal, bound)
        if (
            _predict(s, count, cost, YES, point)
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
    _linearise(s, count)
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
    _solve_upper(s.factor, point, n)
    add_multiple(point[:n], 1.0, s.point)
    point[n] = 1.0
    holding = 0
    for j in s.members[:count]:
        holding += holds_at(s.forms[j], s.radius[j], s.sizes[j], point, s.normals[0])
    return holding == count


@step
def _evaluate(s: Newton, count: int, total: int, multipliers: Floats) -> float:
    largest = 0.0
    for k in range(count):
        largest = max(largest, multipliers[k])
    for k in range(total):
        share = multipliers[k] / largest if k < count else 1.0
        multipliers[k] = min(share, 1.0) if share > s.floor else s.floor
    width = len(s.factor)
    s.work[0] += width * width * (width // 4 + 3 * total) + 100 * width * total + 500
    depth = combine(s.forms, s.radius, s.sizes, s.members[:total], multipliers, s.factor)
    bound, s.scale[0] = support(s.factor, depth, s.direction, s.solved)
    return bound


@step
def _largest_move(s: Newton, count: int) -> float:
    move = 0.0
    for k in range(count):
        move = max(move, s.change[k] / s.multipliers[k])
    return move


@step
def _solve_upper(factor: Floats, vector: Floats, n: int) -> None:
    for k in range(n - 1, -1, -1):
        vector[k] = (vector[k] - dot(factor[k, k + 1 :], vector[k + 1 :], n - k - 1)) / factor[k, k]


@step
def _linearise(s: Newton, count: int) -> None:
    """The bound's gradient in λ_k is −g_k at the Lagrangian's maximum; its Hessian is 2 NNᵀ."""
    n = len(s.direction)
    for i in range(n):
        s.point[i] = s.scale[0] * s.solved[i] - s.factor[i, n]
    _solve_upper(s.factor, s.point, n)
    square = dot(s.point, s.point, n + 1)
    for k in range(count):
        j, normal = s.members[k], s.normals[k]
        shift = margin(s.radius[j], s.sizes[j], n, 2 * count)
        s.gradient[k] = shift * square - approx_value(s.forms[j], s.point, normal)
        add_multiple(normal, -shift, s.point)
        solve_transposed(s.factor, normal, n)
        for other in range(k + 1):
            s.hessian[k, other] = s.hessian[other, k] = 2 * dot(normal, s.normals[other], n)
        s.hessian[k, k] = s.hessian[k, k] * (1 + 1e-11) + 1e-25


@step
def _best_change(s: Newton, count: int, floor: float) -> float:
    """Minimise the quadratic model with every multiplier at or above the floor; return its gain."""
    change, hessian, gradient, move = s.change, s.hessian, s.gradient, s.reduced_change
    for k in range(count):
        change[k] = 0.0
        s.free[k] = s.multipliers[k] > 4 * floor
    for _ in range(4 * count + 4):
        size = ZERO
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
        _solve_upper(s.reduced, move, size)
        length, blocked = 1.0, -1
        for a in range(size):
            room = max(s.multipliers[s.chosen[a]] + change[s.chosen[a]] - floor, 0.0)
            if -length * move[a] > room:
                length, blocked = room / -move[a], s.chosen[a]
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
