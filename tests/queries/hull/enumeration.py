"""A face of the hull by trying the sets of q sign rows in turn, with SciPy. It shares no code with spsbox.

It needs convex quadrics, and works in floating point: trust it to 1e-6 of the hull's width.
"""

import mpmath
import numpy as np
from scipy.optimize import minimize


def _orthonormalised(X):
    """Q and R⁻¹ of X = QR, with enough digits for raw powers."""
    if np.linalg.cond(X / np.abs(X).max(axis=0)) < 1e6:
        basis, triangle = np.linalg.qr(X)
        return basis, np.linalg.inv(triangle)
    with mpmath.workdps(60):
        rows = mpmath.matrix(X.tolist())
        inverse = mpmath.cholesky(rows.T * rows).T ** -1
        return np.array((rows * inverse).tolist(), dtype=float), np.array(inverse.tolist(), dtype=float)


class Enumeration:
    """In z = R(p − p̂)/σ, sign row j ranks above row 0 where zᵀP_j z + 2 l_jᵀz ≤ k_j."""

    def __init__(self, X, y, signs, q, norm):
        basis, inverse = _orthonormalised(X)
        residuals = y - basis @ (basis.T @ y)
        self.q, self.estimate, self.to_parameters = q, inverse @ (basis.T @ y), inverse * residuals.std()
        metric = np.eye(X.shape[1]) if norm == "whitened" else np.linalg.inv(inverse.T @ inverse) / len(y)
        slopes = np.array([basis.T @ (row[:, None] * basis) for row in signs.T])
        sums = signs.T @ (basis * (residuals / residuals.std())[:, None])
        self.P = metric - slopes @ metric @ slopes
        self.l = np.einsum("jab,jb->ja", slopes, sums @ metric)
        self.k = (sums @ metric * sums).sum(axis=1)
        assert np.linalg.eigvalsh(self.P).min() > -1e-9

    def side(self, axis):
        row = self.to_parameters[axis]
        length = np.linalg.norm(row)
        return self.estimate[axis] + length * np.array([-self._most(-row / length), self._most(row / length)])

    def _most(self, w):
        """Depth first. A set reaches no farther than any part of it, so a short part ends its branch."""
        best = 0.0

        def extend(chosen, candidates):
            nonlocal best
            reaches = sorted(((self._reach([*chosen, j], w), j) for j in candidates), reverse=True)
            missing = self.q - len(chosen) - 1
            for place in range(missing, len(reaches)):
                reach, j = reaches[place]
                if reach <= best:
                    return
                if missing:
                    extend([*chosen, j], [other for _, other in reaches[:place]])
                else:
                    best = reach

        extend([], range(len(self.k)))
        return best

    def _reach(self, rows, w):
        """The most wᵀz where all these rows rank above: by duality, the least over their weighted sums."""
        P, l, k = self.P[rows], self.l[rows], self.k[rows]  # noqa: E741

        def support(weights):
            # The ridge stands in for infinity on a cylinder.
            inverse = np.linalg.inv(np.tensordot(weights, P, 1) + 1e-12 * np.eye(len(w)))
            centre, step = -inverse @ (weights @ l), inverse @ w
            length = np.sqrt((weights @ k - weights @ l @ centre) / (w @ step))
            z = centre + length * step
            return np.log(w @ z), -(z @ P @ z + 2 * l @ z - k) / (2 * length * (w @ z))

        start = np.full(len(rows), 1 / len(rows))
        if len(rows) == 1:
            return np.exp(support(start)[0])
        total = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
        options = {"bounds": [(1e-10, 1)] * len(rows), "constraints": total, "tol": 1e-13}
        return np.exp(minimize(support, start, jac=True, method="SLSQP", **options).fun)
