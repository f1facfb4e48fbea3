"""A formula with all that it learned from the rows: plain data, which gives each row its regressors."""

from __future__ import annotations

import ast
import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.formulas import syntax
from spsbox.formulas.factors import Labels
from spsbox.formulas.interpreter import Columns, Interpreter, Lesson, Unlearned, blaming
from spsbox.formulas.transforms import TRANSFORMS, BadRow
from spsbox.interval.dyadic import Floats
from spsbox.tables.fpu import default_arithmetic
from spsbox.tables.table import listed
from spsbox.text import quoted

MOST_FACTORS = 8  # in one term; formulaic's work doubles with each
Lessons = dict[str, Lesson]


@dataclass(frozen=True)
class Formula:
    """Equal formulas give equal regressors. Making one evaluates nothing."""

    text: str = field(compare=False)
    response: str
    terms: tuple[tuple[str, ...], ...]  # each a product of factors; the intercept has none
    response_columns: tuple[str, ...]
    columns: tuple[str, ...]  # that the terms use
    labels: tuple[str, ...]  # those of the columns that are read as text
    learned: tuple[tuple[str, tuple[str, ...]], ...] = ()  # levels, and constants as hexadecimal doubles

    @classmethod
    def parse(
        cls,
        text: str,
        available: Iterable[str],
        holds_text: Callable[[str], bool],
        reserved: Iterable[str] = (),
    ) -> Formula:
        """The formula over a table's columns, before it has learned from the rows."""
        parsed = syntax.parse(text, list(available), list(reserved))
        labels = tuple(name for name in parsed.columns if name in parsed.only_factors or holds_text(name))
        for name in filter(holds_text, parsed.response_columns):
            raise ValueError(f"the response must be a number, but column {quoted(name)} holds text")
        return cls(text, parsed.response, parsed.terms, parsed.response_columns, parsed.columns, labels)

    def learn(self, scan: Callable[[Formula], Iterable[Lessons]]) -> Formula:
        """The formula with its levels and constants. `scan` gives a formula's `lessons` for each chunk.

        It takes no pass over the rows if there is nothing to learn, and several for nested transforms.
        """
        self.response_values({name: np.empty(0) for name in self.response_columns})
        formula = self
        while formula.lessons(formula._no_rows):
            total: Lessons = {}
            for lessons in scan(formula):
                for key, lesson in lessons.items():
                    with blaming(lesson.factor):
                        tally = total[key].tally + lesson.tally if key in total else lesson.tally
                    total[key] = lesson._replace(tally=tally)
            if not total:
                raise ValueError("there are no rows")
            learned = dict(formula.learned) | {key: _settle(lesson) for key, lesson in total.items()}
            formula = dataclasses.replace(formula, learned=tuple(sorted(learned.items())))
        return formula

    def lessons(self, columns: Columns) -> Lessons:
        """These rows' tallies for what is to be learned next. The response is not looked at."""
        lessons = {}
        for factor in self._trees:
            try:
                self._value(factor, columns)
            except Unlearned as needed:
                lessons[needed.key] = needed.lesson
        return lessons

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return tuple(self._columns_by_name)

    def involving(self, columns: Iterable[str]) -> list[str]:
        """The parameters whose terms use any of these columns. A term stands for all of its columns."""
        wanted = {column for name in columns for column in self.columns_of(name) or [name]}
        for name in sorted(wanted - set(self.columns)):
            raise ValueError(
                f"the endogenous column {quoted(name)} is not right of ~ in the formula, "
                f"which uses {listed(self.columns) or 'no column'}"
            )
        return [name for name, used in self._columns_by_name.items() if wanted & used]

    def columns_of(self, name: str) -> list[str]:
        """The columns that a column, a factor or a parameter of the formula uses; none if it is no such."""
        if name in self.columns:
            return [name]
        known = self._columns_by_name | {f: set(syntax.columns_in(tree)) for f, tree in self._trees.items()}
        by_text = {"".join(text.split()): columns for text, columns in known.items()}
        return sorted(by_text.get("".join(name.split()), ()))

    def refuse_response_in(self, columns: Iterable[str]) -> None:
        for name in set(self.response_columns).intersection(columns):
            raise ValueError(
                f"{quoted(name)} belongs to the response, so it can play no other part: weights, groups or "
                "instruments that depend on the noise void the level"
            )

    def regressors(self, columns: Columns, count: int) -> Floats:
        """All regressors, the intercept included, of `count` rows."""
        values = np.asarray(self._matrix(columns, count), dtype=np.float64)
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            raise BadRow(f"{quoted(self.names[column])}: the product is beyond the largest double", int(row))
        return values

    def response_values(self, columns: Columns) -> Floats:
        tree = syntax.tree_of(self.response, self.response_columns)
        for name in {syntax.called(node) for node in ast.walk(tree)} & {"C", *TRANSFORMS}:
            raise ValueError(
                f"the response cannot use {name}(...): it must be one number from each row alone, or the "
                "rows' noises would depend on each other"
            )
        with default_arithmetic():
            return Interpreter(self.response, columns, {}).value(tree)

    def is_written_as(self, text: str) -> bool:
        if "".join(text.split()) == "".join(self.text.split()):
            return True
        try:
            parsed = syntax.parse(text, (*self.columns, *self.response_columns))
        except ValueError:
            return False
        return (parsed.response, parsed.terms) == (self.response, self.terms)

    def check_same(self, other: Formula) -> None:
        """Refuse to merge sums whose parameters mean different things."""
        if (self.response, self.terms) != (other.response, other.terms):
            texts = f"{quoted(self.text, 200)} against {quoted(other.text, 200)}"
            raise ValueError(f"cannot merge sums that differ in their formula: {texts}")
        if self != other:
            raise ValueError(
                f"cannot merge sums that differ in {self._difference(other)}. Sum the tables in one command, "
                "give from_formula the first fit as like=, or write the levels and constants in the formula"
            )

    def _difference(self, other: Formula) -> str:
        ours, theirs = dict(self.learned), dict(other.learned)
        for key in sorted(ours.keys() & theirs.keys()):
            if ours[key] != theirs[key]:
                shown = (_shown(key, values[key]) for values in (ours, theirs))
                return f"the {key}: {' against '.join(shown)}"
        return f"which columns hold text: {list(self.labels)} against {list(other.labels)}"

    def span(self) -> tuple[float, float] | None:
        """The range of a lone column, where a spline of it has kept that."""
        for key, values in self.learned:
            if key.startswith("knots of ") and key.partition("(")[2].startswith(f"{self.columns[0]},"):
                return float.fromhex(values[0]), float.fromhex(values[-1])
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}

    @cached_property
    def _trees(self) -> dict[str, ast.expr]:
        return {factor: syntax.tree_of(factor, self.columns) for term in self.terms for factor in term}

    @property
    def _no_rows(self) -> Columns:
        return {n: Labels(np.empty(0, object)) if n in self.labels else np.empty(0) for n in self.columns}

    @cached_property
    def _columns_by_name(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for term, _, names in self._matrix(self._no_rows, 0).model_spec.structure:
            trees = [self._trees[factor.expr] for factor in term.factors if factor.expr in self._trees]
            for name in names:
                if name in found:
                    raise ValueError(f"two parameters are both named {quoted(name)}; rename a column")
                found[name] = {column for tree in trees for column in syntax.columns_in(tree)}
        checks.check_size(len(found), 2)
        return found

    def _value(self, factor: str, columns: Columns) -> Any:
        with default_arithmetic():
            return Interpreter(factor, columns, dict(self.learned)).value(self._trees[factor])

    def _matrix(self, columns: Columns, count: int) -> Any:
        import pandas as pd
        from formulaic import SimpleFormula
        from formulaic.materializers import PandasMaterializer
        from formulaic.parser.types import Factor, Term

        try:
            values = {factor: self._value(factor, columns) for factor in self._trees}
        except Unlearned as needed:
            raise ValueError(f"the formula lacks the {quoted(needed.key)}") from None
        _check_width(self.terms, values)
        # Every factor is a lookup of a finished value, so formulaic has no code to run.
        terms = [
            Term([Factor(f, eval_method="lookup") for f in term] or [Factor("1", eval_method="literal")])
            for term in self.terms
        ]
        materializer = PandasMaterializer(pd.DataFrame(index=pd.RangeIndex(count)), values)
        with default_arithmetic(), np.errstate(all="ignore"), blaming(self.text):
            return materializer.get_model_matrix(SimpleFormula(terms), output="numpy", na_action="ignore")


def _settle(lesson: Lesson) -> tuple[str, ...]:
    with blaming(lesson.factor), default_arithmetic():
        values = lesson.settle(lesson.tally)
    return tuple(value if isinstance(value, str) else float(value).hex() for value in values)


def _shown(key: str, values: tuple[str, ...]) -> str:
    with blaming(key):
        return str([value if key.startswith("levels") else float.fromhex(value) for value in values[:20]])


def _check_width(terms: tuple[tuple[str, ...], ...], values: dict[str, Any]) -> None:
    """Refuse a model that is surely too large, before its columns are built."""

    def width(value: Any) -> int:
        if hasattr(value, "cat"):
            return len(value.cat.categories) - 1
        return max(len(value) - 1, 1) if isinstance(value, dict) else 1

    total = 0
    for term in terms:
        if len(term) > MOST_FACTORS:
            raise ValueError(f"the term {quoted(':'.join(term))} has more than {MOST_FACTORS} factors")
        total += math.prod(width(values[factor]) for factor in term)
        if total > checks.MAX_PARAMETERS:
            raise ValueError(
                f"the formula has too many levels or terms: with {quoted(':'.join(term))} it reaches "
                f"{total:,} parameters or more, and the limit is {checks.MAX_PARAMETERS}"
            )
