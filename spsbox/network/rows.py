"""The nodes' rows, the fixed-point format in which their sums travel, and the way back to `Sums`."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from spsbox.interval.dyadic import BigInts, Bools, Dyadic, Floats, Ints
from spsbox.network.formulas import row_scalars, sum_scalars
from spsbox.sums.design import Design
from spsbox.sums.moments import Moments, entries_in_use
from spsbox.sums.sums import Sums, sum_design

WEIGHT_BITS = 52  # the wrap-up's weights are multiples of 2^−52, so each is a double


class Rows:
    """Row k belongs to node k. A protocol may ask only for rows that the asking node owns or was sent.

    The nodes share one format, like a word size: for each product z_a z_b, a unit and a number of bits.
    """

    def __init__(self, design: Design) -> None:
        self._blank = sum_design(design)  # its numbers are replaced in `as_sums`
        self.count, width = design.columns.shape
        self.n, self.m, self.seed = self._blank.moments.n, self._blank.m, self._blank.seed
        self.signs = design.signs.ranked(0, self.count)

        weighted = design.weights is not None
        scale = Dyadic.of([1.0] if design.weights is None else design.weights)
        columns = [Dyadic.of(column) for column in design.columns.T]
        self._scale = np.broadcast_to(scale.ints, self.count)
        self._values = np.column_stack([column.ints for column in columns])
        self._left, self._right = np.triu_indices(width)
        units = np.array([column.exp for column in columns])
        bits = np.array([column.magnitude() for column in columns]) - units
        self.units = units[self._left] + units[self._right] + scale.exp
        self.bits = bits[self._left] + bits[self._right] + scale.magnitude() - scale.exp
        instruments = self._blank.moments.instruments
        self.in_use = entries_in_use(width, instruments)
        factors = self._values[:, slice(-1) if instruments is None else instruments]
        self.informative = (self._scale != 0) & (factors != 0).any(axis=1)

        # An excluded instrument travels like one more regressor.
        self.row_scalars, self.sum_scalars = row_scalars(width - 1), sum_scalars(width - 1, self.m)
        self.id_bytes = _bytes((self.count - 1).bit_length())
        # Drawn signs follow from the node's number; signs that were given must travel with the row.
        given_signs = _bytes(self.m - 1) if design.signs.given is not None else 0
        self.row_bytes = 8 * (self.row_scalars + weighted + design.grouped) + self.id_bytes + given_signs
        sum_bits = self.bits + self.count.bit_length() + 1
        self.sum_bytes = _bytes(self.m * int(sum_bits.sum())) + _bytes(self.count)
        self._field = _bytes(int(sum_bits.max()) + WEIGHT_BITS)
        self._half = 1 << (8 * self._field - 1)
        self._bias = int.from_bytes(self._fields([0]) * (self.m * len(self.bits)), "little")

    def products(self, node: int) -> BigInts:
        """A row's weighted z_a z_b, in `units`."""
        values = self._values[node]
        return values[self._left] * values[self._right] * self._scale[node]

    def packed(self, nodes: Ints) -> int:
        """The sums of these rows as one integer, a field for each number, so that adding sums is one `+`."""
        total = -len(nodes) * self._bias
        for node in nodes.tolist():
            products = self.products(node)
            signed = {1: self._fields(products), -1: self._fields(-products)}
            total += int.from_bytes(b"".join([signed[sign] for sign in self.signs[node].tolist()]), "little")
        return total

    def _fields(self, numbers: Any) -> bytes:
        return b"".join([(number + self._half).to_bytes(self._field, "little") for number in numbers])

    def unpacked(self, packed: int, exp: int = 0) -> Moments:
        """The moments that `packed` × 2^exp stands for."""
        size = self._field
        octets = (packed + self._bias).to_bytes(size * self.m * len(self.bits), "little")
        fields = [int.from_bytes(octets[at : at + size], "little") for at in range(0, len(octets), size)]
        ints = np.array(fields, dtype=object).reshape(self.m, -1) - self._half
        return Moments(Dyadic(ints, exp).shifted(self.units))

    def as_sums(self, moments: Moments, weights: Floats) -> Sums:
        """Label a node's moments with the rows in them, so that a later merge cannot count one twice."""
        held = weights > 0
        bounds = np.flatnonzero(np.diff(held, prepend=False, append=False)).tolist()
        spans = {self._blank.sources[0]: tuple(zip(bounds[::2], bounds[1::2], strict=True))}
        rows = int(np.count_nonzero(self._scale[held]))
        model = self._blank.moments
        twin = self._twin(held) if moments.radius is not None and _seems_singular(moments) else None
        moments = dataclasses.replace(
            moments, endogenous=model.endogenous, excluded=model.excluded, twin=twin
        )
        return dataclasses.replace(self._blank, moments=moments, spans=spans, rows=rows)

    def _twin(self, held: Bools) -> Dyadic:
        """Shortened numbers cannot prove columns collinear, so that is one more label from outside."""
        values = self._values[held]
        gram = values.T @ (values * self._scale[held, None])
        return Dyadic(gram[self._left, self._right]).shifted(self.units)


def _seems_singular(moments: Moments) -> bool:
    gram = moments.matrix(0)[:-1, :-1]
    scales = np.where(gram.ints.diagonal() != 0, gram.magnitudes().diagonal() // 2, 0)
    shifts = -scales - scales[:, None]
    scaled = gram.to_float(np.minimum(shifts, 2 - gram.magnitudes()))
    return bool(np.linalg.eigvalsh(scaled)[0] < 1e-9)


def _bytes(bits: int) -> int:
    return (bits + 7) // 8
