"""A comparison as users get it: its runs, with their tables and their picture."""

from dataclasses import dataclass
from typing import Any

from spsbox.bench.report import as_text
from spsbox.bench.runs import Runs


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(Runs):
    """The runs, by method and then from quick to slow, and what their errors are measured against."""

    def summary(self, with_notes: bool = True) -> str:
        """The runs as tables."""
        return as_text(self, with_notes)

    def __repr__(self) -> str:
        return self.summary()

    def plot(self, axes: Any = None) -> Any:
        """Draw the faces' and the volume's error against time on two matplotlib axes, and return them."""
        from spsbox.bench.picture import draw

        return draw(self, axes)
