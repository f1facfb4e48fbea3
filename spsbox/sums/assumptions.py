"""A look at the first rows for signs that the level's conditions fail.

All of it is approximate and none of it reaches the sums: it gives notes, or refuses an instrument.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from spsbox.interval.dyadic import Bools, Floats, Ints
from spsbox.notes import Kind, Note
from spsbox.sums.design import Design
from spsbox.text import quoted

_MOST_ROWS = 600
_LEAST_ROWS = 6
_STRONG = 0.3  # a correlation between neighbouring residuals
_CLEAR = 3.3  # its standard errors from zero: independent noise gets there less than once in a thousand
_SURPRISE = 18.0  # matches that chance gives with probability e^−18 are no accident
_PROBES = 32
_RESCALED_SHIFTS = (0, 1, -1, 2, -2, 3, 4)

_AUTOCORRELATED = Note(
    Kind.ASSUMPTION,
    "Neighbouring rows' residuals are strongly correlated, but the level needs independent noise. If rows "
    "are in time order, give each long run of consecutive rows one label in groups (--groups), or model the "
    "dynamics with spsbox.arx (--arx). If they are not, the model may lack a term.",
)
_OFF_CENTRE = Note(
    Kind.ASSUMPTION,
    "The residuals lie mostly on one side of zero, but the level needs noise that is symmetric about zero. "
    "The model may lack a constant term: add intercept=True (--intercept).",
)
_ORDERS_TOO_LOW = Note(
    Kind.ASSUMPTION,
    "Neighbouring rows' residuals are strongly correlated, but the level needs independent noise. Raise the "
    "model's orders, or give each long run of consecutive rows one label in groups (--groups).",
)


def examine(design: Design) -> list[Note]:
    columns, n = design.columns[:_MOST_ROWS], len(design.recipe.terms.names)
    if len(columns) < _LEAST_ROWS:
        return []
    with np.errstate(all="ignore"):
        scale = np.ones(len(columns)) if design.weights is None else np.sqrt(design.weights[:_MOST_ROWS])
        used = np.flatnonzero(scale > 0)
        weighted = _normalised(_normalised(columns[used]) * _normalised(scale[used, None]))
        basis, y = np.linalg.qr(weighted[:, :-1])[0], weighted[:, -1]
        notes = _on_copies(design, columns, _unexplained(basis[:, :n], y))
        counters, given = design.signs.counters[used], design.signs.given
        apart = counters[1:] != counters[:-1]
        if given is not None and given.shape[1] >= 8:  # the caller's signs may be groups too
            apart &= (given[used[1:]] != given[used[:-1]]).any(axis=1)
        if _is_autocorrelated(basis, y, apart):
            with_constant = np.linalg.qr(np.column_stack([basis, scale[used]]))[0]
            if not design.recipe.terms.intercept and not _is_autocorrelated(with_constant, y, apart):
                notes.append(_OFF_CENTRE)
            else:
                notes.append(_ORDERS_TOO_LOW if design.recipe.terms.lags else _AUTOCORRELATED)
        if design.weights is not None:
            notes += _on_weights(design, columns[used], design.weights[used])
    return notes


def _on_weights(design: Design, columns: Floats, weights: Floats) -> list[Note]:
    """Weights such as 1/y², found by a straight line on logarithmic scales."""
    if len(np.unique(weights)) < 2 * _LEAST_ROWS:
        return []
    logs = np.log(np.abs(np.column_stack([columns, weights])))
    logs -= logs.mean(axis=0)
    x, w = logs[:, :-1], logs[:, -1]
    misfit = np.nan_to_num(1 - (w @ x) ** 2 / (x * x).sum(axis=0) / (w @ w), nan=1.0)
    noisy = [*design.recipe.endogenous_positions, len(misfit) - 1]
    best = noisy[int(misfit[noisy].argmin())]
    # With little noise, a power of a regressor is nearly one of the response too.
    if max(misfit[best], 1e-13) > min(1e-7, 0.01 * np.delete(misfit, noisy).min(initial=1)):
        return []
    what = "the response" if best == noisy[-1] else quoted(design.recipe.terms.names[best])
    text = (
        f"The weights are a power of {what}, so they depend on the noise and the level does not hold. "
        "Make them from columns that are independent of the noise, or leave them out."
    )
    return [Note(Kind.ASSUMPTION, text)]


def _normalised(columns: Floats) -> Floats:
    size = np.abs(columns).max(axis=0, initial=0)
    return np.divide(columns, size, out=np.zeros(columns.shape), where=size > 0)


def _residuals(basis: Floats, y: Floats) -> Floats:
    """Zero where they are only rounding."""
    residuals = y - basis @ (y @ basis)
    return residuals * (residuals @ residuals > 1e-26 * (y @ y))


def _unexplained(basis: Floats, y: Floats) -> float:
    residuals = _residuals(basis, y)
    return float(residuals @ residuals / (y @ y)) if residuals.any() else 0.0


def _is_autocorrelated(basis: Floats, y: Floats, apart: Bools) -> bool:
    """Only neighbours that are `apart`, with signs of their own, count."""
    residuals, freedom = _residuals(basis, y), len(y) - basis.shape[1]
    if freedom < _LEAST_ROWS or not residuals.any():
        return False
    products, squares = (residuals[1:] * residuals[:-1])[apart], residuals @ residuals
    # The fit itself correlates residuals, as with a dummy for each pair of rows.
    by_fit = -np.einsum("ij,ij->i", basis[1:], basis[:-1])[apart].sum() / freedom
    excess = abs(products.sum() - by_fit * squares)
    # This standard error also holds under unequal and heavy-tailed noise.
    return bool(excess > _STRONG * squares and excess > _CLEAR * np.linalg.norm(products))


def _on_copies(design: Design, columns: Floats, unexplained: float) -> list[Note]:
    recipe, y = design.recipe, columns[:, -1]
    parameters, notes = recipe.terms.names, []
    shifts, may_copy = _rescaled_shifts(columns, unexplained), _shares_values(columns)
    for position, name in enumerate((*parameters, *recipe.instruments)):
        is_instrument = position >= len(parameters)
        if not is_instrument and (name in recipe.endogenous or not unexplained):
            continue
        shift = shifts.get(position)
        if shift is None and unexplained and may_copy[position]:
            shift = _exact_shift(columns[:, position], y)
        if shift is None:
            continue
        rows = f"{abs(shift)} row{'s' * (abs(shift) > 1)} {'earlier' if shift > 0 else 'later'}"
        copy = f"{quoted(name)} is a copy of the response" + (f" from {rows}" if shift else "")
        if is_instrument:
            raise ValueError(
                f"the instrument {copy}, so it depends on the noise; take an instrument that does not, "
                "such as a lag of an input"
            )
        if shift:
            notes.append(
                Note(
                    Kind.ASSUMPTION,
                    f"The regressor {copy}, so it depends on the noise and the level does not hold. "
                    "Use spsbox.arx (--arx), or name it as endogenous and give instruments.",
                )
            )
    return notes


def _rescaled_shifts(columns: Floats, unexplained: float) -> dict[int, int]:
    """The columns that are a + b × y from a few rows away, so closely that they must hold its noise too."""
    columns = _normalised(columns)
    found: dict[int, int] = {}
    noise = unexplained * float(columns[:, -1] @ columns[:, -1])
    for shift in _suspect_shifts(columns, noise) if len(columns) >= 12 else ():
        x, y = (part - part.mean(axis=0) for part in _overlap(columns[:, :-1], columns[:, -1], shift))
        share = (y @ x) ** 2 / np.einsum("ij,ij->j", x, x) / (y @ y)
        close = np.flatnonzero((1 + 1e-14 - share) * (y @ y) < 1e-6 * noise)
        if len(close) and len(np.unique(y)) >= 8:
            found |= {int(position): shift for position in close if position not in found}
    return found


def _suspect_shifts(columns: Floats, noise: float) -> list[int]:
    """A quick screen of all shifts at once, on the rows that every one of them overlaps."""
    rows = np.arange(max(_RESCALED_SHIFTS), len(columns) + min(_RESCALED_SHIFTS))
    x, ys = columns[rows, :-1], columns[rows[:, None] - _RESCALED_SHIFTS, -1]
    x, ys = x - x.sum(axis=0) / len(rows), ys - ys.sum(axis=0) / len(rows)
    explained = ((x.T @ ys) ** 2 / ((x * x).sum(axis=0)[:, None] + 1e-300)).max(axis=0)
    is_clear = (1 - 1e-9) * (ys * ys).sum(axis=0) - explained > 1e-5 * noise
    return [shift for shift, clear in zip(_RESCALED_SHIFTS, is_clear, strict=True) if not clear]


def _shares_values(columns: Floats) -> Bools:
    """A quick screen: the columns that hold some value of the response, which is the last."""
    x, y = columns[_probes(len(columns)), :-1], np.sort(columns[:, -1])
    return np.asarray((y.take(y.searchsorted(x), mode="clip") == x).any(axis=0))


@cache
def _probes(rows: int) -> Ints:
    return np.linspace(0, rows - 1, min(_PROBES, rows)).astype(np.int64)


def _exact_shift(x: Floats, y: Floats) -> int | None:
    """The k, however large, with x[t] = y[t − k] on most rows: a panel's lags break between its units."""
    probes = _probes(len(x))
    probe, row = np.nonzero(x[probes, None] == y)
    if len(row) < len(probes) / 3 or np.all(x == x[0]):
        return None
    if np.array_equal(x, y) and len(np.unique(y)) >= 5:
        return 0
    shift = int(np.bincount(probes[probe] - row + len(y)).argmax()) - len(y)
    count = len(y) - abs(shift)
    if count < _LEAST_ROWS:
        return None
    before, share, after = (float(np.equal(*_overlap(x, y, k)).mean()) for k in range(shift - 1, shift + 2))
    # Few distinct values, or slowly changing ones, match often by chance.
    chance = max(before, after, float(np.equal(*np.ix_(*_overlap(x, y, shift))).mean()) if share > 0.6 else 1)
    if share <= chance:
        return None
    surprise = sum(p * math.log(p / q) for p, q in ((share, chance), (1 - share, 1 - chance)) if p)
    return shift if count * surprise > _SURPRISE and 1 - share < 0.4 * (1 - chance) else None


def _overlap(x: Floats, y: Floats, shift: int) -> tuple[Floats, Floats]:
    """x[t] and y[t − shift], wherever both exist."""
    return (x[shift:], y[: len(y) - shift]) if shift >= 0 else (x[:shift], y[-shift:])
