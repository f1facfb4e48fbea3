import numpy as np
import pytest

from spsbox import Sums
from spsbox.sums.signs import draw_signs, group_counters, wins_ties
from tests.support import linear_data

X, Y = linear_data(0, 40, 2)
ROWS = np.arange(4000, dtype=np.uint64)


def numbers(sums):
    return sums.moments.gram.fractions()


def bits(signs):
    return "".join("+" if sign > 0 else "-" for sign in signs)


def test_the_signs_of_a_seed_never_change():
    assert bits(draw_signs(0, "", ROWS[:1], 24)[0]) == "++--+---+-++-+-+-+-+---+"
    assert bits(draw_signs(-7, "é", ROWS[-1:], 200)[0, -24:]) == "+-+--++---+++++++++-++--"
    assert bits(wins_ties(0, 25)) == "--+--+++-++----------+--"
    assert group_counters(np.array(["north", "7"]))[0].tolist() == [16049392594106594873, 7]


def test_signs_look_independent_across_rows_columns_seeds_and_sources():
    tables = [draw_signs(*key, ROWS, 130)[:, 1:] for key in ((0, ""), (1, ""), (0, "a"))]
    signs = np.column_stack([np.ones(len(ROWS)), *tables, np.roll(tables[0], 1, axis=0)])
    scores = (signs.T @ signs)[np.triu_indices(signs.shape[1], 1)] / np.sqrt(len(ROWS))
    assert np.abs(scores).max() < 5.5 and abs(scores.std() - 1) < 0.01


def test_a_sign_does_not_depend_on_m():
    assert np.array_equal(draw_signs(3, "a", ROWS[:9], 200)[:, :10], draw_signs(3, "a", ROWS[:9], 10))


def test_chunks_merge_to_the_same_bits_in_any_order():
    parts = [Sums.from_data(X[a:b], Y[a:b], first_row=a) for a, b in ((25, 40), (0, 1), (1, 25))]
    assert numbers(sum(parts)) == numbers(Sums.from_data(X, Y))
    assert sum(parts).rows == 40


def test_sources_merge_with_their_own_signs():
    merged = Sums.from_data(X[:9], Y[:9], source="a") + Sums.from_data(X[9:], Y[9:], source="b")
    signs = np.vstack([draw_signs(0, "a", ROWS[:9], 100), draw_signs(0, "b", ROWS[:31], 100)])
    assert numbers(merged) == numbers(Sums.from_data(X, Y, signs=signs[:, 1:]))
    assert merged.sources == ("a", "b")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "a"}, "row 0 of source 'a'"),
        ({"source": "a", "first_row": 39}, "row 39"),
        ({"m": 50}, "differ in m"),
        ({"seed": 1}, "seed"),
        ({"names": ["u", "v"]}, "columns"),
        ({"groups": ROWS[:40]}, "groups"),
    ],
)
def test_merges_that_would_void_the_level_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Sums.from_data(X, Y, source="a") + Sums.from_data(X, Y, **options)


def test_a_weight_of_two_is_a_repeated_row_in_one_group():
    twice = Sums.from_data(np.tile(X, (2, 1)), np.tile(Y, 2), groups=np.tile(np.arange(40), 2))
    assert numbers(twice) == numbers(Sums.from_data(X, Y, weights=np.full(40, 2)))


def test_a_group_is_the_same_however_its_label_is_spelled():
    spellings = [
        np.array([7, -1]),
        np.array([7.0, -1.0]),
        np.array([" 7", "-1.00"]),
        np.array([7, "-1"], object),
    ]
    assert len({tuple(group_counters(labels)[0]) for labels in spellings}) == 1
