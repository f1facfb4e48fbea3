"""From INPUT and the shared options to a region."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from spsbox.cli import output, saved
from spsbox.cli.models import Modelled, Opener, read_options
from spsbox.cli.options import Budget, Confidence, Problem, Reading, given
from spsbox.cli.progress import progress_bar
from spsbox.store.atomic import check_writable

if TYPE_CHECKING:
    from spsbox.interval.dyadic import Floats
    from spsbox.region.region import Region
    from spsbox.region.settings import Settings
    from spsbox.sums.recipe import Recipe
    from spsbox.sums.sums import Sums
    from spsbox.sums.terms import Terms
    from spsbox.tables import Table
    from spsbox.tables.columns import Rows, SignsFile

_FORMATS = {".npz": "a file for spsbox to read (.npz)", ".csv": "comma-separated text (.csv)"}
_FORMAT_SUFFIXES = re.findall(
    r"\w+",
    "csv tsv txt dat json jsonl yaml yml xml html htm md tex xlsx xls ods docx parquet feather arrow npy npz "
    "mat h5 hdf5 nc pkl pickle rds dta sav gz zip png svg pdf jpg jpeg gif eps tif tiff",
)


def load_input(
    path: str,
    problem: Problem,
    budget: Budget | None = None,
    *,
    on_terms: Callable[[Terms], object] = lambda terms: None,
    opener: Opener | None = None,
) -> Region:
    """The region of a table, which is streamed, or of a saved file.

    `on_terms` lets a command check its own options against the parameters before a long table is read.
    """
    from spsbox.store.archive import is_saved

    if not is_saved(path):
        signs = open_signs(problem, path)
        settings, m = choose_settings(problem.confidence, signs.m if signs else None)
        modelled = (opener or Opener([path], problem)).open(path)
        recipe = make_recipe(modelled, problem, m)
        check_search(settings, recipe.terms.names)
        on_terms(recipe.terms)
        with progress_bar("Reading") as advance:
            source = problem.signs.source or ""
            sums = sum_input(modelled, recipe, source, signs, budget, partial(advance, None))
        return make_region(settings, sums)

    sums, contents = saved.read(path)
    saved.refuse_table_options(path, sums, problem)
    saved.check_agreement(path, sums, problem)
    settings = settings_for(sums, problem.confidence, contents.settings)
    check_search(settings, sums.names)
    on_terms(sums.terms)
    return make_region(settings, sums)


def demo_region(confidence: Confidence) -> tuple[Region, Floats]:
    """The region of the simulated example, whose defaults the options override, and the true parameters."""
    from spsbox.demo import demo_data
    from spsbox.sums.sums import Sums

    seed, names = confidence.seed or 0, ("p1", "p2", "p3")
    settings, m = paper_settings(confidence)
    check_search(settings, names)
    X, y, truth = demo_data(seed=seed)
    sums = Sums.from_data(X, y, m=m, seed=seed, names=names, balanced=bool(confidence.balanced))
    return make_region(settings, sums), truth


def paper_settings(confidence: Confidence) -> tuple[Settings, int]:
    from spsbox.demo import NORM, M, Q
    from spsbox.region.settings import Settings

    if confidence.balanced and confidence.level is None and confidence.q is None:
        confidence = dataclasses.replace(confidence, level=1 - Q / M)
    is_free = confidence.m is None and confidence.level is None and not confidence.balanced
    return choose_settings(confidence, M if is_free else None, Settings(Q, NORM))


def settings_for(sums: Sums, confidence: Confidence, before: Settings | None = None) -> Settings:
    """`choose_settings` for finished sums, which fix m and the kind of signs."""
    return choose_settings(dataclasses.replace(confidence, balanced=sums.balanced), sums.m, before)[0]


def choose_settings(
    confidence: Confidence, m: int | None = None, before: Settings | None = None
) -> tuple[Settings, int]:
    """A region's settings, and m, which signs or sums may have fixed. Options override `before`."""
    import numpy as np

    from spsbox.checks import check_size, choose_m_q
    from spsbox.region.settings import Settings

    q = before.q if before and confidence.level is None and confidence.q is None else confidence.q
    m, q = choose_m_q(confidence.level, confidence.m if m is None else m, q, bool(confidence.balanced))
    check_size(1, m)
    settings = dataclasses.replace(before, q=q) if before else Settings(q, "whitened")
    if confidence.norm:
        settings = dataclasses.replace(settings, norm=confidence.norm, focus=None, weight=None)
    if search := confidence.search_box():
        settings = dataclasses.replace(settings, search=np.array(search))
    if confidence.constrain is not None:
        settings = dataclasses.replace(settings, constraints=confidence.constrain.strip() or None)
    return settings, m


