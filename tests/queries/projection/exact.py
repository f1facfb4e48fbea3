"""Points of a region over given points of a plane: found in floating point, confirmed by the oracle."""

from itertools import combinations, pairwise

import numpy as np
from scipy.optimize import minimize

from tests.oracle import Oracle, covered, rational


class Lifter:
    """It shares no code with the package."""

    def __init__(self, X, y, pair, *, signs, q, norm="whitened", search=None):
        self.oracle = Oracle(X, y, signs, q, norm=norm, search=search)
        self.pair, self.q, self.n = list(pair), q, X.shape[1]
        self.hidden = [axis for axis in range(self.n) if axis not in pair]
        self.sides = np.broadcast_to((-np.inf, np.inf) if search is None else search, (self.n, 2))
        self.centre = np.linalg.lstsq(X, y)[0]
        rows = np.column_stack([-X, y - X @ self.centre])
        sums = np.einsum("ij,ia,ib->jab", np.column_stack([np.ones(len(y)), signs]), X, rows)
        metric = np.linalg.pinv(X.T @ X) if norm == "whitened" else np.eye(self.n)
        squares = sums.swapaxes(1, 2) @ metric @ sums
        self.forms = (squares[0] - squares[1:]) / np.median(squares[1:, -1, -1])

    def reaches(self, place):
        """Was a point of the region found whose shadow is exactly this place?"""
        lift = np.zeros((self.n + 1, self.n - 1))
        lift[self.hidden, range(self.n - 2)] = 1
        lift[self.pair, -1], lift[-1, -1] = place - self.centre[self.pair], 1
        forms = lift.T @ self.forms @ lift
        sides = self.sides[self.hidden] - self.centre[self.hidden, None]
        point = np.empty(self.n)
        point[self.pair] = place
        for offset in (_between_roots if self.n == 3 else _by_subsets)(forms, sides, self.q):
            point[self.hidden] = np.clip(self.centre[self.hidden] + offset, *self.sides[self.hidden].T)
            if self.oracle.contains(point):
                return True
        return False

    def check_inner(self, shadow, count):
        """Corners of inner boxes, all of which touch the boundary."""
        rng = np.random.default_rng(0)
        for box in shadow.inner[rng.integers(len(shadow.inner), size=count)]:
            corner = box[[0, 1], rng.integers(2, size=2)]
            assert self.reaches(corner), corner

    def check_outer(self, shadow, count):
        """Walk up or down from inner boxes to the shadow's edge, which must be covered."""
        rng = np.random.default_rng(1)
        boxes = np.concatenate([shadow.inner, shadow.boundary])
        height = np.ptp(boxes[:, 1])
        for box in shadow.inner[rng.integers(len(shadow.inner), size=count)]:
            side = rng.integers(2)
            place, stride = np.array([box[0].mean(), box[1, side]]), (side - 0.5) * height / 8
            for _ in range(10):
                if self.reaches(np.add(place, [0, stride])):
                    place[1] += stride
                stride /= 2
            assert covered(boxes, place), place

    def extreme_point(self, direction):
        """A rational point of a star-shaped region that lies about as far as any along a direction."""
        w = np.zeros(self.n)
        w[self.pair] = direction
        inverses = np.linalg.inv(self.forms[:, :-1, :-1])
        middles = -(inverses @ self.forms[:, :-1, -1:])[..., 0]
        depths = -(middles * self.forms[:, -1, :-1]).sum(axis=1) - self.forms[:, -1, -1]
        supports = middles @ w + np.sqrt(depths * (inverses @ w @ w))
        members = self.forms[np.argsort(-supports)[: self.q]]
        found = minimize(
            lambda d: -w @ d,
            np.zeros(self.n),
            constraints={"type": "ineq", "fun": lambda d: -_values(members, d)},
        )
        return self.oracle.last_inside(rational(self.centre), self.centre + 1.5 * found.x, steps=14)


def _values(forms, offset):
    z = np.append(offset, 1)
    return forms @ z @ z


def _between_roots(forms, sides, q):
    """With one hidden parameter, the count of quadrics that hold changes only at their roots."""
    a, b, c = forms[:, 0, 0], forms[:, 0, 1], forms[:, 1, 1]
    real = (b * b > a * c) & (np.abs(a) > 1e-9 * np.abs(a).max())
    roots = (-b[real] + np.sqrt((b * b - a * c)[real]) * [[-1], [1]]) / a[real]
    straight = ~real & (b != 0)
    roots = np.append(roots, -c[straight] / (2 * b[straight]))
    ends = np.sort(np.clip(np.append(roots, [-1e3, 1e3]), *sides[0]))
    middles = np.array([(lo + hi) / 2 for lo, hi in pairwise(ends)])[:, None]
    return middles[((a * middles + 2 * b) * middles + c < 0).sum(axis=1) >= q]


def _by_subsets(forms, sides, q):
    """Minimise the largest of q convex quadrics, for the subsets of the most promising ones."""
    least = [_values(form, -np.linalg.lstsq(form[:-1, :-1], form[:-1, -1])[0]) for form in forms]
    promising = [j for j in np.argsort(least) if least[j] < 0][: q + 4]
    curvatures = np.abs(forms).mean(axis=0).diagonal()[:-1]
    scales = np.append(np.where(curvatures > 0, curvatures, 1) ** -0.5, 1)
    for subset in sorted(combinations(range(len(promising)), q), key=sum):
        members = forms[np.array(promising)[list(subset)]] * np.outer(scales, scales)
        found = minimize(
            lambda x: x[-1],
            np.append(np.zeros(len(sides)), members[:, -1, -1].max()),
            bounds=[*(sides / scales[:-1, None]), (-10, None)],
            constraints={"type": "ineq", "fun": lambda x, members=members: x[-1] - _values(members, x[:-1])},
            tol=1e-10,
        )
        if found.fun < 0:
            yield found.x[:-1] * scales[:-1]
