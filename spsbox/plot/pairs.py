"""Which parameters get a panel."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

from spsbox.text import quoted

MOST_PANELS = 66  # twelve parameters


class Choice(NamedTuple):
    """Each panel's parameters: (across, up), or a lone parameter's (across,)."""

    panels: list[tuple[int, ...]]
    is_triangle: bool  # all pairs of some parameters, row by row


def choose_panels(names: Sequence[str], pairs: Any = None) -> Choice:
    """`pairs` lists pairs; or parameters, for all pairs of them. A parameter is a name or an index from 0."""
    pairs = names if pairs is None else pairs
    items = [pairs] if _is_single(pairs) else list(pairs)
    if not items:
        raise ValueError("no pair of parameters was chosen")
    if all(map(_is_single, items)):
        chosen = _distinct(names, items)
        panels: list[tuple[int, ...]] = [(i, j) for j, i in _lower_triangle(chosen)] or [tuple(chosen)]
    else:
        for item in items:
            if _is_single(item) or len(item) != 2:
                raise ValueError(f"give either pairs of parameters or single ones, but {item!r} is no pair")
        panels = list(dict.fromkeys(tuple(_distinct(names, item)) for item in items))
    if len(panels) > MOST_PANELS:
        raise ValueError(
            f"{len(panels):,} panels are too many to read; the most is {MOST_PANELS}. Choose some with "
            f"--pairs (in Python, pairs=), such as --pairs {names[0]}:{names[1]},{names[0]}:{names[2]}"
        )
    return Choice(panels, all(map(_is_single, items)) and len(panels) > 1)


def _lower_triangle(chosen: list[int]) -> list[tuple[int, int]]:
    places = sorted((row, column) for column, row in itertools.combinations(range(len(chosen)), 2))
    return [(chosen[row], chosen[column]) for row, column in places]


def _is_single(item: Any) -> bool:
    return isinstance(item, str) or not hasattr(item, "__iter__")


def _distinct(names: Sequence[str], items: Any) -> list[int]:
    found = [_index(names, item) for item in items]
    for position, index in enumerate(found):
        if index in found[:position]:
            raise ValueError(f"the parameter {quoted(names[index])} cannot be paired with itself")
    return found


def _index(names: Sequence[str], item: Any) -> int:
    if isinstance(item, str) and item in names:
        return names.index(item)
    if isinstance(item, numbers.Integral) and not isinstance(item, bool) and 0 <= int(item) < len(names):
        return int(item)
    unknown = quoted(item) if isinstance(item, str) else f"{item} (counting from 0)"
    raise ValueError(f"there is no parameter {unknown}; the parameters are {', '.join(map(quoted, names))}")
