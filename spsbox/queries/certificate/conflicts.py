"""Conflicts as JSON text. The solver's are rescaled from its frame and its normalised forms.

Rescaling rounds a multiplier at most thrice, which the solver's margins leave room for. Nothing here is
trusted: a mistake gives a certificate that the checker refuses.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spsbox.geometry.domain import wall_factors
from spsbox.geometry.norms import Focused
from spsbox.geometry.space import Space
from spsbox.interval.ball import difference_exponents
from spsbox.interval.dyadic import Dyadic, Floats, Ints, exact, fraction
from spsbox.queries.certificate.spelling import spelled
from spsbox.solver.goal import Conflict

Pair = tuple[int, int]  # of sides: 0 is the constant 1, 1 is wᵀp − u, and the inequalities follow
ONE, BEYOND = (0, 0), (0, 1)
FIRST_INEQUALITY = 2
_NEGLIGIBLE = 2.0**-100  # beside the solver's margins
_WIDEST_SHIFT = 800  # that leaves a multiplier a normal double


def exact_conflict(rows: dict[int, Fraction], sides: dict[Pair, Fraction]) -> str:
    multipliers = [spelled(value) for value in (*rows.values(), *sides.values())]
    return json.dumps(
        {"rows": list(rows), "sides": list(sides), "multipliers": multipliers}, separators=(",", ":")
    )


class Terms(NamedTuple):
    """What each of the solver's forms stands for: it is the term times significand × 2^exponent."""

    rows: int  # the first so many are sign rows; the others are products of sides
    labels: list[str]
    significands: Floats
    exponents: Ints

    @classmethod
    def of(cls, space: Space, given: Ints) -> Terms:
        """`given` are the live rows that the solver has, by their places."""
        norm = space.model.norm
        exponents = difference_exponents(space.maps, norm.distortion).astype(np.int64)
        share = exact(norm.weight) if isinstance(norm, Focused) else 1  # its maps measure Z / ε
        significand, exponent = _parts(Fraction(space.frame.denominator**2) / share)
        labels = [str(j) for j in space.model.live[given].tolist()]
        terms = cls(len(given), labels, np.full(len(given), significand), exponent - exponents[given])
        return terms.with_products(_walls(space))

    def with_products(self, products: Sequence[tuple[Pair, Fraction]]) -> Terms:
        parts = [_parts(factor) for _, factor in products]
        return Terms(
            self.rows,
            self.labels + [f"[{a},{b}]" for (a, b), _ in products],
            np.append(self.significands, [significand for significand, _ in parts]),
            np.append(self.exponents, np.array([exponent for _, exponent in parts], dtype=np.int64)),
        )


def logged_conflicts(
    conflicts: Sequence[Conflict], terms: Terms, objective: tuple[Pair, Fraction], is_cone: bool
) -> list[str]:
    """`objective` is the solver's wᵀd − bound as a term; for a cone, the square of its wᵀd.

    The last conflict found comes first, so that the checker's search retraces the solver's.
    """
    if not conflicts:
        return []
    count, known = len(conflicts), len(terms.labels)
    all_members, all_multipliers, bounds, scales = map(list, zip(*reversed(conflicts), strict=True))
    owners = np.repeat(np.arange(count), list(map(len, all_members)))
    members, values = np.concatenate(all_members), np.concatenate(all_multipliers)
    kept = (members < known) & (values > 0)  # a flat's form is no constraint

    holds_nowhere = np.isneginf(bounds)
    # dᵀHd − Σλ ≥ t (wᵀd − b) for all d gives dᵀHd ≥ (wᵀd)² t / 4b; half of that leaves a margin.
    slopes = np.divide(scales, np.multiply(8, bounds)) if is_cone else np.array(scales)
    terms = terms.with_products([objective, (ONE, Fraction(1))])
    owners = np.append(owners[kept], np.arange(count))
    members = np.append(members[kept], known + holds_nowhere)
    values = np.append(values[kept], np.where(holds_nowhere, _NEGLIGIBLE, slopes))

    is_side = members >= terms.rows
    order = np.argsort(2 * owners + is_side, kind="stable")
    members = members[order]
    numbers = _texts(values[order] * terms.significands[members], terms.exponents[members])
    labels = list(map(terms.labels.__getitem__, members.tolist()))
    edges = [0, *np.bincount(2 * owners + is_side, minlength=2 * count).cumsum().tolist()]
    join = ",".join
    return [
        f'{{"rows":[{join(labels[a:b])}],"sides":[{join(labels[b:c])}],"multipliers":[{join(numbers[a:c])}]}}'
        for a, b, c in zip(edges[:-1:2], edges[1::2], edges[2::2], strict=True)
    ]


def _texts(values: Floats, exponents: Ints) -> list[str]:
    """values × 2^exponents, all times one power of two."""
    values, own = np.frexp(values)
    exponents = exponents + own
    exponents -= (exponents.min() + exponents.max()) // 2
    if exponents.max() <= _WIDEST_SHIFT:
        return list(map(repr, np.ldexp(values, exponents.astype(np.int32)).tolist()))
    pairs = zip(values.tolist(), exponents.tolist(), strict=True)
    return [json.dumps(spelled(exact(value) * fraction(1, exponent))) for value, exponent in pairs]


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
        a, b = (0 if index is None else FIRST_INEQUALITY + index for index in factors)
        place = list(np.unravel_index(np.abs(form).argmax(), form.shape))
        (x, y), (u, v) = ((Dyadic(sides[side]) @ matrix[:, place]).fractions() for side in (a, b))
        entry = -(x * v + y * u) / (2 * space.frame.denominator**2)
        products.append(((a, b), exact(form[tuple(place)]) / entry if entry else Fraction(1)))
    return products
