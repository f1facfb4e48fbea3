"""The sums' entries in a saved file. docs/files.md describes them."""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.dynamics.lags import Lags
from spsbox.formulas.formula import Formula
from spsbox.interval.dyadic import Bools, Dyadic
from spsbox.notes import Note
from spsbox.store.archive import Archive
from spsbox.store.entries import Entry, as_damage, read_fields, write_fields
from spsbox.sums.design import Labels
from spsbox.sums.moments import Moments, packed_positions
from spsbox.sums.recipe import Recipe
from spsbox.sums.signs import PILOTS
from spsbox.sums.terms import Terms

_MOMENTS = (
    Entry("sums.moments.gram", "gram", Dyadic),
    Entry("sums.moments.radius", "radius", Dyadic, optional=True),
    Entry("sums.moments.constant", "constant", Bools, optional=True),
    Entry("sums.moments.twin", "twin", Dyadic, optional=True),
    Entry("sums.moments.pilots", "pilots", Dyadic, optional=True),
)
_TERMS = (
    Entry("sums.terms.columns", "columns", tuple[str, ...]),
    Entry("sums.terms.intercept", "intercept", bool, optional=True),
    Entry("sums.terms.degree", "degree", int, optional=True),
    Entry("sums.terms.intercept_name", "intercept_name", str, optional=True),
    Entry("sums.terms.labels", "labels", tuple[str, ...], optional=True),
)
_FORMULA = (
    Entry("sums.formula.text", "text", str, since=2),
    Entry("sums.formula.response", "response", str),
    Entry("sums.formula.terms", "terms", tuple[tuple[str, ...], ...]),
    Entry("sums.formula.response_columns", "response_columns", tuple[str, ...]),
    Entry("sums.formula.columns", "columns", tuple[str, ...]),
    Entry("sums.formula.labels", "labels", tuple[str, ...]),
    Entry("sums.formula.learned", "learned", tuple[tuple[str, tuple[str, ...]], ...]),
)
_LAGS = (
    Entry("sums.lags.output", "output", str),
    Entry("sums.lags.inputs", "inputs", tuple[str, ...]),
    Entry("sums.lags.na", "na", int),
    Entry("sums.lags.nb", "nb", tuple[int, ...]),
    Entry("sums.lags.nk", "nk", tuple[int, ...]),
)
_SUMS = (
    Entry("sums.spans", "spans", Mapping[str, tuple[tuple[int, int], ...]]),
    Entry("sums.seed", "seed", int),
    Entry("sums.rows", "rows", int),
    Entry("sums.grouped", "grouped", bool, optional=True),
    Entry("sums.response", "response", str, optional=True),
    Entry("sums.labels", "labels", Labels, optional=True),
    Entry("sums.notes", "notes", tuple[Note, ...], optional=True),
    Entry("sums.balanced", "balanced", bool, since=2),
    Entry("sums.endogenous", "endogenous", tuple[str, ...], since=2),
    Entry("sums.instruments", "instruments", tuple[str, ...], since=2),
)


def sums_entries(sums: Any) -> dict[str, Any]:
    terms = sums.terms
    entries = write_fields(sums.moments, _MOMENTS) | write_fields(terms, _TERMS) | write_fields(sums, _SUMS)
    entries |= write_fields(terms.formula, _FORMULA) if terms.formula else {}
    return entries | (write_fields(terms.lags, _LAGS) if terms.lags else {})


def sums_fields(archive: Archive) -> dict[str, Any]:
    """The fields of a `Sums`, checked against each other."""
    with as_damage():
        moments, terms = Moments(**read_fields(archive, _MOMENTS)), _read_terms(archive)
        fields = read_fields(archive, _SUMS)
        _check_moments(moments, len(terms.names), len(fields.get("instruments", ())))
        model = {name: fields[name] for name in ("balanced", "endogenous", "instruments") if name in fields}
        recipe = Recipe(terms, "", moments.m, fields["seed"], **model)
        moments = dataclasses.replace(
            moments, endogenous=recipe.endogenous_positions, excluded=len(recipe.instruments)
        )
        _check_rows(fields["spans"], fields["rows"])
    return fields | {"moments": moments, "terms": terms}


def _read_terms(archive: Archive) -> Terms:
    """A formula's expressions stay texts here; they are first looked at in `predict`."""
    formula = None
    if archive.has("sums.formula"):
        fields = read_fields(archive, _FORMULA)
        formula = Formula(fields.pop("text", ""), **fields)
    lags = Lags(**read_fields(archive, _LAGS)) if archive.has("sums.lags") else None
    return Terms(**read_fields(archive, _TERMS), formula=formula, lags=lags)


def _check_moments(moments: Moments, n: int, excluded: int) -> None:
    entries = (n + excluded + 1) * (n + excluded + 2) // 2
    if moments.gram.shape[1:] != (entries,) or moments.m < 2:
        raise ValueError(f"the sums have shape {moments.gram.shape}, which does not fit {n} parameters")
    checks.check_size(n, moments.m, excluded)
    if moments.pilots is not None and moments.pilots.shape != (PILOTS, entries):
        raise ValueError("the pilot sums do not fit the others")
    if moments.twin is not None and moments.twin.shape != (entries,):
        raise ValueError("the record of collinear columns does not fit the sums")
    if moments.constant is not None and moments.constant.shape != (moments.m,):
        raise ValueError("the record of constant signs does not fit m")
    if moments.radius is None:
        squares = moments.gram.ints[:, np.diagonal(packed_positions(n + excluded))]
        if np.any(abs(squares) > squares[0]):
            raise ValueError("a signed sum of squares exceeds the unsigned one, which no data can give")
    elif moments.radius.shape != (entries,) or np.any(moments.radius.ints < 0):
        raise ValueError("the sums' error bounds are negative or do not fit the sums")


def _check_rows(spans: Mapping[str, tuple[tuple[int, int], ...]], rows: int) -> None:
    covered = 0
    for ranges in spans.values():
        edges = [0, *itertools.chain.from_iterable(ranges)]
        if edges != sorted(edges):
            raise ValueError("the ranges of rows overlap or are out of order")
        covered += sum(stop - start for start, stop in ranges)
    if not 0 <= rows <= covered:
        raise ValueError("the count of rows does not fit the ranges of rows")
