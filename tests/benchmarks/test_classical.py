import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks.peers.classical import Fit
from tests.support import linear_data

X, y = linear_data(0, 24, 3)
GROUPS = np.arange(24) // 3


def test_t_and_hc3_are_statsmodels():
    fit, model = Fit(X, y, 1), sm.OLS(y, X)
    assert fit.t() == pytest.approx(model.fit().conf_int()[1])
    assert fit.hc3() == pytest.approx(model.fit(cov_type="HC3", use_t=True).conf_int()[1])


def test_hc3_with_groups_leaves_out_each_group():
    fit = Fit(X, y, 1, GROUPS)
    others = np.array([np.linalg.lstsq(X[g != GROUPS], y[g != GROUPS])[0][1] for g in range(8)])
    assert np.ptp(fit.hc3()) / 2 == pytest.approx(
        stats.t.ppf(0.975, 7) * np.linalg.norm(others - fit.estimate)
    )


def test_the_wild_interval_ends_where_a_plain_bootstrap_starts_to_reject():
    signs = np.random.RandomState(0).choice([-1.0, 1.0], (399, 8))[:, GROUPS]

    def statistic(response, value):
        weights = np.linalg.pinv(X)
        residuals = response - X @ weights @ response
        return abs(weights[1] @ response - value) / np.linalg.norm(
            np.bincount(GROUPS, weights[1] * residuals)
        )

    def p_value(value):
        rest, others = y - value * X[:, 1], X[:, [0, 2]]
        residuals = rest - others @ np.linalg.lstsq(others, rest)[0]
        drawn = np.array([statistic(y - residuals + row * residuals, value) for row in signs])
        return (1 + (drawn >= statistic(y, value) - 1e-9).sum()) / 400

    ends = Fit(X, y, 1, GROUPS).wild(np.random.RandomState(0))
    step = 1e-3 * np.ptp(ends) * np.array([-1, 1])
    assert min(map(p_value, ends - step)) > 0.05 >= max(map(p_value, ends + step))
