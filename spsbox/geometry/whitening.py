"""A matrix T with TᵀA_0T ≈ I, and the least-squares estimate, each refined against the exact sums."""

import numpy as np

from spsbox.geometry.products import Products
from spsbox.interval.dyadic import Dyadic, Floats, Ints, exponent_of
from spsbox.sums.moments import Moments

_MOST_PASSES = 400  # each gains about 40 bits, and no sum has more than 7,000


def first_whitening(products: Products, basis: Ints) -> tuple[Dyadic, float]:
    """T, with a zero row for each parameter outside `basis`, and an upper bound on ‖TᵀA_0T − I‖₂."""
    factor = Dyadic.zeros(len(products.scales), len(basis))
    factor.ints[basis, range(len(basis))] = 1
    block = products.scaled.mid[0][np.ix_(basis, basis)]
    factor = factor.shifted(-products.scales[:, None]) @ _approx_inverse_root(block)
    return factor, products.with_matrices(factor, factor, 0).distance_from_identity()


def refined_whitening(products: Products, factor: Dyadic, distortion: float) -> tuple[Dyadic, float]:
    """For a T whose columns A_0 is definite on."""
    width = factor.shape[1]
    for _ in range(_MOST_PASSES):
        if distortion <= width * max(2 * products.accuracy, 2.0**-49):
            break
        product = products.with_matrices(factor, factor, 0)
        half = product.magnitude() // 2
        factor = (factor @ _approx_inverse_root(product.at(2 * half).mid)).shifted(-half)
        distortion = products.with_matrices(factor, factor, 0).distance_from_identity()
    return factor, distortion


def _approx_inverse_root(matrix: Floats) -> Dyadic:
    """An upper triangular inverse root; of a slightly larger matrix, if this one is nearly singular."""
    lift = 0.0
    while True:
        try:
            root = np.linalg.cholesky(matrix + lift * np.eye(len(matrix)))
            if root.diagonal().min() > 2.0**-24:
                break
        except np.linalg.LinAlgError:
            pass
        lift = max(16 * lift, 2.0**-46)
    return _approx_short(np.triu(np.linalg.inv(root).T))


def _approx_short(values: Floats, exp: int = 0) -> Dyadic:
    """values × 2^exp, to 60 bits of the largest."""
    shift = 60 - exponent_of(np.abs(values).max(initial=0))
    return Dyadic(np.ldexp(values, shift).astype(np.int64).astype(object), exp - shift)


def approach_estimate(moments: Moments, factor: Dyadic, centre: Dyadic, passes: int) -> Dyadic:
    """Move `centre` towards the estimate, until its distance is negligible beside the residuals."""
    matrix = moments.matrix(0)
    gram, moment, square = matrix[:-1, :-1], matrix[:-1, -1], matrix[-1:, -1]
    for _ in range(passes):
        residual = moment - gram @ centre
        error = residual @ factor
        left = square - (moment + residual)[None] @ centre
        if not error.ints.any() or (left.ints.any() and 2 * error.magnitude() < left.magnitude() - 150):
            break
        size = error.magnitude()
        centre = centre + factor @ _approx_short(error.to_float(-size), size)
    return centre
