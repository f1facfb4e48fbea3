"""Whether the residuals are noise, or only what rounding the data to doubles left."""

import numpy as np

from spsbox.interval.dyadic import Dyadic, Floats
from spsbox.notes import Kind, Note
from spsbox.sums.moments import Moments

_ROUNDING_BITS = 51  # residuals within a few units in the terms' last place
_CANCELLING_BITS = 40

_NEARLY_COLLINEAR = Note(
    Kind.COLLINEAR,
    "The estimate's terms are over 10^12 times the response, and cancel: some columns are collinear except "
    "for their last digits, so their bounds rest on rounding errors. Drop one of them, or centre them.",
)
_ONLY_ROUNDING = Note(
    Kind.DATA,
    "The residuals are only rounding: the rows fit the model to the 16 digits that a double holds. The "
    "region describes those rounding errors, so a point that fits the numbers as written can lie outside it.",
)


def on_rounding(moments: Moments, estimate: Floats) -> tuple[Note, ...]:
    """Compares, exactly, the estimate's sum of squared residuals with the squares of the model's terms."""
    if moments.radius is not None or not np.isfinite(estimate).all():
        return ()
    gram = moments.matrix(0)
    w = Dyadic.of(np.concatenate([estimate, np.zeros(moments.excluded), [-1.0]]))
    residuals = (w[None] @ (gram @ w)).fractions()[0]
    squares = ((w * w)[None] @ gram[np.diag_indices(moments.width)]).fractions()[0]
    if squares > gram[-1, -1:].fractions()[0] * 4**_CANCELLING_BITS:
        return (_NEARLY_COLLINEAR,)
    return (_ONLY_ROUNDING,) if 0 < residuals * 4**_ROUNDING_BITS <= squares else ()
