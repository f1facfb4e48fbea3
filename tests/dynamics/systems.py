"""Simulated records, and their rows and membership by definition."""

import numpy as np
from scipy.signal import lfilter

from spsbox.dynamics.lags import Lags
from spsbox.dynamics.record import Plan, Record
from spsbox.tables import Chunk
from tests.oracle import Oracle, _integers, generalised_inverse


def simulate(a, b, rows, seed=0, noise=0.3):
    """y and u, with a delay of one row."""
    rng = np.random.default_rng(seed)
    u = rng.normal(size=rows)
    return lfilter([1], [1, *-np.array(a)], lfilter([0, *b], [1], u) + noise * rng.laplace(size=rows)), u


def unrolled(y, u, na, nb, nk=1, cuts=(), **plan):
    """The Record, its rows, and which of the record's they are."""
    values = np.column_stack([y, u])
    inputs = tuple(f"u{i}" for i in range(1, values.shape[1]))
    lags = Lags("y", inputs, na, (nb,) * len(inputs), (nk,) * len(inputs))
    parts = [(part, ~np.isnan(part).any(axis=1)) for part in np.split(values, cuts)]
    record = Record(Plan(lags, **plan), [Chunk(part[kept], {}, kept) for part, kept in parts])
    chunks = list(record.rows())
    return record, np.vstack([c.values for c in chunks]), np.concatenate([c.kept for c in chunks])


class InstrumentedOracle(Oracle):
    def __init__(self, X, y, instruments, signs, q):
        super().__init__(X, y, signs, q)
        self.weighted = _integers(instruments)[0]
        self.metric = _integers(generalised_inverse(self.weighted.T @ self.weighted))[0]
