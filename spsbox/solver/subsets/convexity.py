"""In which directions quadrics fail to be convex, and by how much. No proof rests on anything here."""

import numpy as np

from spsbox.interval.dyadic import Floats

_FIRM = 1e-3  # the least curvature that counts, as a share of a form's largest
_SPARE = 0.2  # of the usual curvature, which is added to what convexity needs


def approx_weak_axes(forms: Floats) -> tuple[Floats, int]:
    """Orthonormal columns, and a k such that each form curves up along all but the first k of them."""
    blocks = forms[:, :-1, :-1] / np.abs(forms[:, :-1, :-1]).max(axis=(1, 2), keepdims=True, initial=1e-300)
    axes = np.linalg.eigh(blocks.mean(axis=0))[1]
    turned = axes.T @ blocks @ axes - _FIRM * np.eye(len(axes))
    return axes, next(k for k in range(1, len(axes) + 1) if _are_definite(turned[:, k:, k:]))


def approx_indefinite(forms: Floats) -> int:
    """How many curve down in some direction."""
    return int((np.linalg.eigvalsh(forms[:, :-1, :-1])[:, 0] < -1e-9).sum())


def approx_lacking_curvature(forms: Floats, k: int) -> Floats:
    """For each form, what to add along each of the first k axes to make it strictly convex."""
    weak, mixed, firm = forms[:, :k, :k], forms[:, k:-1, :k], forms[:, k:-1, k:-1]
    ridge = 1e-100 * np.eye(firm.shape[1])
    least = np.linalg.eigvalsh(weak - mixed.transpose(0, 2, 1) @ np.linalg.solve(firm + ridge, mixed))[:, 0]
    spare = _SPARE * max(float(np.median(np.abs(least))), _FIRM)
    return np.clip(spare - least, 0.0, 2.0**40)


def _are_definite(blocks: Floats) -> bool:
    try:
        np.linalg.cholesky(blocks)
    except np.linalg.LinAlgError:
        return False
    return True
