"""Directions that only rows with equal signs see, in every sign row: a group's own dummy, or one row's.

Under a whitened norm no comparison changes along such a line, so the frame can leave it out.
"""

from __future__ import annotations

import numpy as np

from spsbox.geometry.fit import Fit
from spsbox.geometry.frame import Frame
from spsbox.geometry.whitening import approx_short
from spsbox.interval.dyadic import BigInts, Dyadic, identity
from spsbox.interval.elimination import TooCostly, null_space, rank_at_least

_SCREENED = 8  # sign rows


def shared_lines(fit: Fit) -> list[BigInts]:
    """Independent directions v with A_j v = ±A_0 v for every j, among the exogenous parameters."""
    rows = np.flatnonzero(fit.moments.constant_signs == 0)
    basis = fit.movable
    if not (fit.is_exact and len(rows) and len(basis)) or not _may_have_lines(fit, rows[:_SCREENED]):
        return []
    unsigned = fit.equations.block(0, basis, basis)
    blocks, lines = [identity(len(basis))], []
    try:
        for j in rows:  # split each block by the sign that its rows get, until it is one line
            signed = fit.equations.block(int(j), basis, basis)
            changes = (unsigned - signed).ints, (unsigned + signed).ints
            blocks = [part for block in blocks for change in changes if (part := _kernel(change, block)).size]
            lines += [block for block in blocks if block.shape[1] == 1]
            if not (blocks := [block for block in blocks if block.shape[1] > 1]):
                break
    except TooCostly:
        blocks = []
    directions = np.zeros((fit.n, sum(part.shape[1] for part in (*lines, *blocks))), dtype=object)
    if directions.size:
        directions[basis] = np.hstack([*lines, *blocks])
    return [v for v in directions.T if fit.equations.share_signs(v, rows).all()]


def frame_without(fit: Fit, lines: BigInts) -> Frame | None:
    """A frame that spans everything together with the lines and the null space, if that can be proven."""
    regressors = fit.equations.regressors
    normals = fit.frame.basis.T @ (fit.equations.block(0, regressors, regressors) @ Dyadic(lines))
    turn = np.linalg.qr(normals.to_float(-normals.magnitudes().max(axis=0)), mode="complete")[0]
    basis = fit.frame.basis @ approx_short(turn[:, lines.shape[1] :])
    is_whole = rank_at_least(np.hstack([basis.ints, lines, fit.null])) == fit.n
    return Frame(fit.centre, basis) if is_whole else None


def _may_have_lines(fit: Fit, rows: np.ndarray) -> bool:
    slopes = fit.maps(fit.frame, whitened=True).mid[np.append(0, rows), :, :-1]
    squares = slopes.transpose(0, 2, 1) @ slopes
    return bool(
        np.abs(np.linalg.eigvalsh(squares[0] - squares[1:].mean(axis=0))).min() < 1e-7 * squares.max()
    )


def _kernel(matrix: BigInts, columns: BigInts) -> BigInts:
    """The combinations of the columns that the matrix takes to zero."""
    used = columns.astype(bool).any(axis=1)
    kernel: BigInts = columns @ null_space(matrix[np.ix_(used, used)] @ columns[used])[0]
    return kernel
