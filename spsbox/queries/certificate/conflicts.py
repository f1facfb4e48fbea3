"""Conflicts as JSON text. The solver's are rescaled from its frame and its normalised forms.

Rescaling rounds a multiplier at most thrice, which the solver's margins leave room for. Nothing here is
trusted: a mistake gives a certificate that the checker refuses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from spsbox.geometry.domain import wall_factors
from spsbox.geometry.norms import Focused
from spsbox.geometry.space import Space
from spsbox.interval.ball import difference_exponents
from spsbox.interval.dyadic import Dyadic, Floats, Ints, exact, fraction
from spsbox.queries.certificate.spelling import json_text, spelled
from spsbox.solver.goal import Conflicts

Pair = tuple[int, int]  # of sides: 0 is the constant 1, 1 is wᵀp − u, and the inequalities follow
ONE, BEYOND = (0, 0), (0, 1)
FIRST_INEQUALITY = 2
_NEGLIGIBLE = 2.0**-100  # beside the solver's margins
_WIDEST_SHIFT = 800  # that leaves a multiplier a normal double


class Exact(NamedTuple):
    """A conflict: the multipliers of its sign rows, and of its products of sides."""

    rows: dict[int, Fraction]
    sides: dict[Pair, Fraction]

    def text(self) -> str:
        numbers = (json_text(spelled(value)) for value in (*self.rows.values(), *self.sides.values()))
        labels = (*map(_label, self.rows), *map(_label, self.sides))
        return _template(len(self.rows), len(self.sides)) % (*labels, *numbers)


class Terms(NamedTuple):
    """What each of the solver's forms stands for: it is the term times significand × 2^exponent."""

    rows: int  # the first so many are sign rows; the others are products of sides
    labels: list[Any]
    significands: Floats
    exponents: Ints

    @classmethod
    def of(cls, space: Space, given: Ints) -> Terms:
        """`given` are the live rows that the solver has, by their places."""
        norm = space.model.norm
        exponents = difference_exponents(space.maps, norm.distortion).astype(np.int64)
        share = exact(norm.weight) if isinstance(norm, Focused) else 1  # its maps measure Z / ε
        significand, exponent = _parts(Fraction(space.frame.denominator**2) / share)
        labels = space.model.live[given].tolist()
        terms = cls(len(given), labels, np.full(len(given), significand), exponent - exponents[given])
        return terms.with_products(_walls(space))

    def with_products(self, products: Sequence[tuple[Pair, Fraction]]) -> Terms:
        parts = [_parts(factor) for _, factor in products]
        return Terms(
            self.rows,
            self.labels + [pair for pair, _ in products],
            np.append(self.significands, [significand for significand, _ in parts]),
            np.append(self.exponents, np.array([exponent for _, exponent in parts], dtype=np.int64)),
        )


class Batch(NamedTuple):
    """Conflicts with their terms end to end: in each, the sign rows and then the products of sides."""

    terms: Terms
    shapes: Ints  # (conflicts, 2): how many of each
    members: Ints
    significands: Floats
    exponents: Ints

    @classmethod
    def of(cls, log: Conflicts, terms: Terms, objective: tuple[Pair, Fraction], is_cone: bool) -> Batch:
        """`objective` is the solver's wᵀd − bound as a term; for a cone, the square of its wᵀd.

        The last conflict found comes first, so that the checker's search retraces the solver's.
        """
        each, known = np.arange(len(log.counts))[::-1], len(terms.labels)
        kept = (log.members < known) & (log.multipliers > 0)  # a flat's form is no constraint
        holds_nowhere = np.isneginf(log.bounds)
        # dᵀHd − Σλ ≥ t (wᵀd − b) for all d gives dᵀHd ≥ (wᵀd)² t / 4b; half of that leaves a margin.
        slopes = log.scales / (8 * log.bounds) if is_cone else log.scales
        terms = terms.with_products([objective, (ONE, Fraction(1))])
        owners = np.append(np.repeat(each, log.counts)[kept], each)
        members = np.append(log.members[kept], known + holds_nowhere)
        values = np.append(log.multipliers[kept], np.where(holds_nowhere, _NEGLIGIBLE, slopes))

        places = 2 * owners + (members >= terms.rows)
        order = np.argsort(places, kind="stable")
        members, shapes = members[order], np.bincount(places, minlength=2 * len(each)).reshape(-1, 2)
        significands, exponents = np.frexp(values[order] * terms.significands[members])
        exponents = exponents + terms.exponents[members]
        return cls(terms, shapes, members, significands, exponents - (exponents.min() + exponents.max()) // 2)

    def exactly(self) -> Iterator[Exact]:
        labels = map(self.terms.labels.__getitem__, self.members.tolist())
        terms = zip(labels, self._multipliers(), strict=True)
        for rows, sides in self.shapes.tolist():
            yield Exact(dict(islice(terms, rows)), dict(islice(terms, sides)))

    def text(self) -> str:
        """There can be many thousands, so they are all formatted in one step."""
        if self.exponents.max() > _WIDEST_SHIFT:
            return ",\n".join(conflict.text() for conflict in self.exactly())
        values, which = np.unique(np.ldexp(self.significands, self.exponents), return_inverse=True)
        sizes = self.shapes.sum(axis=1)
        places = np.arange(len(self.members)) + np.repeat(sizes.cumsum() - sizes, sizes)
        words = np.empty(2 * len(places), dtype=object)
        words[places] = np.array(list(map(_label, self.terms.labels)), dtype=object)[self.members]
        numbers = np.array(list(map(repr, values.tolist())), dtype=object)
        words[places + np.repeat(sizes, sizes)] = numbers[which]
        return ",\n".join(map(_template, *self.shapes.T.tolist())) % tuple(words.tolist())

    def _multipliers(self) -> Iterator[Fraction]:
        pairs = zip(self.significands.tolist(), self.exponents.tolist(), strict=True)
        return (exact(significand) * fraction(1, exponent) for significand, exponent in pairs)


@cache
def _template(rows: int, sides: int) -> str:
    slots = [",".join(["%s"] * count) for count in (rows, sides, rows + sides)]
    return '{{"rows":[{}],"sides":[{}],"multipliers":[{}]}}'.format(*slots)


def _label(term: int | Pair) -> str:
    return str(term) if isinstance(term, int) else f"[{term[0]},{term[1]}]"


def _parts(value: Fraction) -> tuple[float, int]:
    exponent = value.numerator.bit_length() - value.denominator.bit_length()
    return float(value * fraction(1, -exponent)), exponent


def _walls(space: Space) -> list[tuple[Pair, Fraction]]:
    """Each wall's sides, and its form's largest entry over that of their exact product."""
    if space.walls is None:
        return []
    slabs, matrix = space.domain.inequalities, space.frame.matrix
    last = np.append(np.zeros(space.domain.n, dtype=object), 1)
    sides = [last, last, *(side for slab in slabs for side in slab.sides())]
    products = []
    for form, factors in zip(space.walls.forms, wall_factors(slabs), strict=True):
        a, b = sorted(0 if index is None else FIRST_INEQUALITY + index for index in factors)
        place = list(np.unravel_index(np.abs(form).argmax(), form.shape))
        (x, y), (u, v) = ((Dyadic(sides[side]) @ matrix[:, place]).fractions() for side in (a, b))
        entry = -(x * v + y * u) / (2 * space.frame.denominator**2)
        products.append(((a, b), exact(form[tuple(place)]) / entry if entry else Fraction(1)))
    return products
