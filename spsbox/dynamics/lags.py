"""The orders of an ARX model, and the lags that they stand for."""

from __future__ import annotations

from dataclasses import dataclass

from spsbox import checks
from spsbox.text import quoted

MAX_DELAY = 1_000_000


@dataclass(frozen=True)
class Lags:
    """y[t] is a sum of multiples of y[t-1] to y[t-na], and of each input's u[t-nk] to u[t-nk-nb+1]."""

    output: str
    inputs: tuple[str, ...]
    na: int
    nb: tuple[int, ...]  # one for each input
    nk: tuple[int, ...]

    def __post_init__(self) -> None:
        if not self.inputs:
            raise ValueError(
                "an ARX model needs an input: the instruments are made from it. An output alone is not enough"
            )
        if self.output in self.inputs:
            raise ValueError(f"{quoted(self.output)} is the output, so it cannot be an input too")
        checks.whole_number(self.na, "the order na", 0)
        for name, orders, least in (("the order nb", self.nb, 1), ("the delay nk", self.nk, 0)):
            if len(orders) != len(self.inputs):
                raise ValueError(f"{name} has {len(orders)} values, but there are {len(self.inputs)} inputs")
            for order in orders:
                checks.whole_number(order, name, least)
        if max(self.nk) > MAX_DELAY:
            raise ValueError(f"the delay nk is {max(self.nk):,}; the limit is {MAX_DELAY:,}")
        checks.check_size(self.na + sum(self.nb), 2)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Each regressor as (signal, lag), where signal 0 is the output and the inputs follow."""
        delayed = enumerate(zip(self.nb, self.nk, strict=True), 1)
        return [(0, lag) for lag in range(1, self.na + 1)] + [
            (signal, lag) for signal, (nb, nk) in delayed for lag in range(nk, nk + nb)
        ]

    @property
    def reach(self) -> int:
        """The longest lag."""
        return max(lag for _, lag in self.pairs)

    @property
    def names(self) -> tuple[str, ...]:
        signals = (self.output, *self.inputs)
        return tuple(lagged(signals[signal], lag) for signal, lag in self.pairs)


def lagged(name: str, lag: int) -> str:
    return f"{name}[t-{lag}]" if lag else f"{name}[t]"


def unnamed(letter: str, count: int) -> tuple[str, ...]:
    """Names for signals that have none: u for one, u1, u2, ... for several."""
    return tuple(f"{letter}{place + 1 if count > 1 else ''}" for place in range(count))
