"""What a caller hands in, as two objects that travel whole through chunks, Dask and networks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Data:
    """Everything that has a value for each row, unchecked: arrays, frames or Dask collections."""

    X: Any
    y: Any
    signs: Any = None
    weights: Any = None
    groups: Any = None
    instruments: Any = None

    def __post_init__(self) -> None:
        for name in ("X", "y"):
            if getattr(self, name) is None:
                raise ValueError(f"{name} must have a value for each row, but is None")

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def map(self, change: Callable[[Any], Any]) -> Data:
        return Data(**{name: change(value) for name, value in self.given().items()})


@dataclass(frozen=True, eq=False)
class Options:
    """The other arguments of `Sums.from_data`, unchecked."""

    m: int | None = None
    seed: int = 0
    source: str = ""
    first_row: int = 0
    intercept: bool = False
    degree: int = 1
    names: Sequence[str] | None = None
    endogenous: Any = None
    balanced: bool = False
