"""What a region adds to its sums."""

from dataclasses import dataclass

from spsbox.interval.dyadic import Dyadic, Floats


@dataclass(frozen=True, eq=False)
class Settings:
    q: int
    norm: str
    search: Floats | None = None
    constraints: str | None = None
    focus: Dyadic | None = None  # under the focused norm: the directions, each to any scale
    weight: float | None = None  # and ε
