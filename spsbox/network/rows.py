"""The nodes' rows, the fixed-point format in which their sums travel, and the way back to `Sums`."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from spsbox import checks
from spsbox.interval.dyadic import BigInts, Dyadic, Floats, Ints
from spsbox.network.formulas import row_scalars, sum_scalars
from spsbox.sums.moments import Moments
from spsbox.sums.signs import draw_signs, group_counters
from spsbox.sums.sums import Sums

WEIGHT_BITS = 52  # the wrap-up's weights are multiples of 2^−52, so each is a double


class Rows:
    """Row k belongs to node k. A protocol may ask only for rows that the asking node owns or was sent.

    The nodes share one format, like a word size: for each product z_a z_b, a unit and a number of bits.
    """

    def __init__(self, X: Any, y: Any, **options: Any) -> None:
        # This checks the input and fixes names, m and seed. Its numbers are replaced in `as_sums`.
        self._blank = Sums.from_data(X, y, **options)
        regressors = self._blank.terms.regressors(X)
        self.count, self.n = regressors.shape
        self.m, self.seed = self._blank.m, self._blank.seed
        self.signs = self._signs(options["signs"], options["groups"])

        weighted, grouped = options["weights"] is not None, options["groups"] is not None
        scale = Dyadic.of(checks.finite(options["weights"], "weights").ravel() if weighted else [1.0])
        columns = [Dyadic.of(column) for column in (*regressors.T, checks.finite(y, "y").ravel())]
        self._scale = np.broadcast_to(scale.ints, self.count)
        self._values = np.column_stack([column.ints for column in columns])
        self._left, self._right = np.triu_indices(self.n + 1)
        units = np.array([column.exp for column in columns])
        bits = np.array([column.magnitude() for column in columns]) - units
        self.units = units[self._left] + units[self._right] + scale.exp
        self.bits = bits[self._left] + bits[self._right] + scale.magnitude() - scale.exp
        self.informative = (self._scale != 0) & (self._values[:, :-1] != 0).any(axis=1)

        self.row_scalars, self.sum_scalars = row_scalars(self.n), sum_scalars(self.n, self.m)
        self.id_bytes = _bytes((self.count - 1).bit_length())
        # Drawn signs follow from the node's number; signs that were given must travel with the row.
        given_signs = _bytes(self.m - 1) if options["signs"] is not None else 0
        self.row_bytes = 8 * (self.row_scalars + weighted + grouped) + self.id_bytes + given_signs
        sum_bits = self.bits + self.count.bit_length() + 1
        self.sum_bytes = _bytes(self.m * int(sum_bits.sum())) + _bytes(self.count)
        self._field = _bytes(int(sum_bits.max()) + WEIGHT_BITS)
        self._half = 1 << (8 * self._field - 1)
        self._bias = int.from_bytes(self._fields([0]) * (self.m * len(self.bits)), "little")

    def _signs(self, table: Any, groups: Any) -> np.ndarray:
        if table is not None:
            return np.column_stack([np.ones(self.count), checks.as_floats(table, "signs")]).astype(np.int8)
        counters, source = np.arange(self.count, dtype=np.uint64), self._blank.sources[0]
        if groups is not None:
            labels = np.asarray(groups.to_numpy() if hasattr(groups, "to_numpy") else groups)
            counters, source = group_counters(labels.ravel()), ""
        return draw_signs(self.seed, source, counters, self.m).astype(np.int8)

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
        return dataclasses.replace(self._blank, moments=moments, spans=spans, rows=rows)


def _bytes(bits: int) -> int:
    return (bits + 7) // 8
