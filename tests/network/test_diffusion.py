"""What a node ends up with, against the rows themselves."""

import numpy as np
import pytest

import spsbox
from spsbox import Region, Sums, confidence_region
from spsbox.demo import demo_data
from spsbox.network import PROTOCOLS, TOPOLOGIES, Network, diffuse, paper_scenario
from spsbox.sums.signs import draw_signs
from tests.oracle import rational
from tests.support import ROUNDINGS, fpu, reference_case

CONSENSUS = ("metropolis", "perron")
EXACT = [protocol for protocol in PROTOCOLS if protocol not in CONSENSUS]


def numbers(sums):
    return sums.moments.gram.fractions()


def by_definition(X, y, weights, m, seed):
    rows = rational(np.column_stack([X, y]))
    left, right = np.triu_indices(rows.shape[1])
    signs = draw_signs(seed, "", np.arange(len(y), dtype=np.uint64), m).astype(int).astype(object)
    return (signs.T @ (rows[:, left] * rows[:, right] * rational(weights)[:, None])).ravel().tolist()


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("protocol", EXACT)
def test_complete_diffusion_gives_every_node_the_central_sums(protocol, topology):
    network, X, y, _ = paper_scenario(topology, 31, n=2, seed=3)
    run = diffuse(network, X, y, protocol=protocol, m=10, seed=3)
    central = numbers(Sums.from_data(X, y, m=10, seed=3))
    assert run.complete
    for node in range(31):
        assert numbers(run.sums(node)) == central
        assert run.weights(node).tolist() == [1] * 31


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("case", ["paper2", "epoch"])
def test_complete_diffusion_gives_the_central_box(protocol, case):
    X, y, options = reference_case(case)
    # Links of many lengths, so that consensus agrees within a few hundred rounds.
    jumps = [(node, (node + jump) % len(y)) for node in range(len(y)) for jump in (1, 4, 15, 41)]
    network = Network.from_edges(jumps, len(y))
    if protocol == "tas":
        network = network.spanning_tree()
    run = diffuse(network, X, y, protocol=protocol, signs=options["signs"])
    hull = confidence_region(X, y, **options).box().outer
    for node in 0, len(y) - 1:
        box = Region(run.sums(node), options["q"], norm=options["norm"]).box()
        assert box.status == "converged"
        assert np.all(abs(box.outer - hull) <= 3e-6 * np.diff(hull))


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("topology", ["random", "tree", "clusters"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_after_any_round_the_sums_are_exactly_those_of_the_reported_weights(protocol, topology, loss):
    network, X, y, _ = paper_scenario(topology, 28, n=1, seed=5)
    run = diffuse(network, X, y, protocol=protocol, rounds=0, loss=loss, m=3, seed=5)
    while True:
        for node in range(run.rounds % 3, 28, 3):
            weights, sums = run.weights(node), run.sums(node)
            assert weights.min() >= 0 and weights.max() <= 1
            assert numbers(sums) == by_definition(X, y, weights, 3, 5)
            assert sums.moments.radius is None and sums.rows == np.count_nonzero(weights)
        if run.rounds == (3 if protocol in CONSENSUS else 12) or not run.step():
            break
    assert run.rounds >= 3


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_truncated_box_is_that_of_the_weighted_rows(protocol):
    network, X, y, _ = paper_scenario(size=40, n=2)
    run = diffuse(network, X, y, protocol=protocol, rounds=7, loss=0.1, m=20)
    ours = Region(run.sums(0), 2).box().outer
    theirs = spsbox.confidence_region(X, y, m=20, q=2, weights=run.weights(0)).box().outer
    assert np.isfinite(ours).all() and np.all(abs(ours - theirs) <= 2e-6 * np.diff(theirs))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_weights_and_traffic_depend_on_neither_data_nor_signs(protocol):
    network, X, y, _ = paper_scenario(size=20)
    first = diffuse(network, X, y, protocol=protocol, loss=0.2, m=4)
    other = diffuse(network, 1e9 * X[::-1], y**3, protocol=protocol, loss=0.2, signs=np.ones((20, 3)))
    assert (first.rounds, first.traffic) == (other.rounds, other.traffic)
    assert all(np.array_equal(first.weights(node), other.weights(node)) for node in range(20))


@pytest.mark.parametrize("protocol", ["pf", "mf", "tas", *CONSENSUS])
def test_news_travels_one_link_a_round(protocol):
    path = Network.from_edges([(k, k + 1) for k in range(11)], 12)
    X, y, _ = demo_data(12, 2)
    run = diffuse(path, X, y, protocol=protocol, rounds=3, m=4)
    assert run.weights(5).nonzero()[0].tolist() == [2, 3, 4, 5, 6, 7, 8]
    y[[1, 9]] = 1e30
    assert numbers(diffuse(path, X, y, protocol=protocol, rounds=3, m=4).sums(5)) == numbers(run.sums(5))


def test_each_reception_fails_by_itself_with_the_given_probability():
    everyone = Network.from_positions(np.zeros((60, 1)), 1)
    for protocol in "mf", "tas", "perron":
        run = diffuse(everyone, *demo_data(60, 1)[:2], protocol=protocol, rounds=1, loss=0.3, m=2)
        missed = np.array([run.weights(node) == 0 for node in range(60)])
        assert abs(missed.sum() / (60 * 59) - 0.3) < 0.03
        assert missed.any(axis=0).all() and (missed != missed.T).any()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_models_options_reach_the_sums(protocol):
    network, X, y, _ = paper_scenario("clusters", 14, n=2)
    options = {"m": 6, "seed": -4, "source": "a", "intercept": True, "degree": 2, "names": ["u", "v"]}
    scale = np.arange(14) / 4
    for extra in {}, {"groups": list("aabbccddeeffgg")}, {"signs": np.sign(demo_data(14, 5, 9)[0])}:
        run = diffuse(network, X, y, protocol=protocol, rounds=3, weights=scale, **options, **extra)
        ours, theirs = run.sums(1), Sums.from_data(X, y, weights=scale * run.weights(1), **options, **extra)
        assert numbers(ours) == numbers(theirs)
        assert (ours.names, ours.rows, ours.seed, ours.sources) == (theirs.names, 13, -4, ("a",))


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_extreme_numbers_stay_exact_in_every_rounding_mode(rounding):
    network, X, y, _ = paper_scenario(size=15, n=2)
    X[:4, 0], X[:, 1], y[3:6] = [1e300, -5e-324, 0, 1e-300], 0, [-1.7e308, 0, 3e-310]
    for protocol in PROTOCOLS:
        with fpu(rounding):
            run = diffuse(network, X, y, protocol=protocol, rounds=3, m=3)
            sums, weights = run.sums(2), run.weights(2)
        assert numbers(sums) == by_definition(X, y, weights, 3, 0)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_merge_cannot_count_a_row_twice(protocol):
    halves = Network.from_edges([(0, 2), (2, 4), (1, 3)], 6)
    run = diffuse(halves, *demo_data(6, 1)[:2], protocol=protocol, m=4)
    assert run.complete
    assert (run.sums(0) + run.sums(1) + run.sums(5)).rows == 6
    with pytest.raises(ValueError, match="both sums hold row 0"):
        run.sums(0) + run.sums(4)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("norm", ["plain", "whitened"])
def test_a_node_that_heard_too_little_gets_a_note_and_no_error(protocol, norm):
    network, X, y, _ = paper_scenario("binary", 7)
    statuses = set()
    for seed in range(4):
        for options in {"rounds": 0}, {"loss": 1}:
            sums = diffuse(network, X, y, protocol=protocol, m=4, seed=seed, **options).sums(3)
            for search, whole in (None, [-np.inf, np.inf]), ((-1, 1), [-1, 1]):
                box = Region(sums, 2, norm=norm, search=search).box()
                assert box.notes and (box.status == "empty" or box.outer.tolist() == [whole] * 3)
                statuses.add(box.status)
    assert statuses == {"empty", "converged"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"protocol": "gossip"}, "'gossip'"),
        ({"rounds": -1}, "rounds"),
        ({"rounds": 1.5}, "rounds"),
        ({"loss": 1.01}, "loss"),
        ({"loss": float("nan")}, "loss"),
        ({"network": Network.generate("binary", 3)}, "3 nodes, but there are 7 rows"),
        ({"network": [(0, 1)]}, "Network"),
    ],
)
def test_bad_options_are_named(options, words):
    network, X, y, _ = paper_scenario("binary", 7)
    with pytest.raises(ValueError, match=words):
        diffuse(**{"network": network, "X": X, "y": y} | options)


def test_a_node_out_of_range_is_named():
    run = diffuse(*paper_scenario("binary", 7)[:3])
    for ask in run.sums, run.weights:
        with pytest.raises(ValueError, match="node -1 is out of range"):
            ask(-1)
