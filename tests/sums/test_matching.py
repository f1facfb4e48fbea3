import numpy as np
import pytest

import spsbox
from spsbox import InputWarning
from spsbox.plot.subjects import check_truth
from spsbox.sums import matching
from spsbox.sums.terms import Terms
from tests.support import linear_data

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")
pytestmark = pytest.mark.filterwarnings("error")

VALUES, Y = linear_data(0, 30, 2)
X = pd.DataFrame(VALUES, columns=["a", "b"])
NAMES, TERMS = ("intercept", "a", "b"), Terms(("a", "b"), True)
CONTAINERS = [
    dict,
    pd.Series,
    lambda items: pd.DataFrame([items]),
    lambda items: pl.DataFrame([items]).lazy(),
    lambda items: [items],
    lambda items: [pd.Series(items)],
    lambda items: pd.DataFrame([items]).to_records(index=False),
]


@pytest.mark.parametrize("container", CONTAINERS)
def test_labels_are_matched_by_name(container):
    assert matching.points(container({"b": 3, "z": 9, "intercept": 1, "a": 2}), NAMES).rows.tolist() == [
        [1, 2, 3]
    ]
    assert matching.directions(container({"b": -1, "a": 1}), NAMES).rows.tolist() == [[0, 1, -1]]
    assert matching.new_rows(container({"b": 3, "z": "text", "a": 2}), TERMS).rows.tolist() == [[1, 2, 3]]
    with pytest.raises(ValueError, match="lack column 'intercept'"):
        matching.points(container({"a": 2, "b": 3, "const": 1}), NAMES)
    with pytest.raises(ValueError, match="names 'c'"):
        matching.directions(container({"a": 2, "c": 3}), NAMES)
    with pytest.raises(ValueError, match="lack column 'a'"):
        matching.new_rows(container({"b": 3, "c": 1}), TERMS)


def test_the_region_matches_by_name_everywhere():
    region = spsbox.confidence_region(X, Y, intercept=True, m=20)
    estimate = pd.Series(region.estimate, index=region.names)
    assert region.contains(estimate[::-1]) is True and not region.contains(estimate[::-1].to_numpy())
    assert region.bounds({"a": 1}).estimate == estimate["a"]
    assert region.predict(pd.Series({"b": 1.0, "a": 8.0})).estimate == region.predict([8, 1]).estimate
    assert np.array_equal(check_truth(estimate[::-1], region.names), region.estimate)


def test_labels_that_only_count_go_by_position():
    assert matching.points(pd.Series([1, 2, 3]), ("intercept", "0", "1")).rows.tolist() == [[1, 2, 3]]
    assert matching.points(pd.DataFrame([[1, 2, 3]]), NAMES).rows.tolist() == [[1, 2, 3]]
    for column in (pd.Series([4, 5], [7, 0]), pd.Series([4, 5], ["p", "q"]), pd.Series([4, 5], name="a")):
        for name in ("a", "0"):
            assert matching.new_rows(column, Terms((name,))).rows.tolist() == [[4], [5]]


def test_other_labels_in_the_right_places_go_by_position_with_a_warning():
    region = spsbox.confidence_region(X, Y, intercept=True, m=20)
    with pytest.warns(InputWarning, match="'const' as 'intercept'"):
        bounds = region.bounds(pd.Series({"const": 0, "a": 1, "b": 0}))
    assert bounds.estimate == region.estimate[1] and any("position decided" in note for note in bounds.notes)
    with pytest.raises(ValueError, match="'const'"):
        region.bounds({"const": 0, "a": 1, "b": 0})


def test_a_renamed_frame_is_known_by_either_names(tmp_path):
    spsbox.Sums.from_data(X, Y, names=["dose", "age"], m=4).save(tmp_path / "s.npz")
    terms = spsbox.load(tmp_path / "s.npz").terms
    for frame in (X, X[["b", "a"]], X.set_axis(["dose", "age"], axis=1)[["age", "dose"]]):
        assert np.array_equal(matching.new_rows(frame, terms).rows, VALUES)


def test_a_number_among_columns_stands_for_every_row():
    assert matching.new_rows({"a": [1, 2], "b": 5}, TERMS).rows.tolist() == [[1, 1, 5], [1, 2, 5]]


@pytest.mark.parametrize(
    "search",
    [
        [(None, None), (0, None), (None, 1)],
        {"b": (None, 1), "a": (0, None)},
        {"b": (None, 1), "a": (0, None), "intercept": None},
        pd.Series({"b": (None, 1), "a": (0, None)}),
        pd.DataFrame({"b": [-np.inf, 1], "a": [0, np.inf]}),
        pd.DataFrame({"lo": [-np.inf, 0], "hi": [1, np.inf]}, index=["b", "a"]),
        pd.DataFrame({"lo": [-np.inf, 0, -np.inf], "hi": [np.inf, np.inf, 1]}),
        pl.DataFrame({"lo": [-np.inf, 0.0, -np.inf], "hi": [np.inf, np.inf, 1.0]}),
    ],
)
def test_search_boxes(search):
    assert matching.search_box(search, NAMES).tolist() == [[-np.inf, np.inf], [0, np.inf], [-np.inf, 1]]


@pytest.mark.parametrize(
    ("search", "words"), [({"c": (0, 1)}, "'c'"), ({"a": 1}, "for 'a'"), ([(np.nan, 1)] * 3, "NaN")]
)
def test_bad_search_boxes(search, words):
    with pytest.raises(ValueError, match=words):
        matching.search_box(search, NAMES)
