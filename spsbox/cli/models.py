"""Tables with the columns of the model: their own, or those that --formula or --arx makes from them."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from spsbox.cli.options import Model, Problem, Reading, given, parse_names
from spsbox.cli.progress import progress_bar
from spsbox.text import quoted

if TYPE_CHECKING:
    from spsbox.formulas.formula import Formula, Lessons
    from spsbox.formulas.tables import Passes
    from spsbox.sums.terms import Terms
    from spsbox.tables import ReadOptions, Table
    from spsbox.tables.columns import Roles


@dataclass(frozen=True)
class Modelled:
    """A table, and the model on its columns."""

    table: Table
    roles: Roles
    terms: Terms
    endogenous: tuple[str, ...]
    derive: Callable[[Table], Table] | None = None  # from the file's table to this one, for a worker


class Opener:
    """Opens the tables of one model. A formula learns from all of them, unless `like` has learned already."""

    def __init__(
        self, paths: Sequence[str], problem: Problem, like: Terms | None = None, carried: str | None = None
    ) -> None:
        """`carried` lists more columns that a formula's table must keep."""
        self._paths, self._model, self._like, self._carried = paths, problem.model, like, carried
        self._is_arx = bool(problem.model.arx or (like and like.lags))
        self.options = read_options(problem.reading, consecutive=self._is_arx)
        self._tables: dict[str, Table] = {}
        self._passes: dict[str, Passes] = {}
        self._lagged: dict[str, Modelled] = {}

    def table(self, path: str) -> Table:
        """The file's own table. A pipe is opened only once, and so is the first file."""
        from spsbox.tables import open_table

        if not is_pipe(path) and path != self._paths[0]:
            return open_table(path, self.options)
        if path not in self._tables:
            self._tables[path] = open_table(path, self.options)
        return self._tables[path]

    def open(self, path: str, model: Model | None = None) -> Modelled:
        """`model` stands in for the problem's."""
        from spsbox.sums.instruments import endogenous_terms
        from spsbox.sums.terms import Terms

        if self._model.formula is not None or (self._like and self._like.formula):
            return self._with_formula(path)
        if self._is_arx:
            found = self._lagged.get(path) or self._with_lags(path)
            return self._lagged.setdefault(path, found) if is_pipe(path) else found
        table, model = self.table(path), model or self._model
        roles = choose_columns(table, model)
        if not roles.x and not (model.intercept or (self._like and self._like.intercept)):
            raise ValueError(
                f"there is no regressor beside the response {roles.y!r}; give --x or --intercept"
            )
        intercept = bool(model.intercept or (self._like and self._like.intercept))
        terms = Terms(roles.x, intercept, self._like.degree if self._like else model.degree or 1)
        endogenous = [table.find(name) for name in _listed(table, model.endogenous, "--endogenous")]
        self._refuse_other_parts(table, endogenous)
        return Modelled(table, roles, terms, endogenous_terms(terms, endogenous))

    def _refuse_other_parts(self, table: Table, endogenous: list[str]) -> None:
        from spsbox.sums.instruments import refuse_endogenous

        parts = [("--weights", self._model.weights), ("--groups", self._model.groups)]
        parts += [("--position", name) for name in _listed(table, self._carried, "--position")]
        for flag, name in parts if endogenous else ():
            if name is not None:
                refuse_endogenous(table.find(name), flag, endogenous)

    def _with_formula(self, path: str) -> Modelled:
        from spsbox.formulas.tables import FormulaTable, formula_table, parse_over
        from spsbox.sums.terms import Terms

        if not (self._like and self._like.formula):
            table = self.table(self._paths[0])
            parts = self._parts(table)
            formula = parse_over(self._model.formula or "", table, [*parts.others, *table.aside])
            self._like = Terms.of_formula(formula.learn(self._lessons))
        assert self._like.formula is not None
        formula, passes = self._like.formula, self._passes_over(path, self._like.formula)
        table = FormulaTable(passes, formula)
        texts = _listed(passes.table, self._model.endogenous, "--endogenous")
        names = [name for text in texts for name in formula.columns_of(text) or [text]]
        self._refuse_other_parts(passes.table, [passes.table.find(name) for name in names])
        endogenous = formula.involving(passes.formula_name(name) for name in names)
        return Modelled(
            table, table.roles, self._like, tuple(endogenous), partial(formula_table, formula, passes.parts)
        )

    def _lessons(self, formula: Formula) -> Iterator[Lessons]:
        with progress_bar("Finding the formula's levels and constants") as advance:
            for path in self._paths:
                passes = self._passes_over(path, formula)
                for lessons in passes.lessons(formula):
                    advance(None, f"{passes.table.name}: the formula's levels and constants")
                    yield lessons

    def _passes_over(self, path: str, formula: Formula) -> Passes:
        from spsbox.formulas.tables import Passes

        if path in self._passes:
            return self._passes[path]
        table = self.table(path)
        carried = [table.find(name) for name in _listed(table, self._carried, "--position")]
        passes = Passes(table, formula, self._parts(table), carried, once=is_pipe(path))
        return self._passes.setdefault(path, passes) if is_pipe(path) else passes

    def _parts(self, table: Table) -> Roles:
        """The columns that play a part beside the formula's."""
        from spsbox.tables.columns import Roles

        model = self._model
        weights, groups = (
            name if name is None else table.find(name) for name in (model.weights, model.groups)
        )
        return Roles(
            "",
            (),
            weights,
            groups,
            tuple(map(table.find, _listed(table, model.instruments, "--instruments"))),
        )

    def _with_lags(self, path: str) -> Modelled:
        from spsbox.dynamics.lags import Lags, unnamed
        from spsbox.dynamics.tables import LaggedTable, column_and_lag, name_and_lag
        from spsbox.sums.terms import Terms
        from spsbox.tables.columns import choose_roles, own_names

        table, model = self.table(path), self._model
        instruments = tuple(_listed(table, model.instruments, "--instruments"))
        lags = self._like.lags if self._like else None
        intercept = self._like.intercept if self._like else bool(model.intercept)
        is_unnamed = all(name == f"x{place}" for place, name in enumerate(table.columns, 1))
        if lags and not is_unnamed:
            y, *x = own_names(table, (lags.output, *lags.inputs))
            roles = choose_roles(table, y, x, model.weights, model.groups)
        else:
            roles = choose_columns(table, dataclasses.replace(model, instruments=None))
            if model.x is None and len(roles.x) > 1:
                names = {name_and_lag(table, text)[0] for text in instruments}
                references = {table.find(n) for n in names if not (is_unnamed and n[:1] in ("y", "u"))}
                x = [name for name in roles.x if name not in references]
                roles = dataclasses.replace(
                    roles, x=tuple(x), implied=tuple(n for n in roles.implied if n not in references)
                )
        count = len(roles.x)
        if lags is None:
            na, nb, nk = model.orders()
            output, inputs = ("y", unnamed("u", count)) if is_unnamed else (roles.y, roles.x)
            lags = Lags(output, inputs, na, (nb,) * count, (nk,) * count)
        if count != len(lags.inputs):
            raise ValueError(
                f"{table.name} has {count} input(s), but the model has {len(lags.inputs)}; give --x"
            )
        signals = dict(zip((roles.y, *roles.x), (lags.output, *lags.inputs), strict=True))
        texts = _listed(table, model.endogenous, "--endogenous")
        named = [column_and_lag(table, text, signals)[0] for text in texts]
        self._refuse_other_parts(table, named)
        derive = partial(
            LaggedTable,
            lags=lags,
            roles=dataclasses.replace(roles, instruments=instruments),
            intercept=intercept,
            endogenous=tuple(signals.get(name, name) for name in named) or None,
        )
        lagged, self._like = derive(table), Terms(lags.names, intercept, lags=lags)
        return Modelled(lagged, lagged.roles, self._like, lagged.record.endogenous, derive)


def is_pipe(path: str) -> bool:
    return path == "-" or not os.path.isfile(path)


def read_options(reading: Reading, consecutive: bool = False) -> ReadOptions:
    from spsbox.tables import ReadOptions

    return ReadOptions(**given(reading), consecutive=consecutive)


def choose_columns(table: Table, model: Model) -> Roles:
    from spsbox.tables.columns import choose_roles

    x = None if model.x is None else _listed(table, model.x, "--x")
    instruments = _listed(table, model.instruments, "--instruments")
    roles = choose_roles(table, model.y, x, model.weights, model.groups, instruments)
    if model.y is None and x is None and {"y", "Y"} & set(roles.x):  # NIST's files put y first
        note = f"{table.name}: the response is the last column, {quoted(roles.y)}, not y; --y names another"
        if note not in table.notes:
            table.notes.append(note)
    return roles


def _listed(table: Table, text: str | None, flag: str) -> list[str]:
    return [] if text is None else [text] if text in table.columns else parse_names(text, flag)
