"""Which regressors are endogenous, and what the excluded instruments are called."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from spsbox.sums.frames import as_matrix, column_names
from spsbox.sums.terms import Terms
from spsbox.text import quoted

_DEFAULT = re.compile(r"(z|column_)?\d+")


def endogenous_terms(terms: Terms, columns: Any) -> tuple[str, ...]:
    """The parameters whose term involves one of these columns, each given by name or by index from 0."""
    if columns is None:
        return ()
    if hasattr(columns, "to_numpy") and not hasattr(columns, "get_loc"):  # an Index holds names
        raise ValueError("endogenous takes the names or indexes of columns of X, not their values")
    chosen = [columns] if isinstance(columns, str) or not np.iterable(columns) else list(columns)
    return terms.involving({_position(terms.columns, column) for column in chosen})


def refuse_endogenous(column: str, part: str, endogenous: Collection[str]) -> None:
    if column in endogenous:
        raise ValueError(
            f"{quoted(column)} is endogenous, so {part} cannot name it: whatever depends on the noise voids "
            "the level there"
        )


def _position(columns: tuple[str, ...], column: object) -> int:
    if isinstance(column, str):
        if column not in columns:
            raise ValueError(
                f"the endogenous column {quoted(column)} is not among the regressors: " + ", ".join(columns)
            )
        return columns.index(column)
    if isinstance(column, bool) or not isinstance(column, numbers.Integral):
        raise ValueError(f"endogenous takes the names of columns of X, or their indexes, not {column!r}")
    if not 0 <= int(column) < len(columns):
        raise ValueError(f"endogenous has index {column}, but X's columns go from 0 to {len(columns) - 1}")
    return int(column)


def names_of(instruments: Any) -> tuple[str, ...]:
    if instruments is None:
        return ()
    if isinstance(instruments, str) or (
        isinstance(instruments, list | tuple) and instruments and isinstance(instruments[0], str)
    ):
        raise ValueError("instruments takes the columns themselves, such as frame[['z']], not their names")
    names = column_names(instruments)
    if names is None:
        return tuple(f"z{column + 1}" for column in range(as_matrix(instruments, "instruments").shape[1]))
    return names


def check_names(
    parameters: tuple[str, ...], response: str, endogenous: tuple[str, ...], instruments: tuple[str, ...]
) -> None:
    if instruments and not endogenous:
        raise ValueError(
            "there are instruments, but no regressor is named as endogenous; "
            "name those that may depend on the noise"
        )
    if endogenous and not instruments:
        raise ValueError(
            f"{', '.join(endogenous)} cannot be endogenous without instruments; give at least "
            f"{len(endogenous)}: columns that move with the regressors and are independent of the noise"
        )
    if endogenous != tuple(name for name in parameters if name in endogenous):
        raise ValueError("the endogenous names are not among the parameters")
    # A y that was computed from a regressor may only have inherited its name.
    if response and response in instruments and response not in parameters:
        raise ValueError(
            f"the response, {quoted(response)}, cannot be an instrument: it depends on the noise. "
            "If the two only share a name, rename one"
        )
    for name, uses in Counter(instruments).items():
        if uses > 1:
            raise ValueError(f"the instrument {quoted(name)} is given twice")
    # Default labels may be shared by accident.
    exogenous = [
        n for n in instruments if n in parameters and n not in endogenous and not _DEFAULT.fullmatch(n)
    ]
    excluded = [name for name in instruments if name not in exogenous]
    if len(excluded) < len(endogenous):
        terms = f"{len(endogenous)} endogenous term{'s' * (len(endogenous) > 1)} ({', '.join(endogenous)})"
        raise ValueError(
            f"too few instruments: {terms} must have at least as many, not {len(excluded)}"
            + (f"; {quoted(exogenous[0])} is a regressor, so it does not count" if exogenous else "")
        )
