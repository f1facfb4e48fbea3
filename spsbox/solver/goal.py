"""What a search along one direction is asked for, and what it finds."""

import math
from typing import NamedTuple

from spsbox.interval.dyadic import Floats, Ints
from spsbox.runtime.compiled import hot_step


class Goal(NamedTuple):
    """Maximise wᵀd. These values steer the search; no proof rests on them."""

    best: float  # a value that is already reached, or −inf
    opposite: float  # likewise for −w, or a guess: `best + opposite` measures the set's width
    tol: float  # the share of that width to leave between the bounds
    enough: float  # an upper bound that would do
    quota: int  # about how many multiplications to spend
    wanted: float = math.inf  # a value that would do: the subset search stops at a witness of it


class Conflict(NamedTuple):
    """Where all these members hold, wᵀd ≤ `bound`. The multipliers prove it, as in `interval.lagrangian`."""

    members: Ints  # numbered: the quadrics, then the walls, then the flats
    multipliers: Floats  # of the members' forms
    bound: float  # −inf if they hold nowhere
    scale: float  # about the t for which Σ λ g ≥ t (wᵀd − bound)


class Conflicts(NamedTuple):
    """Those of one walk, in the order found, with their members and multipliers end to end."""

    counts: Ints
    members: Ints
    multipliers: Floats
    bounds: Floats
    scales: Floats


class Found(NamedTuple):
    outer: float  # proven upper bound; −inf for an empty set
    attained: float  # proven lower bound on the value at `witness`; −inf without one
    witness: Floats
    complete: bool  # more work would not help
    unbounded: tuple[int, ...] = ()  # enough quadrics whose intersection got no finite bound
    conflicts: tuple[Conflicts, ...] = ()  # if asked for: every set of enough quadrics holds one's quadrics
    loosest: Conflict | None = None  # the one that gives `outer`, if no witness came near its bound
    work: int = 0  # in the unit of `Goal.quota`

    def union(self, other: "Found") -> "Found":
        """What two searches have found of the union of their sets."""
        higher = self if self.outer >= other.outer else other
        better = self if self.attained >= other.attained else other
        return higher._replace(
            attained=better.attained,
            witness=better.witness,
            complete=self.complete and other.complete,
            unbounded=self.unbounded or other.unbounded,
            conflicts=self.conflicts + other.conflicts,
            work=self.work + other.work,
        )


@hot_step
def slack(goal: Goal, value: float) -> float:
    """How far above `value` an upper bound may stay."""
    if not math.isfinite(value):
        return 0.0
    return 0.5 * max(goal.tol, 2.0**-46) * abs(value + goal.opposite) + 2.0**-46 * abs(value)
