"""The table, with the paper's two worked examples, and the wrap-up."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from spsbox.network import wrapup
from spsbox.network.table import Packet, Table


def tag(*nodes):
    return sum(1 << node for node in nodes)


def data(tag):
    """Node k's datum is 1000^k, so a sum shows how often each is in it."""
    return sum(1000**node for node in range(tag.bit_length()) if tag >> node & 1)


def table_of(own, *heard):
    table = Table(tag(own))
    for nodes in heard:
        table.distil(Packet(tag(*nodes)))
    return table


def line(table, number):
    return table.combine(table.tags[number], {number: 1}).value(data)


def matrix(table):
    return np.array([[bool(each >> node & 1) for node in range(12)] for each in table.tags])


def second_example():
    return table_of(1, [3], [6], [2, 7], [4], [5, 7], [2, 5])


def test_the_papers_first_example_distils_8_and_11():
    table = table_of(3, [1], [2, 7], [1, 2, 7, 8, 11])
    assert table.tags == [tag(3), tag(1), tag(2, 7), tag(8, 11)]
    assert line(table, 3) == 1000**8 + 1000**11


def test_a_packet_with_nothing_new_is_discarded():
    assert len(table_of(3, [1], [2, 7], [1, 2, 7], [1, 2, 3, 7], [3]).tags) == 3


def test_the_papers_second_example_aggregates_five_lines_then_starts_from_the_sixth():
    table = second_example()
    assert len(table.tags) == 7
    for nodes, merged in ([1, 2, 3, 4, 6, 7], 5), ([1, 3, 4, 5, 6, 7], 6), ([1, 2, 3, 4, 5, 6], 7):
        packet = table.aggregate()
        assert (packet.tag, packet.value(data)) == (tag(*nodes), data(tag(*nodes)))
        assert table.merged == [True] * merged + [False] * (7 - merged)


def test_the_second_example_wraps_up_completely_with_halves():
    mix = wrapup.wrap_up(matrix(second_example()))
    assert [2 * share for share in shares(mix)] == [2, 2, 2, 1, 2, 1, 1]
    assert mix.weights.tolist() == [0] + [1] * 7 + [0] * 4


def test_a_long_line_of_packets_needs_no_recursion():
    packet = Packet(1)
    for _ in range(5000):
        packet = Packet(1, [(1, packet), (1, Packet(1))])
    assert packet.value(data) == 5001


def shares(mix):
    return [Fraction(times, mix.divisor << mix.bits) for times in mix.multiples]


def assert_exact_and_optimal(tags, mix, slack):
    exact = np.array(shares(mix), dtype=object) @ tags.astype(int).astype(object)
    assert exact.tolist() == [Fraction(weight) for weight in mix.weights]
    assert all(0 <= weight <= 1 for weight in exact)
    columns = tags.T.astype(float)
    limits = np.repeat([1, 0], len(columns))
    best = -linprog(-columns.sum(axis=0), np.vstack([columns, -columns]), limits, bounds=(None, None)).fun
    assert mix.weights.sum() == pytest.approx(best, rel=slack)


def random_tags(seed):
    random = np.random.default_rng(seed)
    tags = random.random((random.integers(2, 45), 36)) < random.uniform(0.1, 0.6)
    return tags[tags.any(axis=1)]


@pytest.mark.parametrize("seed", range(25))
def test_the_wrap_up_is_optimal_and_its_weights_are_exact(seed):
    tags = random_tags(seed)
    mix = wrapup.wrap_up(tags)
    assert_exact_and_optimal(tags, mix, 2e-5)
    assert wrapup.spans_all(tags) == np.array_equal(mix.weights, tags.any(axis=0))


def test_thirds_still_give_weights_of_exactly_one():
    mix = wrapup.wrap_up(~np.eye(4, dtype=bool))
    assert (shares(mix), mix.weights.tolist()) == ([Fraction(1, 3)] * 4, [1] * 4)


@pytest.mark.parametrize("seed", range(8))
def test_a_sloppy_optimum_is_brought_within_bounds(seed, monkeypatch):
    tags = random_tags(seed)
    guess = wrapup._approx_optimum(tags) + np.random.default_rng(seed).normal(0, 1e-6, len(tags))
    monkeypatch.setattr(wrapup, "_approx_optimum", lambda tags: guess)
    assert_exact_and_optimal(tags, wrapup.wrap_up(tags), 1e-2)
