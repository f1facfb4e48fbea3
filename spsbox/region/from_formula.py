"""A region from a formula and a frame."""

from __future__ import annotations

import dataclasses
from typing import Any

from spsbox.formulas import frames
from spsbox.formulas.formula import Formula
from spsbox.notes import warn_of
from spsbox.region.region import Region, confidence_region
from spsbox.sums.frames import collected, doubts
from spsbox.sums.instruments import refuse_endogenous
from spsbox.sums.sums import Sums
from spsbox.sums.terms import Terms
from spsbox.text import quoted

_IN_THE_FORMULA = {
    "intercept": "a formula has an intercept unless it says - 1",
    "degree": "write poly(x, 2) or I(x**2) in the formula",
    "names": "the formula names the parameters",
}


def from_formula(formula: str, frame: Any, *, like: Region | Sums | None = None, **options: Any) -> Region:
    """The SPS region of a formula such as "np.log(wage) ~ educ + C(area)" on a pandas, polars or Dask frame.

    The options are those of `confidence_region`. `weights`, `groups` and `instruments` may name columns.
    `endogenous` names columns, and every term that uses one of them is endogenous. With `like`, the factors'
    levels and the transforms' constants are those of an earlier fit, so that the two sums can be merged.
    """
    for name in options.keys() & _IN_THE_FORMULA.keys():
        raise ValueError(f"{name} does not go with a formula: {_IN_THE_FORMULA[name]}")
    frame = collected(frame)  # once, since a lazy frame's rows may come in another order each time
    named = {part: options[part] for part in ("weights", "groups") if isinstance(options.get(part), str)}
    instruments = _names(options.get("instruments"))
    reserved = [*named.values(), *(instruments or frames.column_names(options.get("instruments")) or ())]
    model = frames.parse_over(formula, frame, reserved)
    model.refuse_response_in(reserved)
    model = frames.learn_from(model, frame) if like is None else _earlier(like, model)
    options |= {part: frames.take(frame, name) for part, name in named.items()}
    if instruments:
        options["instruments"] = frames.take_all(frame, instruments)
    if options.get("endogenous") is not None:
        chosen = options["endogenous"]
        if not (names := _names(chosen)) and not (isinstance(chosen, list | tuple) and not chosen):
            raise ValueError(f"with a formula, endogenous takes the names of columns, not {chosen!r}")
        options["endogenous"] = model.involving(names)
        for part, column in named.items():
            refuse_endogenous(column, part, [used for name in names for used in model.columns_of(name)])
    terms, design = Terms.of_formula(model), frames.design(model, frame)
    options["names"] = terms
    region = confidence_region(design[list(terms.columns)], design[model.response], **options)
    if hasattr(type(frame), "__dask_graph__"):
        return region
    numeric = [name for name in (*model.columns, *model.response_columns) if name not in model.labels]
    notes = tuple(doubts({"the frame": {name: frames.take(frame, name) for name in numeric}}))
    warn_of(notes)
    return Region.of(dataclasses.replace(region.sums, notes=(*region.sums.notes, *notes)), region.settings)


def _names(value: Any) -> list[str]:
    if isinstance(value, str):
        return [value]
    is_list = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    return list(value) if is_list else []


def _earlier(like: Any, model: Formula) -> Formula:
    sums = like.sums if isinstance(like, Region) else like
    earlier = sums.terms.formula if isinstance(sums, Sums) else None
    if earlier is None:
        raise ValueError("like must be a Region or Sums that came from a formula")
    if (earlier.response, earlier.terms) != (model.response, model.terms):
        raise ValueError(f"like has another formula: {quoted(earlier.text, 200)}")
    return earlier
