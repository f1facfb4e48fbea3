"""From a table's columns to the model's regressors: names, the intercept, powers and cross terms."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.dynamics.lags import Lags
from spsbox.formulas.formula import Formula
from spsbox.interval.dyadic import Floats
from spsbox.sums.frames import as_matrix, column_names


@dataclass(frozen=True)
class Terms:
    """The intercept, if any, then every product of up to `degree` columns, lowest degree first.

    With a `formula` or `lags`, the columns are those that these make from the data's own.
    """

    columns: tuple[str, ...]
    intercept: bool = False
    degree: int = 1
    intercept_name: str = "intercept"
    formula: Formula | None = None
    lags: Lags | None = None
    labels: tuple[str, ...] | None = field(default=None, compare=False)  # a frame's own, if renamed

    def __post_init__(self) -> None:
        checks.whole_number(self.degree, "degree", 1)
        if self.degree > checks.MAX_PARAMETERS:
            raise ValueError(f"degree is {self.degree:,}; the limit is {checks.MAX_PARAMETERS}")
        count = math.comb(len(self.columns) + self.degree, self.degree) - 1 + self.intercept
        if count == 0:
            raise ValueError("the model has no parameters: give a column or an intercept")
        checks.check_size(count, 2)
        repeated = [name for name, uses in Counter(self.names).items() if uses > 1]
        if repeated:
            raise ValueError(f"two parameters are both named {repeated[0]!r}; rename a column")
        if self.degree > 1 and (self.formula or self.lags):
            raise ValueError("a degree does not go with a formula or an ARX model")
        if self.labels is not None and len(self.labels) != len(self.columns):
            raise ValueError("the frame's labels do not fit the columns")
        if self.lags and self.lags.names != self.columns:
            raise ValueError("the ARX orders do not fit the parameters")

    @classmethod
    def of_formula(cls, formula: Formula) -> Terms:
        intercept = () in formula.terms
        return cls(formula.names[intercept:], intercept, 1, "Intercept", formula)

    @classmethod
    def of(cls, X: Any, names: Sequence[str] | Terms | None, intercept: bool, degree: int) -> Terms:
        """For a frame or array. `names` has one for each column, and may lead with the intercept's."""
        if isinstance(names, Terms):
            return names
        frame_names = column_names(X)
        width = as_matrix(X).shape[1] if frame_names is None else len(frame_names)
        if isinstance(names, str):
            names = [names]
        given = frame_names if names is None else tuple(str(name) for name in names)
        if given is None:
            given = tuple(f"x{column + 1}" for column in range(width))
        intercept_name = "intercept"
        if intercept and len(given) == width + 1:
            intercept_name, given = given[0], given[1:]
        if len(given) != width:
            raise ValueError(f"there are {len(given)} names, but X has {width} columns")
        labels = None if frame_names == given else frame_names
        return cls(given, bool(intercept), degree, intercept_name, labels=labels)

    @cached_property
    def _factors(self) -> list[tuple[int, ...]]:
        return [
            factors
            for power in range(0 if self.intercept else 1, self.degree + 1)
            for factors in itertools.combinations_with_replacement(range(len(self.columns)), power)
        ]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(
            "*".join(
                self.columns[column] + (f"^{power}" if power > 1 else "")
                for column, power in Counter(factors).items()
            )
            if factors
            else self.intercept_name
            for factors in self._factors
        )

    @property
    def predictors(self) -> tuple[str, ...]:
        """The columns that a new point needs."""
        return self.formula.columns if self.formula else self.columns

    def involving(self, columns: set[int]) -> tuple[str, ...]:
        """The names of the terms that have one of these columns as a factor."""
        terms = zip(self.names, self._factors, strict=True)
        return tuple(name for name, factors in terms if columns.intersection(factors))

    def regressors(self, X: Any, name: str = "X") -> Floats:
        """The rows φ. Powers are repeated products, rounded to doubles; those doubles are the model."""
        values = checks.finite(as_matrix(X), name)
        if values.shape[1] != len(self.columns):
            raise ValueError(
                f"{name} has {values.shape[1]} columns, but the model has {len(self.columns)}: "
                + ", ".join(self.columns)
            )
        if self.degree == 1:
            return np.column_stack([np.ones(len(values)), values]) if self.intercept else values
        built: dict[tuple[int, ...], Floats] = {(): np.ones(len(values))}
        with np.errstate(over="ignore", under="ignore"):
            for factors, term in zip(self._factors, self.names, strict=True):
                if len(factors) == 1:
                    built[factors] = values[:, factors[0]]
                elif factors:
                    built[factors] = built[factors[:-1]] * values[:, factors[-1]]
                    _check_range(built[factors], values[:, factors], term)
        return np.column_stack([built[factors] for factors in self._factors])


def _check_range(product: Floats, factors: Floats, term: str) -> None:
    limits = np.finfo(np.float64)
    size = np.abs(product)
    if np.any(size >= limits.max) or np.any((size < limits.tiny) & factors.all(axis=1)):
        raise ValueError(
            f"the term {term} leaves the range of doubles; rescale the column or lower the degree"
        )
