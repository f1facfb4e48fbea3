"""What must hold among a loaded object's fields, beyond their types."""

import itertools

import numpy as np

from spsbox.sps import checks
from spsbox.sps.moments import packed_positions
from spsbox.sps.results import Paving, Result
from spsbox.sps.sums import Sums


def check_level(m: int, q: int, norm: str) -> None:
    checks.check_size(1, m)
    checks.choose_m_q(None, m, q)
    if norm not in checks.NORMS:
        raise ValueError(f"the norm {norm[:40]!r} is unknown")


def check_sums(sums: Sums) -> None:
    moments, n = sums._moments, len(sums.names)
    entries = (n + 1) * (n + 2) // 2
    if moments.gram.shape[1:] != (entries,) or moments.m < 2:
        raise ValueError(f"the sums have shape {moments.gram.shape}, which does not fit {n} parameters")
    checks.check_size(n, moments.m)
    if moments.constant is not None and moments.constant.shape != (moments.m,):
        raise ValueError("the record of constant signs does not fit m")
    if moments.radius is None:
        squares = moments.gram.ints[:, np.diagonal(packed_positions(n))]
        if np.any(abs(squares) > squares[0]):
            raise ValueError("a signed sum of squares exceeds the unsigned one, which no data can give")
    elif moments.radius.shape != (entries,) or np.any(moments.radius.ints < 0):
        raise ValueError("the sums' error bounds are negative or do not fit the sums")
    covered = 0
    for ranges in sums._spans.values():
        edges = [0, *itertools.chain.from_iterable(ranges)]
        if edges != sorted(edges):
            raise ValueError("the ranges of rows overlap or are out of order")
        covered += sum(stop - start for start, stop in ranges)
    if not 0 <= sums.rows <= covered:
        raise ValueError("the count of rows does not fit the ranges of rows")


def check_result(result: Result) -> None:
    check_level(result.m, result.q, result.norm)
    n = len(result.names)
    shapes: dict[str, tuple[int, ...]] = {"estimate": (n,), "origin": (n,), "transform": (n, n)}
    for name, value in vars(result).items():
        if not isinstance(value, np.ndarray):
            continue
        if isinstance(result, Paving) and name in ("inner", "boundary"):
            fits = value.shape[1:] == (n, 2) and bool(np.all(value[..., 0] <= value[..., 1]))
        elif name in ("outer", "attained", "inner", "at_search"):
            fits = value.shape == (n, 2)
        else:
            fits = value.shape == shapes.get(name, value.shape)
        if not fits:
            raise ValueError(f"{name} is reversed or does not fit the {n} names")
    if result.rows < 0:
        raise ValueError("the count of rows is negative")
    if isinstance(result, Paving):
        if (result.origin is None) != (result.transform is None):
            raise ValueError("the frame lacks its origin or its transform")
        if result.projection is not None and min(result.projection) < 0:
            raise ValueError("the projection names no parameter")
        if not 0 <= result.volume[0] <= result.volume[1]:
            raise ValueError("the volume's bounds are negative or reversed")
