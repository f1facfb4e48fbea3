"""A hypothesis as users give it: a text, or W and v."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.geometry.domain import Domain, Slab, normals
from spsbox.interval.dyadic import Dyadic, exact
from spsbox.interval.elimination import null_space
from spsbox.region import linear
from spsbox.region.answers import Directions
from spsbox.sums import matching
from spsbox.text import quoted


def read_hypothesis(hypothesis: Any, v: Any, names: Sequence[str]) -> tuple[list[Slab], Directions]:
    """Its statements, and their left sides, labelled by the whole statement."""
    if v is None and _is_pair(hypothesis):
        hypothesis, v = hypothesis
    if (text := linear.as_text(hypothesis)) is not None and v is None:
        slabs, labels, weights = linear.slabs(text, names, bare_is_zero=True)
        directions = Directions.of_weights(weights, labels)
    else:
        slabs, directions = _from_arrays(hypothesis, v, names)
    if Domain(len(names), slabs).is_empty:
        raise ValueError(
            f"the hypothesis contradicts itself: nothing satisfies {', '.join(directions.labels)}"
        )
    equalities = [index for index, slab in enumerate(slabs) if slab.is_equality]
    if len(equalities) > 1:
        for place in null_space(normals([slabs[index] for index in equalities], len(names)).T)[1]:
            raise ValueError(
                f"the parts of the hypothesis are dependent: {quoted(directions.labels[equalities[place]])} "
                "follows from the others; leave it out"
            )
    return slabs, directions


def _is_pair(value: Any) -> bool:
    """A tuple (W, v), as against one row of two numbers or two texts."""
    if not isinstance(value, tuple) or len(value) != 2:
        return False
    return linear.as_text(value) is None and not isinstance(value[0], numbers.Real)


def _from_arrays(W: Any, v: Any, names: Sequence[str]) -> tuple[list[Slab], Directions]:
    if (text := linear.as_text(W)) is not None:
        weights, labels = linear.combinations(text, names)
    else:
        rows = matching.directions(W, names)[0]
        weights = [Dyadic.of(row).fractions() for row in rows]
        labels = tuple(linear.describe(row, names) for row in rows)
    values = checks.finite(0.0 if v is None else v, "v").ravel()
    if not weights or len(values) not in (1, len(weights)):
        raise ValueError(f"W has {len(weights)} rows, but v has {len(values)} values")
    values = np.broadcast_to(values, len(weights))
    for index in (index for index, row in enumerate(weights) if not any(row)):
        raise ValueError(f"row {index} of W (counting from 0) is zero")
    slabs = [Slab.of(row, exact(value), exact(value)) for row, value in zip(weights, values, strict=True)]
    labels = tuple(f"{label} = {value:g}" for label, value in zip(labels, values, strict=True))
    return slabs, Directions.of_weights(weights, labels)
