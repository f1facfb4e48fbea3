"""Pave a region: find a start box, lay a lattice over it, run the paver, and measure the result."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats, identity, round_nearest
from spsbox.interval.elimination import absolute_determinant, solve
from spsbox.solver import paver
from spsbox.solver.budget import Budget
from spsbox.sps import notes
from spsbox.sps.extent import Extent
from spsbox.sps.faces import as_doubles, is_finite, walls, whole_frame
from spsbox.sps.lattice import Lattice, volume_range
from spsbox.sps.model import Model
from spsbox.sps.products import Frame

_START_TOL = 0.01
_FLAT_EPS = 1 / 32  # for a region without volume, whose gap cannot fall
_MOST_WHITENED = 30


def pave(
    model: Model,
    search: Floats | None,
    names: tuple[str, ...],
    *,
    gap: float,
    eps: float | None,
    whitened: bool,
    contract: bool,
    budget: Budget,
) -> dict[str, Any]:
    """The fields of a `Paving` that depend on the run."""
    axes = Extent(model, search)
    axes.tighten(_START_TOL, budget, until_finite=True)
    nothing = np.zeros((0, model.n, 2))
    if axes.is_empty:
        return dict(
            inner=nothing,
            boundary=nothing,
            volume=(0.0, 0.0),
            gap=0.0,
            status="empty",
            notes=notes.empty(model, search),
        )
    box, attained = as_doubles(axes.faces)
    if not np.isfinite(box).all():
        reasons = notes.on_extent(axes, search, names, names, budget)
        raise ValueError(" ".join(["cannot pave a region that has no finite outer box.", *reasons]))
    model = axes.model
    if model.is_everything or model.is_blind:
        boxes = (box[None], nothing) if model.is_everything else (nothing, box[None])
        lattice = Lattice(box)
        volume, reached = volume_range(lattice.volume(boxes[0]), lattice.volume(boxes[1]), Fraction(1))
        status = "converged" if model.is_everything else "budget"
        reasons = notes.on_extent(axes, search, names, names, budget)
        return dict(
            inner=boxes[0], boundary=boxes[1], volume=volume, gap=reached, status=status, notes=reasons
        )

    fields: dict[str, Any] = {}
    scale = Fraction(1)
    if whitened:
        fields["origin"], fields["transform"] = _double_frame(model, search)
        outer_frame = Frame(Dyadic.of(fields["origin"]), Dyadic.of(fields["transform"]))
        scale = absolute_determinant(outer_frame.basis.ints) * Fraction(2) ** (
            outer_frame.basis.exp * model.n
        )
        box, attained = _box_in_frame(model, search, outer_frame, budget)
    lattice = Lattice(box)
    frame = lattice.frame
    if whitened:
        frame = Frame(outer_frame.origin + outer_frame.basis @ frame.origin, outer_frame.basis @ frame.basis)
    quadrics = model.quadrics(frame)
    if whitened and search is not None:
        sides = walls(frame, search)  # the turned start box reaches beyond the search box
        quadrics = quadrics if sides is None else quadrics.within(sides)

    is_flat = model.whitened and model.cone_need > 0
    if eps is None and (is_flat or np.any(box[:, 0] == box[:, 1])):
        eps = _FLAT_EPS ** min(3 / model.n, 1)
    longest = None
    if eps is not None:
        # Measured on a box that the true hull holds, so that `eps` is kept however the start box is read.
        reference = np.where((attained[:, :1] < attained[:, 1:]), attained, box)
        longest = eps * (lattice.in_frame(reference[:, 1]) - lattice.in_frame(reference[:, 0]))
    cover = paver.pave(quadrics, lattice.start, lattice.steps, gap * (1 - 1e-6), longest, contract, budget)

    inner, boundary = lattice.boxes(cover.inner), lattice.boxes(cover.boundary)
    volume, reached = volume_range(lattice.volume(inner), lattice.volume(boundary), scale)
    stopped_by = cover.stopped_by
    if longest is not None and not stopped_by and np.any((0 < longest) & (longest < lattice.steps)):
        stopped_by = "resolution"
    if longest is None and len(boundary) and reached > gap:
        stopped_by = stopped_by or "resolution"
    elif longest is None:
        stopped_by = ""
    status = "empty" if not len(inner) + len(boundary) else "budget" if stopped_by else "converged"
    reasons = notes.on_paving(axes, search, names, budget, status, stopped_by, whitened, is_flat)
    return fields | dict(
        inner=inner, boundary=boundary, volume=volume, gap=reached, status=status, notes=reasons
    )


def _double_frame(model: Model, search: Floats | None) -> tuple[Floats, Floats]:
    """The whitened frame in doubles. The rounded map is the frame, so the rounding costs no guarantee."""
    if model.n > _MOST_WHITENED:
        raise ValueError(f"the whitened frame takes at most {_MOST_WHITENED} parameters; use the outer box")
    basis = whole_frame(model, search).basis
    transform = np.reshape([round_nearest(entry) for entry in basis.fractions()], basis.shape)
    is_finite_map = np.isfinite(transform).all() and np.isfinite(model.estimate).all()
    if not is_finite_map or absolute_determinant(Dyadic.of(transform).ints) == 0:
        raise ValueError("doubles cannot hold this region's whitened frame; rescale the columns")
    return model.estimate.copy(), transform


def _box_in_frame(model: Model, search: Floats | None, frame: Frame, budget: Budget) -> tuple[Floats, Floats]:
    """The region's outer and attained boxes in a frame's coordinates."""
    inverse, denominator = solve(frame.basis.ints, identity(model.n))
    directions = Dyadic(inverse, -frame.basis.exp)
    extent = Extent(model, search, directions)
    extent.tighten(_START_TOL, budget, until_finite=True)
    offsets = (directions @ frame.origin).fractions()
    for face in extent.faces:
        if not is_finite(face.outer):
            raise ValueError("no start box in the whitened frame was proven in time; raise the time limit")
        offset = face.sign * offsets[face.index]
        face.outer = (face.outer - offset) / denominator
        if is_finite(face.attained):
            face.attained = (face.attained - offset) / denominator
    return as_doubles(extent.faces)
