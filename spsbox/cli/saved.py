"""A saved file as INPUT: an option either agrees with it or is refused."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spsbox.cli.options import Model, Problem, flag_of, given, parse_names

if TYPE_CHECKING:
    from spsbox.region.files import Contents
    from spsbox.region.settings import Settings
    from spsbox.sums.sums import Sums


def read(path: str) -> tuple[Sums, Contents]:
    from spsbox.region import files

    contents = files.read(path, with_result=False)
    if contents.sums is None:
        raise ValueError(
            f"{path} holds a result ({contents.kind}) without its sums, so no command can start from it. "
            "Use the table, a file from -o, or one from region.save"
        )
    return contents.sums, contents


def refuse_table_options(path: str, sums: Sums, problem: Problem) -> None:
    """With no table to read, these options would have no effect."""
    values = given(problem.reading) | given(problem.model) | given(problem.signs)
    for field in (*given(problem.reading), "weights", "groups", "signs"):
        if field in values:
            flag = flag_of(field, values[field])
            raise ValueError(f"{flag} applies to a table, but {path} holds finished sums; leave it out")
    if problem.signs.source is not None and (problem.signs.source,) != sums.sources:
        raise _contradiction(path, "source", problem.signs.source, ", ".join(map(repr, sums.sources[:10])))


def check_agreement(path: str, sums: Sums, problem: Problem) -> None:
    terms, model = sums.terms, problem.model
    asked = given(model) | given(problem.confidence)
    for field, value in {"m": sums.m, "seed": sums.seed, "degree": terms.degree}.items():
        if asked.get(field, value) != value:
            raise _contradiction(path, field, asked[field], str(value))
    if model.intercept and not terms.intercept:
        raise ValueError(f"--intercept contradicts {path}, which was summed without one; sum the table again")
    if problem.confidence.balanced and not sums.balanced:
        raise ValueError(f"--balanced contradicts {path}, which has ordinary signs; sum the table again")
    _check_kind(path, sums, model)
    if model.y is not None and folded(model.y) != folded(sums.response):
        raise _contradiction(path, "y", model.y, sums.response or "unnamed")
    for field, names in (
        ("x", terms.lags.inputs if terms.lags else terms.columns),
        ("instruments", sums.instruments),
    ):
        text = getattr(model, field)
        if text is not None and [folded(name) for name in names] not in _readings(text, field):
            raise _contradiction(path, field, text, ",".join(names) or "empty")
    if model.endogenous is not None and not any(
        _makes_endogenous(sums, names) for names in _readings(model.endogenous, "endogenous")
    ):
        raise _contradiction(path, "endogenous", model.endogenous, ",".join(sums.endogenous) or "empty")


def _check_kind(path: str, sums: Sums, model: Model) -> None:
    formula, lags = sums.terms.formula, sums.terms.lags
    if model.formula is not None and not (formula and formula.is_written_as(model.formula)):
        raise _contradiction(path, "formula", model.formula, formula.text if formula else "none")
    if model.arx is not None:
        found = {(lags.na, *pair) for pair in zip(lags.nb, lags.nk, strict=True)} if lags else set()
        if found != {model.orders()}:
            orders = " and ".join(",".join(map(str, each)) for each in sorted(found))
            raise _contradiction(path, "arx", model.arx, orders or "none")


def _readings(text: str, field: str) -> list[list[str]]:
    """A list of columns, as one name and as several."""
    return [[folded(text)], [folded(name) for name in parse_names(text, flag_of(field))]]


def _makes_endogenous(sums: Sums, names: list[str]) -> bool:
    terms = sums.terms
    known = (terms.lags.output, *terms.lags.inputs) if terms.lags else terms.predictors
    chosen = {place for place, name in enumerate(known) if folded(name) in names}
    if len(chosen) < len(set(names)):
        return False
    if terms.lags:
        pairs = zip(terms.columns, terms.lags.pairs, strict=True)
        return sums.endogenous == tuple(name for name, (signal, _) in pairs if signal in {0, *chosen})
    if terms.formula:
        return list(sums.endogenous) == terms.formula.involving(known[place] for place in chosen)
    return sums.endogenous == terms.involving(chosen)


def same_settings(first: Settings, second: Settings | None) -> bool:
    import numpy as np

    if second is None or (first.q, first.norm) != (second.q, second.norm):
        return False
    if "".join((first.constraints or "").split()) != "".join((second.constraints or "").split()):
        return False
    foci = [(each.weight, each.focus and each.focus.fractions()) for each in (first, second)]
    if foci[0] != foci[1]:
        return False
    unrestricted = np.array([-np.inf, np.inf])
    ours, theirs = (unrestricted if box is None else box for box in (first.search, second.search))
    return bool(np.all(ours == theirs))


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _contradiction(path: str, field: str, asked: object, found: str) -> ValueError:
    return ValueError(
        f"{flag_of(field)} {asked} contradicts {path}, whose {field} is {found}; "
        "leave it out, or sum the table again"
    )
