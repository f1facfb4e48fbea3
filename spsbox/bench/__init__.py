"""Contraction against grid sampling, on any region."""

from spsbox.bench.comparison import compare
from spsbox.bench.results import Comparison
from spsbox.bench.runs import Run

__all__ = ["Comparison", "Run", "compare"]
