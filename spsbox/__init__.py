"""Guaranteed boxes around exact Sign-Perturbed Sums (SPS) confidence regions."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Bounds",
    "Box",
    "InputWarning",
    "Intervals",
    "Paving",
    "Region",
    "Sums",
    "Test",
    "arx",
    "confidence_region",
    "from_formula",
    "load",
]

if TYPE_CHECKING:
    from spsbox.notes import InputWarning
    from spsbox.region.arx import arx
    from spsbox.region.files import load
    from spsbox.region.from_formula import from_formula
    from spsbox.region.region import Region, confidence_region
    from spsbox.region.results import Bounds, Box, Intervals, Paving, Test
    from spsbox.sums.sums import Sums

# Names load on first use, so that the command's help needs no numerical library.
_HOMES = {
    "Bounds": "region.results",
    "Box": "region.results",
    "InputWarning": "notes",
    "Intervals": "region.results",
    "Test": "region.results",
    "Paving": "region.results",
    "Region": "region.region",
    "Sums": "sums.sums",
    "arx": "region.arx",
    "confidence_region": "region.region",
    "from_formula": "region.from_formula",
    "load": "region.files",
}
_SUBPACKAGES = ("bench", "network", "plot")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"spsbox.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return importlib.import_module(f"spsbox.{name}")
    raise AttributeError(f"module 'spsbox' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