def make_region(settings: Settings, sums: Sums) -> Region:
    from spsbox.region.region import Region

    return Region.of(sums, settings)


def check_search(settings: Settings, names: tuple[str, ...]) -> None:
    if settings.search is not None and settings.search.shape not in ((2,), (len(names), 2)):
        raise ValueError(
            f"--search has {len(settings.search)} ranges; give one for all parameters, "
            f"or one for each of the {len(names)}: {', '.join(names)}"
        )
    if settings.constraints is not None:
        from spsbox.region.linear import slabs

        with naming("--constrain"):
            slabs(settings.constraints, names)


@contextmanager
def naming(flag: str) -> Iterator[None]:
    """Say which option an error in the block is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None


def open_signs(problem: Problem, path: str) -> SignsFile | None:
    from spsbox.tables.columns import SignsFile

    name, m = problem.signs.signs, problem.confidence.m
    if name is None:
        return None
    if problem.confidence.balanced:
        raise ValueError("--balanced signs are drawn from the seed, so they cannot go with your own --signs")
    if name == path == "-":
        raise ValueError("the table and --signs cannot both come from standard input")
    signs = SignsFile(name)
    if m not in (None, signs.m):
        raise ValueError(f"{name} has {signs.m - 1} signs a line, which makes m = {signs.m}, but --m is {m}")
    return signs


def open_input(path: str, reading: Reading) -> Table:
    from spsbox.tables import open_table

    return open_table(path, read_options(reading))


def make_recipe(modelled: Modelled, problem: Problem, m: int) -> Recipe:
    from spsbox.sums.recipe import Recipe

    roles, seed, balanced = modelled.roles, problem.confidence.seed or 0, bool(problem.confidence.balanced)
    return Recipe(modelled.terms, roles.y, m, seed, balanced, modelled.endogenous, roles.instruments)


def sum_input(
    modelled: Modelled,
    recipe: Recipe,
    source: str,
    signs: SignsFile | None,
    budget: Budget | None,
    show: Callable[[str], None],
) -> Sums:
    """Stream one table. `show` gets a label for the progress bar now and then."""
    from spsbox.sums.shards import sum_table

    table = modelled.table
    limits: dict[str, Any] = given(budget) if budget else {}
    limits.pop("time_limit", None)  # sums of some of the rows would answer another question
    limits["progress"] = lambda rows: show(f"{table.name}: {rows:,} rows")
    try:
        return sum_table(table, modelled.roles, recipe, source, signs, **limits)
    finally:
        show_notes(table)


def read_table(modelled: Modelled, signs: SignsFile | None = None) -> Rows:
    """All rows in memory, for a command that needs more than their sums."""
    from spsbox.tables.columns import read_rows

    try:
        return read_rows(modelled.table, modelled.roles, signs)
    finally:
        show_notes(modelled.table)


def show_notes(table: Table) -> None:
    output.notes(table.notes)


def check_output(
    target: str | None, *sources: str | None, keeps_sums: bool = False, writes: str = ".npz", flag: str = "-o"
) -> None:
    """Refuse, before the work, an output that cannot be written or would replace one of its sources.

    An output that `keeps_sums` may replace a saved file that it was made from. `writes` is the
    suffix of the format, or empty where the name chooses it.
    """
    from spsbox.store.archive import is_saved

    if target is None:
        return
    if target == "-":
        raise ValueError(f"{flag} needs the name of a file, not -")
    for source in sources:
        if source is not None and same_file(source, target) and not (keeps_sums and is_saved(source)):
            raise ValueError(f"{flag} {target} would overwrite the input {source}; choose another name")
    check_writable(target)
    suffix = os.path.splitext(target)[1].lower()
    if writes and suffix != writes and suffix[1:] in _FORMAT_SUFFIXES:
        output.note(
            f"{target} is written as {_FORMATS[writes]}, whatever its name suggests. A result's table comes "
            "from --csv or --json, and a picture from spsbox plot."
        )


def check_certificate(target: str | None, output_path: str | None, *sources: str | None) -> None:
    check_output(target, *sources, writes="", flag="--certificate")
    if target and output_path and os.path.realpath(target) == os.path.realpath(output_path):
        raise ValueError(f"--certificate and -o both name {target}; give each its own file")


def same_file(first: str, second: str) -> bool:
    """Also through links, and for standard input redirected from a file."""
    try:
        return os.path.samestat(*(os.stat(0 if path == "-" else path) for path in (first, second)))
    except OSError:
        return False
