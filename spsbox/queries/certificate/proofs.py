"""The proof of each face of an extent: its conflicts, and its witness."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from spsbox.geometry.domain import Domain, Value, is_finite
from spsbox.geometry.frame import Point
from spsbox.geometry.model import Model
from spsbox.geometry.norms import Focused
from spsbox.interval.dyadic import BigInts, exact
from spsbox.interval.simplex import Polyhedron
from spsbox.queries.certificate.conflicts import BEYOND, FIRST_INEQUALITY, ONE, Batch, Exact, Terms
from spsbox.queries.certificate.slides import held_by_walls
from spsbox.queries.certificate.spelling import TooLong, is_short, json_text, spelled
from spsbox.queries.hull.faces import Face, Log, is_below, point_of
from spsbox.queries.hull.ranges import Ranges
from spsbox.queries.membership import count_exactly
from spsbox.verify import is_cover

_UNCERTIFIED = '{"conflicts":null,"witness":null}'


def constraint_rows(domain: Domain) -> tuple[list[BigInts], list[BigInts]]:
    """The g with g·(p, 1) = 0, and those with g·(p, 1) ≥ 0."""
    equalities = [slab.sides()[0] for slab in domain.equalities]
    return equalities, [side for slab in domain.inequalities for side in slab.sides()]


class Prover:
    """Each method that returns text returns a direction's entry under `proofs`."""

    def __init__(self, extent: Ranges) -> None:
        self._extent, self._model = extent, extent.model
        self._terms: dict[tuple[int, bool], Terms] = {}
        self.uncertified: list[Face] = []

    def prove_range(self, index: int, divisor: int, outer: list[float], attained: list[float]) -> str:
        """The claims are of wᵀp / divisor. An attained value that has no witness is changed to NaN."""
        sides = []
        for end, face in enumerate(self._extent.faces[2 * index : 2 * index + 2]):
            conflicts = witness = None
            if math.isfinite(outer[end]):
                conflicts = self._conflicts(face, face.sign * exact(outer[end]) * divisor, divisor)
                self.uncertified += [face] * (conflicts is None)
            if math.isfinite(attained[end]) and (witness := self._witness(face)) is None:
                attained[end] = math.nan
            sides.append(_side(conflicts, witness))
        return self._entry(*sides)

    def prove_empty(self, index: int, divisor: int) -> str:
        """One direction proves it for all, by two bounds that cross."""
        if index != self._crossing:
            return self._entry(_UNCERTIFIED, _UNCERTIFIED)
        faces = self._extent.faces[2 * index : 2 * index + 2]
        low, high = (self._provable(face) for face in faces)
        if not (is_finite(low) and is_finite(high) and -low > high):  # any value beyond the other will do
            low, high = (
                (low, -low - 1) if is_finite(low) else (-high - 1, high) if is_finite(high) else (-1, 0)
            )
        sides = [
            self._conflicts(face, Fraction(u), divisor) for face, u in zip(faces, (low, high), strict=True)
        ]
        self.uncertified += faces[:1] * (None in sides)
        crossing = [spelled(Fraction(-low) / divisor), spelled(Fraction(high) / divisor)]
        return self._entry(_side(sides[0], None), _side(sides[1], None), f'"empty":{json_text(crossing)},')

    def _entry(self, lower: str, upper: str, more: str = "") -> str:
        norm = self._model.norm
        focus = (
            {"weight": norm.weight, "directions": norm.aims.tolist()} if isinstance(norm, Focused) else None
        )
        return f'{{"focus":{json_text(focus)},{more}\n"lower":{lower},\n"upper":{upper}}}'

    def flats(self) -> set[tuple[int, ...]]:
        """Vectors in (p, 1) along which conflicts may be constant. They only save the checker time."""
        extent = self._extent
        logs = [face.log for face in extent.faces if face.log is not None]
        spaces, lists = {log.space for log in logs}, {extent.flats, *(log.flats for log in logs)}
        flats = {(*v, 0) for space in spaces for v in space.lines.T.tolist()}
        flats |= {(*flat.direction.tolist(), 0) for each in lists for flat in each.found}
        if self._model.fit.has_frame and self._model.fit.vanishing.any():  # a cone is flat along its apex
            point = self._model.fit.exact_estimate
            flats |= {(*point.numerators.ints.tolist(), point.denominator)}
            flats |= {(*v, 0) for v in self._model.null.T.tolist()}
        return {vector for vector in flats if all(map(is_short, vector))}

    @cached_property
    def _crossing(self) -> int:
        for face in self._extent.faces:
            value = self._provable(face)
            if value == -math.inf or is_below(value, -self._provable(face.opposite)):
                return face.index
        return 0

    def _provable(self, face: Face) -> Value:
        if self._everywhere is not None:
            return -math.inf
        return face.log.value if face.log and is_below(face.log.value, face.limit) else face.limit

    def _conflicts(self, face: Face, u: Fraction, divisor: int) -> list[str] | None:
        """That ±wᵀp ≤ u. The checker's side L_1 is (±wᵀp − u) / divisor."""
        with contextlib.suppress(TooLong):
            if self._everywhere is not None:
                return self._everywhere
            if not is_below(u, face.limit) or not self._extent.directions.ints[face.index].any():
                return [self._by_constraints(face, divisor)] if u >= 0 or is_finite(face.limit) else None
            if face.log is not None and not is_below(u, face.log.value):
                return self._from_log(face, face.log, u, divisor)
        return None

    def _from_log(self, face: Face, log: Log, u: Fraction, divisor: int) -> list[str] | None:
        key = id(log.space), log.is_cone
        if key not in self._terms:
            self._terms[key] = Terms.of(log.space, log.rows)
        slope = divisor / log.view.unit(face)
        objective = BEYOND, slope
        if log.is_cone:  # (x − apex)² ≥ 4 (u − apex) (x − u)
            beyond = (u - Fraction(log.value)) / divisor
            objective = (BEYOND, 2 * beyond * slope**2) if beyond else ((1, 1), slope**2)
        walks = [walk for walk in log.conflicts if len(walk.counts)]
        batches = [Batch.of(walk, self._terms[key], objective, log.is_cone) for walk in walks]
        spared = _never_holding(log.space.model)
        if not any(slide.is_one_way for slide in log.slides):
            return [batch.text() for batch in batches] + [conflict.text() for conflict in spared]
        w = [face.sign * weight / divisor for weight in self._extent.directions[face.index].fractions()]
        held = [c for pair in zip(walks, batches, strict=True) for c in held_by_walls(*pair, log, w)] + spared
        with contextlib.suppress(ValueError):  # the checker's limit
            if is_cover([list(conflict.rows) for conflict in held], self._model.moments.m, self._model.q):
                return [conflict.text() for conflict in held]
        return None

    def _by_constraints(self, face: Face, divisor: int) -> str:
        row = self._extent.directions[face.index]
        prices = self._polyhedron.prices(face.sign * row.ints) if row.ints.any() else {}
        sides = {(0, FIRST_INEQUALITY + side): price for side, price in prices.items()}
        return Exact({}, {BEYOND: divisor / Fraction(2) ** row.exp} | sides).text()

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        width = self._model.n + 1
        rows = constraint_rows(self._extent.domain)
        return Polyhedron(*(np.array(each, dtype=object).reshape(len(each), width) for each in rows))

    @property
    def _any_point(self) -> Point:
        return Point.of(self._polyhedron.best_point(np.zeros(self._model.n, dtype=object)))

    @cached_property
    def _everywhere(self) -> list[str] | None:
        """Conflicts that leave no point at all, where no search is needed to find them."""
        model, extent = self._model, self._extent
        if model.is_nothing:
            return [conflict.text() for conflict in _never_holding(model)]
        if not extent.is_empty or len(extent.domain.equalities) < model.n:
            return None
        own, *others = model.algebra.squares(list(range(model.moments.m)), self._any_point)
        return [
            Exact({j: Fraction(1)}, {ONE: _power_below(own - other)} if other < own else {}).text()
            for j, other in enumerate(others, 1)
            if other < own or (other == own and not model.wins_ties[j])
        ]

    def _witness(self, face: Face) -> list[int | str] | None:
        with contextlib.suppress(TooLong):
            if face.witness is not None:
                return [spelled(value) for value in point_of(face.witness).fractions()]
            row, model = self._extent.directions[face.index], self._model
            for point in self._candidates(face):
                value = face.sign * (row @ point.numerators).fractions()[0] / point.denominator
                is_placed = value >= face.attained and self._extent.domain.contains(point)
                if is_placed and (
                    model.is_everything or count_exactly(model, point, model.live) >= model.need
                ):
                    return [spelled(value) for value in point.fractions()]
        return None

    def _candidates(self, face: Face) -> Iterator[Point]:
        """For a value that was reached without a search: at the apex, or at the constraints' own bound."""
        if self._model.fit.has_frame and self._model.fit.vanishing.any():
            yield self._model.fit.exact_estimate
        yield Point.of(self._polyhedron.best_point(face.sign * self._extent.directions.ints[face.index]))
        if not self._model.lacks_frame:
            yield from self._extent.deep_points()


def _side(conflicts: list[str] | None, witness: list[int | str] | None) -> str:
    text = "null" if conflicts is None else "[\n" + ",\n".join(conflicts) + "]"
    return f'{{"witness":{json_text(witness)},"conflicts":{text}}}'


def _never_holding(model: Model) -> list[Exact]:
    """The rows that the solver was spared because Z_j ≤ Z_0 everywhere, and they lose ties."""
    is_spared = ~model.wins_ties
    is_spared[0] = is_spared[model.live] = False
    return [Exact({j: Fraction(1)}, {}) for j in np.flatnonzero(is_spared).tolist()]


def _power_below(value: Fraction) -> Fraction:
    return Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 1)
