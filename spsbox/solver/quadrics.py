"""The solver's one input."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spsbox.interval.ball import normalised
from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.interval.enclosure import box_tables
from spsbox.interval.lagrangian import each_holds_at, form_sizes


@dataclass(frozen=True, eq=False)
class Quadrics:
    """The points d at which at least `need` of the quadrics hold.

    Quadric j is a function g_j within radius[j] ‖z‖² of zᵀ forms[j] z, where z = (d, 1). It holds where
    g_j < 0 and fails where g_j > 0; nothing is ever concluded from g_j = 0.
    """

    forms: Floats  # (count, n + 1, n + 1), symmetric, as `interval.ball.normalised` leaves them
    radius: Floats
    need: int
    convex: bool  # every true g_j is known to be convex

    def __len__(self) -> int:
        return len(self.forms)

    @property
    def n(self) -> int:
        return int(self.forms.shape[1]) - 1

    @cached_property
    def sizes(self) -> Floats:
        return form_sizes(self.forms, self.radius)

    @cached_property
    def tables(self) -> Floats:
        return box_tables(self.forms, self.radius)

    def holding_at(self, point: Floats) -> Bools:
        """Those that are proven to hold at a point."""
        return each_holds_at(self.forms, self.radius, self.sizes, np.append(point, 1.0))

    def take(self, rows: Sequence[int] | Ints) -> Quadrics:
        places = np.asarray(rows)
        return replace(self, forms=self.forms[places], radius=self.radius[places])

    def joined(self, more: Quadrics) -> Quadrics:
        """These quadrics and then some more, with the same `need` and `convex`."""
        forms, radius = np.concatenate([self.forms, more.forms]), np.concatenate([self.radius, more.radius])
        return replace(self, forms=forms, radius=radius)

    def within(self, walls: Quadrics) -> Quadrics:
        """The part where every wall holds too. A wall is repeated once more often than misses are allowed."""
        copies = len(self) - self.need + 1
        return replace(
            self,
            forms=np.concatenate([self.forms, walls.forms.repeat(copies, axis=0)]),
            radius=np.concatenate([self.radius, walls.radius.repeat(copies)]),
            need=self.need + copies * len(walls),
            convex=self.convex and walls.convex,
        )


def ball(n: int, radius: float) -> Quadrics:
    """‖d‖ < `radius`, which is a power of two."""
    return Quadrics(*normalised(np.diag([*np.ones(n), -(radius**2)])[None], np.zeros(1)), 1, convex=True)


def cube(n: int) -> Quadrics:
    """The walls of |d_a| < 1."""
    forms = np.array([np.diag(np.append(axis, -1.0)) for axis in np.eye(n)])
    return Quadrics(*normalised(forms, np.zeros(n)), n, convex=True)
