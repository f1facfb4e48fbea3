"""From the INPUTs and levels of `spsbox plot` to the regions that it draws."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from spsbox.cli import inputs
from spsbox.cli.models import Opener
from spsbox.cli.options import (
    Budget,
    Confidence,
    Model,
    Problem,
    Reading,
    Signs,
    given,
    option,
    parse_numbers,
)

if TYPE_CHECKING:
    from spsbox.interval.dyadic import Floats
    from spsbox.plot.subjects import Subject
    from spsbox.region.files import Contents
    from spsbox.region.region import Region
    from spsbox.sums.terms import Terms


@dataclasses.dataclass(frozen=True)
class Levels(Confidence):
    """The region's options, with a --level that takes several."""

    level: Annotated[
        list[str] | None,
        option("--level", "L,L,...", "One confidence level (default 0.95), or several to overlay.", "Region"),
    ] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for level in (None, *self.values()):
            self.at(level)

    def values(self) -> list[float]:
        return list(dict.fromkeys(v for text in self.level or [] for v in parse_numbers(text, "--level")))

    def at(self, level: float | None) -> Confidence:
        return Confidence(level, **{name: value for name, value in given(self).items() if name != "level"})

    def common_m(self) -> int:
        """The smallest m of at least 100 that gives every level exactly."""
        from spsbox.checks import choose_m_q

        step = math.lcm(*(m // math.gcd(m, q) for m, q in (choose_m_q(v, None, None) for v in self.values())))
        return -(-100 // step) * step


@dataclasses.dataclass(frozen=True)
class Sources:
    paths: list[str]
    model: Model
    levels: Levels
    signs: Signs
    reading: Reading
    budget: Budget

    def __post_init__(self) -> None:
        for position, path in enumerate(self.paths):
            if path in self.paths[:position]:
                raise ValueError(f"{path} is given twice")
            if path != "-":
                os.stat(path)  # a misspelt last input should not wait for the first to be read

    @property
    def count(self) -> int:
        return len(self.paths) * max(len(self.levels.values()), 1)

    def saved_result(self) -> Contents | None:
        """A lone INPUT's paving or intervals, if they can be drawn and no option asks for another region."""
        from spsbox.region import files
        from spsbox.store.archive import is_saved

        groups = (self.model, self.levels, self.signs, self.reading)
        if len(self.paths) > 1 or any(map(given, groups)) or not is_saved(self.paths[0]):
            return None
        if files.read(self.paths[0], with_result=False).kind not in ("paving", "intervals"):
            return None
        contents = files.read(self.paths[0])
        assert contents.result is not None
        return None if contents.kind == "paving" and len(contents.result.names) > 3 else contents

    def load(
        self, check: Callable[[Terms], None], ellipse: bool, with_data: bool
    ) -> tuple[list[Subject], Floats | None]:
        """The regions; and, if asked, the tables' rows of predictor and response."""
        import numpy as np

        from spsbox.plot.subjects import check_same_parameters, choose_subjects
        from spsbox.store.archive import is_saved

        regions: dict[str, Region] = {}
        data = []

        def on_terms(terms: Terms) -> None:
            check(terms)
            for region in regions.values():
                check_same_parameters(region.names, terms.names)

        tables = [path for path in self.paths if not is_saved(path)]
        if len(tables) > 1 and self.signs.source is not None:
            raise ValueError("--source names one table; several each take their file's name")
        opener = Opener(tables, Problem(self.model, Confidence(), self.signs, self.reading))
        for path, label in zip(self.paths, self._labels(), strict=True):
            problem = self._problem(path, tables)
            if with_data and path in tables:
                regions[label], rows = _with_rows(path, problem, on_terms, opener)
                data.append(rows)
            else:
                regions[label] = inputs.load_input(
                    path, problem, self.budget, on_terms=on_terms, opener=opener
                )
        subjects = choose_subjects(regions, self.levels.values() or None, ellipse)
        return subjects, np.concatenate(data) if data else None

    def _labels(self) -> list[str]:
        if len(self.paths) == 1:
            return [""]
        names = [os.path.basename(path) for path in self.paths]
        return names if len(set(names)) == len(names) else self.paths

    def _problem(self, path: str, tables: list[str]) -> Problem:
        from spsbox.checks import choose_m_q

        levels = self.levels.values()
        confidence = self.levels.at(levels[0] if levels else None)
        if path not in tables:
            if not tables:
                return Problem(self.model, confidence, self.signs, self.reading)
            # Beside tables, the options for reading are theirs.
            return Problem(
                dataclasses.replace(self.model, weights=None, groups=None), confidence, Signs(), Reading()
            )
        if levels and self.signs.signs is None and not confidence.balanced:
            confidence = dataclasses.replace(confidence, m=confidence.m or self.levels.common_m())
            for level in levels:
                choose_m_q(level, confidence.m, None)
        signs = self.signs
        if len(tables) > 1:
            signs = dataclasses.replace(signs, source=os.path.basename(path))
        return Problem(self.model, confidence, signs, self.reading)


def _with_rows(
    path: str, problem: Problem, on_terms: Callable[[Terms], None], opener: Opener
) -> tuple[Region, Floats]:
    """`load_input` for a table whose rows are to be drawn. It is read once, since it may be a pipe."""
    import numpy as np

    from spsbox.formulas.tables import FormulaTable
    from spsbox.sums.shards import sum_rows, with_notes

    signs = inputs.open_signs(problem, path)
    settings, m = inputs.choose_settings(problem.confidence, signs.m if signs else None)
    modelled = opener.open(path)
    recipe = inputs.make_recipe(modelled, problem, m)
    inputs.check_search(settings, recipe.terms.names)
    on_terms(recipe.terms)
    table, source = modelled.table, problem.signs.source or ""
    if isinstance(table, FormulaTable):
        table.predictors = []
    rows = inputs.read_table(modelled, signs)
    sums = with_notes(sum_rows(rows, recipe, source), table, source)
    across = np.concatenate(table.predictors or []) if isinstance(table, FormulaTable) else rows.X
    return inputs.make_region(settings, sums), np.column_stack([across, rows.y])
