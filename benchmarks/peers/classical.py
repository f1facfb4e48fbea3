"""The usual 95% intervals for one coefficient: Student's t, HC3 and the wild bootstrap."""

import numpy as np
from scipy import stats

from spsbox.interval.dyadic import Floats, Ints

_DRAWS = 399


class Fit:
    """Least squares, for coefficient `axis`. `groups` numbers the clusters; without it each row is one."""

    def __init__(self, X: Floats, y: Floats, axis: int, groups: Ints | None = None) -> None:
        self._basis, triangle = np.linalg.qr(X)
        self._weights = self._basis @ np.linalg.inv(triangle)[axis]  # the estimate is weights @ y
        self._residuals = y - self._basis @ (self._basis.T @ y)
        self._spare, self._groups = len(y) - X.shape[1], groups
        self.estimate = float(self._weights @ y)

    def t(self) -> Floats:
        error = np.linalg.norm(self._residuals) * np.linalg.norm(self._weights) / np.sqrt(self._spare)
        return self._around(error, self._spare)

    def hc3(self) -> Floats:
        """From how far the estimate moves when a row, or a whole group, is left out."""
        if self._groups is None:
            moves = self._weights * self._residuals / (1 - (self._basis**2).sum(axis=1))
            return self._around(np.linalg.norm(moves), self._spare)
        moves = []
        for rows in self._members():
            basis = self._basis[rows]
            left_out = np.linalg.solve(np.eye(len(basis)) - basis @ basis.T, self._residuals[rows])
            moves.append(self._weights[rows] @ left_out)
        return self._around(np.linalg.norm(moves), len(moves) - 1)

    def wild(self, random: np.random.RandomState) -> Floats:
        """The values that a bootstrap-t test accepts, with the null imposed and a random sign a group."""
        members = self._members()
        signs = random.choice([-1.0, 1.0], (_DRAWS, len(members))) @ members
        # The null's residuals are e + shift × direction, so each draw's scores are linear in the shift.
        direction = self._weights / (self._weights @ self._weights)
        draws = signs * np.array([self._residuals, direction])[:, None]
        moves = draws @ self._weights
        scores = ((draws - draws @ self._basis @ self._basis.T) * self._weights) @ members.T
        error = np.linalg.norm(members @ (self._weights * self._residuals))

        def accepts(shift: float) -> bool:
            drawn = abs(moves[0] + shift * moves[1]) / np.linalg.norm(scores[0] + shift * scores[1], axis=1)
            return 1 + np.count_nonzero(drawn >= abs(shift) / error * (1 - 1e-9)) > 0.05 * (_DRAWS + 1)

        def reach(side: int) -> float:
            near, far = 0.0, side * error
            while accepts(far):
                if abs(far) > 1e6 * error:
                    return side * np.inf
                near, far = far, 2 * far
            for _ in range(12):
                middle = (near + far) / 2
                near, far = (middle, far) if accepts(middle) else (near, middle)
            return (near + far) / 2

        return self.estimate - np.array([reach(1), reach(-1)])

    def _members(self) -> np.ndarray:
        groups = np.arange(len(self._weights)) if self._groups is None else self._groups
        return groups == np.unique(groups)[:, None]

    def _around(self, error: float, freedom: int) -> Floats:
        return self.estimate + stats.t.ppf(0.975, freedom) * error * np.array([-1, 1])
