"""Pave a region: find a start box, lay a lattice over it, run the paver, and measure the result."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from spsbox.geometry.domain import Domain, is_finite, walls
from spsbox.geometry.frame import Frame
from spsbox.geometry.model import Model
from spsbox.geometry.space import Space
from spsbox.interval.dyadic import Dyadic, Floats, fraction, identity, round_nearest
from spsbox.interval.elimination import absolute_determinant, solve
from spsbox.queries import reasons
from spsbox.queries.hull.extent import START_TOL, Extent
from spsbox.queries.hull.faces import as_doubles
from spsbox.queries.paving.lattice import Lattice, volume_range
from spsbox.runtime.budget import Budget, Stopped
from spsbox.solver.boxes import paver
from spsbox.solver.quadrics import Quadrics

_NO_VOLUME_EPS = 1 / 32  # for a region without volume, whose gap cannot fall
_MOST_WHITENED = 30


class NoStartBox(ValueError):
    """No finite outer box was proven."""


def pave(
    model: Model,
    domain: Domain,
    words: reasons.Words,
    *,
    gap: float,
    eps: float | None,
    whitened: bool,
    contract: bool,
    budget: Budget,
) -> dict[str, Any]:
    """The fields of a `Paving` that depend on the run."""
    axes = Extent(model, domain)
    axes.tighten(START_TOL, budget, until_finite=True)
    model = axes.model
    box = as_doubles(axes.faces)[0]
    if axes.is_empty or axes.fills_box or model.lacks_frame or not np.isfinite(box).all():
        return _without_refining(axes, box, reasons.on_extent(axes, words, words.names, budget))

    try:
        return _refined(axes, words, gap, eps, whitened, contract, budget)
    except Stopped:
        with budget.finishing():
            return _without_refining(axes, box, reasons.stopped(budget, False))


def _refined(
    axes: Extent,
    words: reasons.Words,
    gap: float,
    eps: float | None,
    whitened: bool,
    contract: bool,
    budget: Budget,
) -> dict[str, Any]:
    model, domain = axes.model, axes.domain
    box, attained = as_doubles(axes.faces)
    fields: dict[str, Any] = {}
    turned, scale = None, Fraction(1)
    if whitened:
        fields["origin"], fields["transform"] = _double_frame(model, domain)
        turned = Frame(Dyadic.of(fields["origin"]), Dyadic.of(fields["transform"]))
        scale = fraction(absolute_determinant(turned.basis.ints), turned.basis.exp * model.n)
        extent = _extent_in_frame(model, domain, turned, budget)
        box, attained = as_doubles(extent.faces)
        if extent.is_empty or not np.isfinite(box).all():
            return _without_refining(extent, box, reasons.on_extent(extent, words, words.names, budget))
    lattice = Lattice(box)
    has_no_volume = model.is_apex_alone or domain.equalities
    if eps is None and (has_no_volume or np.any(box[:, 0] == box[:, 1])):
        eps = _NO_VOLUME_EPS ** min(3 / model.n, 1)
    longest = None if eps is None else eps * _least_widths(lattice, box, attained)
    quadrics = _quadrics(model, domain, lattice, turned)
    cover = paver.pave(quadrics, lattice.start, lattice.steps, gap * (1 - 1e-6), longest, contract, budget)

    with budget.finishing():
        inner, boundary = lattice.boxes(cover.inner, budget), lattice.boxes(cover.boundary, budget)
        fields |= _measured(lattice, inner, boundary, scale, budget)
    if longest is None:
        stopped_by = (cover.stopped_by or "resolution") if fields["gap"] > gap else ""
    else:
        is_too_fine = np.any((longest > 0) & (longest < lattice.steps))
        stopped_by = cover.stopped_by or ("resolution" if is_too_fine else "")
    is_empty = len(fields["inner"]) + len(fields["boundary"]) == 0
    status = "empty" if is_empty else "budget" if stopped_by else "converged"
    remarks = reasons.on_paving(axes, words, budget, status, stopped_by, whitened)
    return fields | {"status": status, "notes": remarks}


def _without_refining(axes: Extent, box: Floats, remarks: tuple[str, ...]) -> dict[str, Any]:
    """For a region that is empty, unbounded, the whole box, or beyond all proof."""
    nothing = np.zeros((0, *box.shape))
    if axes.is_empty:
        fields = {"inner": nothing, "boundary": nothing, "volume": (0.0, 0.0), "gap": 0.0}
        return fields | {"status": "empty", "notes": remarks}
    if not np.isfinite(box).all():
        raise NoStartBox(" ".join(["cannot pave a region that has no finite outer box.", *remarks]))
    inner, boundary = (box[None], nothing) if axes.fills_box else (nothing, box[None])
    status = "converged" if axes.fills_box else "budget"
    return _measured(Lattice(box), inner, boundary, Fraction(1), Budget()) | {
        "status": status,
        "notes": remarks,
    }


def _measured(
    lattice: Lattice, inner: Floats, boundary: Floats, scale: Fraction, budget: Budget
) -> dict[str, Any]:
    volume, gap = volume_range(lattice.volume(inner, budget), lattice.volume(boundary, budget), scale)
    return {"inner": inner, "boundary": boundary, "volume": volume, "gap": gap}


def _least_widths(lattice: Lattice, box: Floats, attained: Floats) -> Floats:
    """Of a box that the true hull holds, so that `eps` is kept against any start box."""
    reference = np.where(attained[:, :1] < attained[:, 1:], attained, box)
    return lattice.in_frame(reference[:, 1]) - lattice.in_frame(reference[:, 0])


def _quadrics(model: Model, domain: Domain, lattice: Lattice, turned: Frame | None) -> Quadrics:
    frame = lattice.frame if turned is None else turned.after(lattice.frame)
    sides = walls(frame, domain.oblique if turned is None else domain.slabs)  # a turned box reaches beyond
    if sides is None:
        return model.quadrics(frame)
    return sides if model.is_everything else model.quadrics(frame).within(sides)


def _double_frame(model: Model, domain: Domain) -> tuple[Floats, Floats]:
    """The whitened frame in doubles. The rounded map is the frame, so the rounding costs no guarantee."""
    if model.n > _MOST_WHITENED:
        raise ValueError(f"the whitened frame takes at most {_MOST_WHITENED} parameters; use the outer box")
    basis = Space(model, domain).spanning.basis
    transform = np.reshape([round_nearest(entry) for entry in basis.fractions()], basis.shape)
    is_finite_map = np.isfinite(transform).all() and np.isfinite(model.estimate).all()
    if not is_finite_map or absolute_determinant(Dyadic.of(transform).ints) == 0:
        raise ValueError("doubles cannot hold this region's whitened frame; rescale the columns")
    return model.estimate.copy(), transform


def _extent_in_frame(model: Model, domain: Domain, frame: Frame, budget: Budget) -> Extent:
    """With its faces' values in the frame's coordinates."""
    inverse, denominator = solve(frame.basis.ints, identity(model.n))
    directions = Dyadic(inverse, -frame.basis.exp)
    extent = Extent(model, domain, directions)
    extent.tighten(START_TOL, budget, until_finite=True)
    offsets = (directions @ frame.origin).fractions()
    for face in extent.faces:
        offset = face.sign * offsets[face.index]
        face.outer, face.attained = (
            (value - offset) / denominator if is_finite(value) else value
            for value in (face.outer, face.attained)
        )
    return extent
