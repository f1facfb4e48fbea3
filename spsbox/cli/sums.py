"""`spsbox sums`."""

from __future__ import annotations

import dataclasses
import os
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from spsbox.cli import inputs, output, saved
from spsbox.cli.models import Modelled, Opener, is_pipe
from spsbox.cli.options import Budget, Confidence, Json, Problem, given, option
from spsbox.cli.progress import progress_bar

if TYPE_CHECKING:
    from spsbox.region.settings import Settings
    from spsbox.sums.recipe import Recipe
    from spsbox.sums.sums import Sums


def sums(
    paths: Annotated[list[str], typer.Argument(metavar="INPUT", help="Tables, saved files or both.")],
    save_to: Annotated[str, option("-o --output", "F.npz", "The file to write.")],
    problem: Problem,
    budget: Budget,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Sum the tables on this Dask scheduler's workers.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Sum tables of any length, and merge saved sums, into one small file that every command takes."""
    from spsbox.region.files import Contents, write
    from spsbox.store.archive import is_saved

    _refuse_repeats(paths)
    inputs.check_output(save_to, *paths, problem.signs.signs, keeps_sums=True)
    files = [path for path in paths if is_saved(path)]
    tables = [path for path in paths if not is_saved(path)]
    if scheduler is not None and (not tables or problem.signs.signs):
        raise ValueError("--scheduler needs tables to sum, and signs from the seed rather than --signs")
    merged = _Merged()
    _add_files(merged, files, problem)
    if tables:
        _add_tables(merged, _sources(tables, problem, merged.sums), problem, budget, scheduler)
    assert merged.sums is not None
    if not tables:
        saved.refuse_table_options(files[0], merged.sums, problem)
    if merged.settings is not None and merged.settings.constraints:
        inputs.make_region(merged.settings, merged.sums)  # refuses constraints that nothing satisfies
    write(Contents("sums", merged.sums, merged.settings), save_to)
    _report(merged.sums, merged.settings, save_to, as_json)


class _Merged:
    """The sums so far, and the region's settings, if an option or a file gave any."""

    def __init__(self) -> None:
        self.sums: Sums | None = None
        self.settings: Settings | None = None
        self._seen: dict[int, str] = {}

    def add(self, name: str, part: Sums) -> None:
        try:
            self.sums = part if self.sums is None else self.sums + part
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        # Sources cannot reveal a copy under another name. Two small shards may truly be equal, so no error.
        twin = self._seen.setdefault(hash(tuple(part.moments.gram[0].fractions())), name)
        if twin != name:
            output.note(f"{twin} and {name} seem to hold the same rows. If so, the level does not hold.")


def _refuse_repeats(paths: list[str]) -> None:
    seen: dict[object, str] = {}
    for path in paths:
        found = os.stat(0 if path == "-" else path)
        identity = (found.st_dev, found.st_ino) if found.st_ino else os.path.realpath(path)
        if identity in seen:
            raise ValueError(f"{seen[identity]} and {path} are the same file; its rows would count twice")
        seen[identity] = path


def _add_files(merged: _Merged, files: list[str], problem: Problem) -> None:
    for path in files:
        part, contents = saved.read(path)
        saved.check_agreement(path, part, problem)
        merged.add(path, part)
        if contents.settings is not None:
            wanted = inputs.settings_for(part, problem.confidence, contents.settings)
            inputs.check_search(wanted, part.names)
            if merged.settings is not None and not saved.same_settings(wanted, merged.settings):
                raise ValueError(
                    f"{path} was saved with another level, norm, search box or constraints than the files "
                    "before it; choose with --level, --norm, --search and --constrain"
                )
            merged.settings = wanted
    if merged.sums is not None and merged.settings is None and _sets_region(problem.confidence):
        merged.settings = inputs.settings_for(merged.sums, problem.confidence)
        inputs.check_search(merged.settings, merged.sums.names)


def _sets_region(confidence: Confidence) -> bool:
    return bool(given(confidence).keys() - {"m", "seed", "balanced"})


def _sources(tables: list[str], problem: Problem, earlier: Sums | None) -> dict[str, str]:
    """Each table's path by its source."""
    if len(tables) == 1:
        sources = {problem.signs.source or "": tables[0]}
    elif given(problem.signs):
        raise ValueError(
            f"--{next(iter(given(problem.signs)))} belongs to one table, but there are {len(tables)}; "
            "sum each with its own --source and merge the files"
        )
    else:
        sources = {}
        for path in tables:
            if sources.setdefault(os.path.basename(path), path) != path:
                raise ValueError(
                    f"{sources[os.path.basename(path)]} and {path} have the same name, so the same source, "
                    "and would share their signs; rename one, or sum each with its own --source and merge"
                )
    for source in sorted(sources.keys() & set(earlier.sources if earlier else ())):
        which = f"source {source!r}" if source else "the same (unnamed) source"
        raise ValueError(
            f"cannot merge {sources[source]}: the saved sums already hold {which}. Rows would count twice or "
            "share their signs, which voids the level. If it is a new table, name it with --source"
        )
    return sources


def _add_tables(
    merged: _Merged, sources: dict[str, str], problem: Problem, budget: Budget, scheduler: str | None
) -> None:
    from spsbox.sums.cluster import Shard, sum_files

    first = next(iter(sources.values()))
    signs = inputs.open_signs(problem, first)
    problem = _with_instruments(problem, merged.sums)
    opener = Opener(list(sources.values()), problem, merged.sums.terms if merged.sums else None)
    recipe = _recipe(merged, opener, first, problem, signs.m if signs else problem.confidence.m)

    shards = []
    for source, path in sources.items():  # every table's columns are checked before any is summed
        modelled = _like(recipe, opener, path, problem)
        shards.append(Shard(os.path.abspath(path), source, modelled.roles, modelled.derive))
        if scheduler is not None and is_pipe(path):
            raise ValueError(f"{modelled.table.name} is a pipe, which the workers of --scheduler cannot read")

    if scheduler is not None:
        with progress_bar("Summing on the cluster") as advance:
            total = sum_files(scheduler, shards, opener.options, recipe, advance, output.note)
        merged.add("the cluster's sums", total)
        return
    with progress_bar("Summing") as advance:
        for done, (source, path) in enumerate(sources.items()):
            modelled = _like(recipe, opener, path, problem)
            show = partial(advance, done / len(sources) if len(sources) > 1 else None)
            show(modelled.table.name)
            merged.add(modelled.table.name, inputs.sum_input(modelled, recipe, source, signs, budget, show))


def _with_instruments(problem: Problem, earlier: Sums | None) -> Problem:
    """The saved sums' instruments need not be named again. An ARX model makes its simulated ones itself."""
    if earlier is None or not earlier.instruments or earlier.terms.lags or problem.model.instruments:
        return problem
    names = ",".join('"{}"'.format(name.replace('"', '""')) for name in earlier.instruments)
    return dataclasses.replace(problem, model=dataclasses.replace(problem.model, instruments=names))


def _recipe(merged: _Merged, opener: Opener, path: str, problem: Problem, m: int | None) -> Recipe:
    """The saved sums' model if there are any, else the first table's."""
    from spsbox.checks import choose_m

    if (earlier := merged.sums) is not None:
        if earlier.grouped != (problem.model.groups is not None):
            raise ValueError(f"the saved sums were made {'with' if earlier.grouped else 'without'} --groups")
        return earlier.recipe
    if _sets_region(problem.confidence):
        merged.settings, m = inputs.choose_settings(problem.confidence, m)
    recipe = inputs.make_recipe(opener.open(path), problem, choose_m(m, bool(problem.confidence.balanced)))
    if merged.settings is not None:
        inputs.check_search(merged.settings, recipe.terms.names)
    return recipe


def _like(recipe: Recipe, opener: Opener, path: str, problem: Problem) -> Modelled:
    """The recipe's columns in this table, whatever their order and case."""
    model, terms = problem.model, recipe.terms
    if terms.formula or terms.lags:
        modelled = opener.open(path)
    else:
        if model.y is None and saved.folded(recipe.response) in map(saved.folded, opener.table(path).columns):
            model = dataclasses.replace(model, y=recipe.response)
        modelled = opener.open(path, model)
    table, roles = modelled.table, modelled.roles
    for what, ours, theirs, advice in (
        ("instruments", recipe.instruments, roles.instruments, "--instruments names them"),
        ("columns", terms.columns, roles.x, "--x chooses among a table's columns"),
    ):
        if sorted(map(saved.folded, ours)) != sorted(map(saved.folded, theirs)):
            raise ValueError(
                f"cannot merge {table.name}: its {what} are {list(theirs)}, but the model's are "
                f"{list(ours)}. {advice}"
            )
    if recipe.response and saved.folded(roles.y) != saved.folded(recipe.response):
        raise ValueError(f"cannot merge {table.name}: its response is {roles.y!r}, not {recipe.response!r}")
    x, instruments = (tuple(map(table.find, names)) for names in (terms.columns, recipe.instruments))
    return dataclasses.replace(modelled, roles=dataclasses.replace(roles, x=x, instruments=instruments))


def _report(total: Sums, settings: Settings | None, path: str, as_json: bool) -> None:
    from spsbox.region.settings import Settings
    from spsbox.text import printable

    output.notes(total.notes)
    if not as_json:
        sources = f" from {len(total.sources):,} sources" if len(total.sources) > 1 else ""
        parts = (("endogenous", total.endogenous), ("instruments", total.instruments))
        output.show(
            f"Saved the sums of {total.rows:,} rows{sources} to {path}\n"
            f"parameters: {', '.join(map(printable, total.names))}\n"
            + "".join(f"{what}: {', '.join(map(printable, names))}\n" for what, names in parts if names)
            + f"m = {total.m}, seed = {total.seed}{', balanced signs' * total.balanced}"
        )
    elif settings is not None or total.m % 20 == 0 or (total.balanced and total.m > 20):
        settings = settings or inputs.settings_for(total, Confidence())
        output.show_json(output.region_record(inputs.make_region(settings, total)))
    else:  # no q gives the default level with this m
        record = output.region_record(inputs.make_region(Settings(1, "whitened"), total))
        output.show_json(record | {"level": None, "q": None})
