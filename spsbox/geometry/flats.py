"""The flat directions found so far. They are sought only where the solver finds no finite bound."""

import math
from typing import NamedTuple

import numpy as np

from spsbox.geometry.domain import Domain, normals
from spsbox.geometry.model import Model
from spsbox.interval.dyadic import BigInts, Bools, identity
from spsbox.interval.elimination import TooCostly, null_space


class Flat(NamedTuple):
    direction: BigInts
    unchanged: Bools  # the live rows whose Z_0 − Z_j is constant along it


class Flats:
    """Those along which the domain's equalities keep holding."""

    def __init__(self, model: Model, domain: Domain) -> None:
        self._model, self._equalities = model, normals(domain.equalities, model.n)
        self._examined: set[tuple[int, ...]] = set()
        self.found: list[Flat] = []

    def examine(self, subset: tuple[int, ...]) -> None:
        """Find the flats that some live rows, given by their places in `live`, have in common."""
        model = self._model
        if not model.fit.is_exact or subset in self._examined:
            return
        if not self._examined:  # rare dummies are the usual cause, and all are found at once
            for direction in (*model.flat_lines.T, *identity(model.n)[model.fit.movable]):
                if not (self._equalities @ direction).any():
                    self._add(direction, ())
        self._examined.add(subset)
        try:
            for direction in self._allowed(model.algebra.flat_directions(model.live[list(subset)].tolist())):
                self._add(direction, subset)
        except TooCostly:
            pass

    def _allowed(self, directions: list[BigInts]) -> list[BigInts]:
        if not directions or not len(self._equalities):
            return directions
        # Null directions come first, so that they mend the equalities where they can.
        columns = np.column_stack([self._model.null, *directions])
        mixes = null_space(self._equalities @ columns)[0]
        return list((columns @ mixes[:, mixes[-len(directions) :].astype(bool).any(axis=0)]).T)

    def _add(self, direction: BigInts, members: tuple[int, ...]) -> None:
        model = self._model
        direction = direction // (math.gcd(*direction) * (1 if direction[direction != 0][0] > 0 else -1))
        unchanged = model.algebra.unchanged_along(direction, model.live)
        unchanged[list(members)] = True
        twins = [known for other, known in self.found if np.all(other == direction)]
        if unchanged.any() and not (twins and np.all(twins[-1] >= unchanged)):
            self.found.append(Flat(direction, unchanged | (twins[-1] if twins else False)))
