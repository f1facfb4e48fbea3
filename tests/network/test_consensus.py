"""Shortened numbers against consensus in rational arithmetic."""

import numpy as np
import pytest

from spsbox import Region, Sums, confidence_region, load
from spsbox.demo import demo_data
from spsbox.network import Network, diffuse, paper_scenario
from spsbox.sums.signs import wins_ties
from tests.oracle import Oracle, rational


def one_round(run):
    """The matrix of a run's first round; its entries are doubles, exactly."""
    return np.array([run.weights(node) for node in range(run.network.size)])


@pytest.mark.parametrize("protocol", ["metropolis", "perron"])
def test_shares_are_the_textbooks_and_doubly_stochastic(protocol):
    network, X, y, _ = paper_scenario(size=25)
    shares = one_round(diffuse(network, X, y, protocol=protocol, rounds=1, m=2))
    degrees = np.bincount(network.edges.ravel())
    larger = degrees[network.edges].max(axis=1) if protocol == "metropolis" else degrees.max()
    assert shares[*network.edges.T] == pytest.approx(np.ones(len(network.edges)) / (1 + larger), rel=2**-11)
    assert np.array_equal(shares, shares.T) and set(rational(shares).sum(axis=0)) == {1}
    assert np.count_nonzero(shares) == 25 + 2 * len(network.edges)


@pytest.mark.parametrize("protocol", ["metropolis", "perron"])
def test_the_radius_holds_the_exact_sums_and_is_tiny(protocol):
    network, X, y, _ = paper_scenario(size=9, n=2, seed=2)
    X[:, 0] += 1.7e9
    run = diffuse(network, X, y, protocol=protocol, rounds=1, m=5)
    shares = rational(one_round(run))
    own = [Sums.from_data(X[k : k + 1], y[k : k + 1], m=5, first_row=k) for k in range(9)]
    exact = np.array([sums.moments.gram.fractions() for sums in own])
    for _ in range(40):
        exact = shares @ exact
        for node in 0, 8:
            moments = run.sums(node).moments
            errors = abs(np.array(moments.gram.fractions()) - exact[node]).reshape(5, -1)
            radius = 0 if moments.radius is None else np.array(moments.radius.fractions())
            assert np.all(errors <= radius)
        run.step()
    assert errors.any() and np.all(radius * 2**150 < abs(exact).max(axis=0).reshape(5, -1)[0])


def test_long_lossy_runs_report_their_weights():
    network, X, y, _ = paper_scenario(size=20, n=2)
    run = diffuse(network, X, y, protocol="metropolis", rounds=60, loss=0.4, m=5)
    weights = run.weights(3)
    assert weights.min() > 0 and weights.sum() == pytest.approx(1)
    theirs = Sums.from_data(X, y, m=5, weights=weights).moments.gram.to_float()
    assert run.sums(3).moments.gram.to_float() == pytest.approx(theirs, abs=1e-13)


@pytest.mark.parametrize("norm", ["plain", "whitened"])
def test_ties_survive_the_shortening(norm):
    """Three nodes on their own: a quarter of the sign rows are constant over them."""
    network = Network.from_edges([(0, 1), (1, 2), (3, 4)], 5)
    X, y, _ = demo_data(5, 1)
    signs = np.sign(demo_data(5, 19, 1)[0])
    run = diffuse(network, X, y, protocol="metropolis", rounds=30, signs=signs)
    sums = run.sums(0)
    constant = np.where(abs(signs[:3].sum(axis=0)) == 3, signs[0], 0)
    assert sums.moments.radius is not None and {-1, 1} <= set(constant)
    assert sums.moments.constant_signs.tolist() == [1, *constant]
    points = np.linspace(-1, 1, 41)[:, None]
    for q in 1, 5, 10:
        oracle = Oracle(X, y, signs, q, norm, run.weights(0), wins=wins_ties(0, 20))
        assert Region(sums, q, norm=norm).contains(points).tolist() == list(map(oracle.contains, points))


def test_a_row_heard_from_afar_keeps_a_weight_above_zero():
    path = Network.from_edges([(k, k + 1) for k in range(799)], 800)
    run = diffuse(path, *demo_data(800, 1)[:2], protocol="perron", rounds=750, m=2)
    assert run.sums(0).rows == 751


@pytest.mark.parametrize("heard", ["no dummy", "only the dummy", "no baseline"])
def test_a_node_bounds_what_its_rows_fix(heard, tmp_path):
    path = Network.from_edges([(k, k + d) for k in range(120) for d in (1, 2, 3, 4) if k + d < 120], 120)
    rng, far = np.random.default_rng(0), np.arange(120) >= 100
    odd = np.arange(120) % 2 == 1
    dummies = {"no dummy": [far], "only the dummy": [~far], "no baseline": [odd & ~far, ~odd & ~far]}[heard]
    X = np.column_stack([rng.normal(size=120), np.ones(120), *dummies])
    y, signs = X.sum(axis=1) + rng.normal(size=120), rng.choice([-1, 1], (120, 19))
    run = diffuse(path, X, y, protocol="metropolis", rounds=14, signs=signs)
    run.sums(30).save(tmp_path / "node.npz")
    sums, weights = load(tmp_path / "node.npz"), run.weights(30)
    assert sums.moments.radius is not None and not weights[far].any()

    region, exact = Region(sums, 2), confidence_region(X, y, signs=signs, q=2, weights=weights)
    box = region.box()
    assert np.isfinite(box.outer[0]).all() and np.isinf(box.outer[-1]).all()
    assert np.allclose(box.outer, exact.box().outer, rtol=1e-5)
    points = region.estimate + 0.4 * rng.normal(size=(200, X.shape[1]))
    assert 0 < exact.contains(points).sum() < 200
    assert region.contains(points).tolist() == exact.contains(points).tolist()
