"""A certificate's file."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from fractions import Fraction

from spsbox import verify
from spsbox.geometry.frame import Point
from spsbox.interval.dyadic import Floats, exact, round_nearest
from spsbox.notes import Kind, Note
from spsbox.queries import reasons
from spsbox.queries.certificate.data import data_entry, model_entries
from spsbox.queries.certificate.proofs import Prover, constraint_rows
from spsbox.queries.certificate.spelling import json_text, spelled
from spsbox.queries.hull.ranges import Ranges
from spsbox.store.atomic import atomic_write, check_writable
from spsbox.sums.sums import Sums


class Certificate:
    """Made before the search, so that one that cannot be written costs no time."""

    def __init__(self, path: str | os.PathLike[str], sums: Sums) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"certificate must be the path of a file to write, not {path!r}")
        if sums.moments.radius is not None:
            raise ValueError("a certificate needs exact sums, but consensus has rounded these")
        if sums.moments.width > verify.MOST_COLUMNS or sums.m > verify.MOST_M:
            raise ValueError(
                f"a certificate is limited to {verify.MOST_COLUMNS} columns and m = {verify.MOST_M:,}"
            )
        check_writable(path)
        self._path, self._sums = path, sums

    def write(
        self,
        extents: Sequence[Ranges],
        divisors: Sequence[int],
        labels: Sequence[str],
        outer: Floats,
        attained: Floats,
    ) -> tuple[Note, ...]:
        """The extents' directions, in order, each over its divisor. Returns notes on the file."""
        provers = [Prover(extent) for extent in extents]
        rows = [
            (e, p, index) for e, p in zip(extents, provers, strict=True) for index in range(len(e.faces) // 2)
        ]
        claims, reached = outer.tolist(), attained.tolist()
        directions, proofs, lacking = [], [], []
        for row, (extent, prover, index) in enumerate(rows):
            directions.append([_short(w) for w in Point(extent.directions[index], divisors[row]).fractions()])
            known = len(prover.uncertified)
            if extent.is_empty:
                proofs.append(prover.prove_empty(index, divisors[row]))
            else:
                proofs.append(prover.prove_range(index, divisors[row], claims[row], reached[row]))
            for face in prover.uncertified[known:]:
                end = f"the {'lower' if face.sign < 0 else 'upper'} bound of {labels[row]}"
                lacking.append("that the region is empty" if extent.is_empty else end)

        model, norms = extents[0].model, {extent.model.norm.name for extent in extents}
        equalities, inequalities = constraint_rows(extents[0].domain)
        entries = {
            "format": "spsbox certificate",
            "version": 1,
            "outer": _claims(claims),
            "attained": _claims(reached),
            "directions": directions,
            **model_entries(self._sums),
            "q": model.q,
            "norm": "focused" if "focused" in norms else model.norm.name,
            "equalities": [[spelled(entry) for entry in row] for row in equalities],
            "inequalities": [[spelled(entry) for entry in row] for row in inequalities],
            "flats": sorted({vector for prover in provers for vector in prover.flats()}),
            "data": data_entry(self._sums),
        }
        lines = [f'"{key}":{json_text(value)}' for key, value in entries.items()]
        text = "{" + ",\n".join([*lines, '"proofs":[\n' + ",\n".join(proofs) + "]"]) + "}\n"
        with atomic_write(self._path) as file:
            file.write(text.encode())
        return self._notes(lacking, len(text))

    def _notes(self, lacking: list[str], size: int) -> tuple[Note, ...]:
        holds = "the rows, so whoever gets it sees the data"
        if self._sums.row_copy is None:
            holds = "the sums but not the rows, so the checker takes the sums on trust"
        texts = [f"Wrote the certificate {os.fspath(self._path)}. It holds {holds}."]
        if lacking:
            texts.append(
                f"The certificate has no proof of {reasons.listed(lacking)}. That is guaranteed all the "
                "same, by a method that writes none; the checker will list it as uncertified."
            )
        if size > verify.MOST_BYTES:
            texts.append(f"The certificate is past the checker's limit of {verify.MOST_BYTES:,} bytes.")
        return tuple(Note(Kind.MEANING, text) for text in texts)


def _claims(rows: list[list[float]]) -> list[list[float | None]]:
    return [[value if math.isfinite(value) else None for value in row] for row in rows]


def _short(value: Fraction) -> int | float | str:
    """A double as a decimal, which the checker then prints."""
    if value.denominator == 1 and abs(value) < 2**53:
        return int(value)
    double = round_nearest(value)
    return double if math.isfinite(double) and exact(double) == value else spelled(value)
