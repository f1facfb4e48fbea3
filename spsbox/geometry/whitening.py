"""A matrix T with TᵀHT ≈ I for a Gram matrix H, refined against the exact sums."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsbox.geometry.products import Products
from spsbox.interval.ball import Ball, above
from spsbox.interval.dyadic import BigInts, Dyadic, Floats, Ints, exponent_of, identity
from spsbox.interval.elimination import TooCostly, is_positive_definite, null_space
from spsbox.sums.moments import Moments

USABLE = 0.25  # the distortion below which a whitening can stand for an inverse
_MOST_PASSES = 400  # each gains about 40 bits, and no sum has more than 7,000


class Whitening(NamedTuple):
    factor: Dyadic  # T: a column for each member of `basis`, and a zero row for each other column of H
    distortion: float  # at least ‖TᵀHT − I‖₂, for the true H
    basis: Ints  # the first largest set of independent columns
    null: BigInts  # as columns, the combinations that are zero in every row


def whiten(products: Products, moments: Moments, rows: int) -> Whitening | None:
    """For the unsigned sum of `products`, a block of these moments. None if its rank is in doubt."""
    size = len(products.scales)
    radius = None if moments.radius is None else moments.radius[products.positions]
    null, basis = np.zeros((size, 0), dtype=object), np.arange(size)
    factor, distortion = _first_factor(products, basis)
    if distortion >= 0.5:
        try:
            null, basis = _dependencies(products, moments)
        except TooCostly:
            return None
        if len(basis) == 0:
            return None
        if len(basis) < size:
            factor, distortion = _first_factor(products, basis)
    # Noise can make the midpoint indefinite, and no refinement ends then.
    if radius is not None and not (
        rows >= len(basis)
        and (distortion < 0.5 or is_positive_definite(products.exact(0).ints[np.ix_(basis, basis)]))
    ):
        return None
    factor, distortion = refined(
        factor, distortion, lambda t: products.with_matrices(t, t, 0), products.accuracy
    )
    if not distortion < USABLE:
        return None
    if radius is not None:
        blur = abs(factor).T @ radius @ abs(factor)
        distortion = np.inf if blur.magnitude() > 0 else above(distortion + blur.to_float().sum(axis=1).max())
    return Whitening(factor, distortion, basis, null)


def _dependencies(products: Products, moments: Moments) -> tuple[BigInts, Ints]:
    """The null space, and the basis. A radius alone hides all but a column whose squares sum to zero."""
    size, squares = len(products.scales), products.positions.diagonal()
    if (twin := moments.exact_twin) is not None:
        null, dependent = null_space(twin[products.positions].ints)
    else:
        assert moments.radius is not None
        is_zero = (moments.gram[0][squares].ints == 0) & (moments.radius[squares].ints == 0)
        dependent = np.flatnonzero(is_zero).tolist()
        null = identity(size)[:, dependent]
    return null, np.setdiff1d(np.arange(size), dependent)


def _first_factor(products: Products, basis: Ints) -> tuple[Dyadic, float]:
    factor = Dyadic.zeros(len(products.scales), len(basis))
    factor.ints[basis, range(len(basis))] = 1
    block = products.scaled[0][np.ix_(basis, basis)]
    factor = factor.shifted(-products.scales[:, None]) @ approx_inverse_root(block)
    return factor, products.with_matrices(factor, factor, 0).distance_from_identity()


def refined(
    factor: Dyadic, distortion: float, square: Callable[[Dyadic], Ball], accuracy: float
) -> tuple[Dyadic, float]:
    """Recombine the columns until `square`, a definite form in them, is about I; and a bound on the rest."""
    for _ in range(_MOST_PASSES):
        if distortion <= factor.shape[1] * max(2 * accuracy, 2.0**-49):
            break
        product = square(factor)
        half = product.magnitude() // 2
        factor = (factor @ approx_inverse_root(product.at(2 * half).mid)).shifted(-half)
        distortion = square(factor).distance_from_identity()
    return factor, distortion


def approx_inverse_root(matrix: Floats) -> Dyadic:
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
    return approx_short(np.triu(np.linalg.inv(root).T))


def approx_short(values: Floats, exp: int = 0) -> Dyadic:
    """values × 2^exp, to 60 bits of the largest."""
    shift = 60 - exponent_of(np.abs(values).max(initial=0))
    return Dyadic(np.ldexp(values, shift).astype(np.int64).astype(object), exp - shift)
