"""Writing a picture to a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from spsbox.store.atomic import atomic_write, check_writable

# No date is written, so that drawing a picture again does not change its file for nothing.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_target(path: str | os.PathLike[str]) -> str:
    """The file's format. Raises now what `save` would raise after the work is done."""
    suffix = Path(path).suffix
    if suffix[1:].lower() not in _METADATA:
        found = f"has the unknown image format {suffix!r}" if suffix else "names no image format"
        raise ValueError(f"{os.fspath(path)!r} {found}; end the name in .png, .svg or .pdf")
    check_writable(path)
    return suffix[1:].lower()


def save(picture: Any, path: str | os.PathLike[str], *, dpi: float = 150) -> None:
    """Write a figure, or the figure of some axes, as PNG, SVG or PDF. A failure leaves an old file intact."""
    image_format = check_target(path)
    figure = next((item for item in np.ravel(np.array(picture, dtype=object)) if item is not None), None)
    while not isinstance(figure, Figure):
        if not hasattr(figure, "figure"):
            raise ValueError(f"only a figure or axes can be saved as a picture, not {type(picture).__name__}")
        figure = figure.figure  # type: ignore[union-attr]
    # Without a salt of its own, an SVG gets random names for its parts.
    with atomic_write(path) as file, matplotlib.rc_context({"svg.hashsalt": "spsbox"}):
        figure.savefig(file, format=image_format, dpi=dpi, metadata=_METADATA[image_format])
