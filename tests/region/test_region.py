import numpy as np
import pytest

import spsbox
from tests.support import fpu, linear_data

X, Y = linear_data(0, 60, 3)


@pytest.mark.parametrize(
    ("options", "m", "q"),
    [
        ({}, 100, 5),
        ({"level": 0.9}, 100, 10),
        ({"level": 0.975}, 120, 3),
        ({"level": 0.999}, 1000, 1),
        ({"level": 2 / 3}, 102, 34),
        ({"m": 40}, 40, 2),
        ({"m": 10, "q": 1}, 10, 1),
    ],
)
def test_a_level_takes_the_smallest_m(options, m, q):
    region = spsbox.confidence_region(X, Y, **options)
    with fpu("upward"):
        level = region.level
    assert (region.m, region.q, level) == (m, q, (m - q) / m)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": Y[1:]}, "60 rows"),
        ({"X": np.where(X > 2, np.nan, X)}, "NaN"),
        ({"y": np.where(Y > 1, np.inf, Y)}, "infinity"),
        ({"X": [["a"]] * 60}, "real numbers"),
        ({"X": X + 0j}, "complex"),
        ({"X": X[:0], "y": Y[:0]}, "no rows"),
        ({"X": np.ones((60, 301))}, "limit"),
        ({"m": 10, "q": 10}, "less than m"),
        ({"m": 10, "q": 0}, "at least 1"),
        ({"m": 10**9, "q": 1}, "limit"),
        ({"m": 10}, "multiple of 20"),
        ({"level": 1.0}, "between 0 and 1"),
        ({"level": 95}, "between 0 and 1"),
        ({"level": 0.9, "q": 3}, "not both"),
        ({"search": [[1, 0]] * 3}, "reversed"),
        ({"search": [[0, 1]] * 2}, "shape"),
        ({"search": [np.nan, 1]}, "NaN"),
        ({"signs": np.zeros((60, 99))}, r"\+1 or -1"),
        ({"signs": np.ones((59, 99))}, "signs has 59"),
        ({"weights": -np.ones(60)}, "negative"),
        ({"groups": [None] * 60}, "missing"),
        ({"norm": "other"}, "norm"),
        ({"seed": 0.5}, "seed"),
        ({"names": ["a"]}, "names"),
        ({"degree": 0}, "degree"),
        ({"X": X * 1e200, "degree": 2}, r"x1\^2"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        spsbox.confidence_region(**{"X": X, "y": Y} | changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda region: region.box(0), "tol"),
        (lambda region: region.box(np.nan), "tol"),
        (lambda region: region.box(time_limit=-1), "time limit"),
        (lambda region: region.pave(0.1, eps=0.1), "not both"),
        (lambda region: region.pave(2), "gap"),
        (lambda region: region.pave(frame="other"), "frame"),
        (lambda region: region.contains([1, 2]), "shape"),
        (lambda region: region.contains([1, 2, np.nan]), "NaN"),
        (lambda region: region.bounds([[1, 0, 0], [0, 0, 0]]), "direction 1 .* zero"),
        (lambda region: region.bounds([1, np.inf, 0]), "infinity"),
        (lambda region: region.predict([[1, 2]]), "2 columns"),
    ],
)
def test_bad_requests_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(spsbox.confidence_region(X, Y))


def test_bounds_along_the_axes_are_the_box():
    region = spsbox.confidence_region(X, Y)
    np.testing.assert_allclose(
        region.bounds(-2 * np.eye(3)).outer, -2 * region.box().outer[:, ::-1], atol=1e-5
    )


def test_predict_builds_the_same_terms():
    region = spsbox.confidence_region(X[:, :2], Y, intercept=True, degree=2, names=["u", "v"])
    assert region.names == ("intercept", "u", "v", "u^2", "u*v", "v^2")
    assert np.array_equal(region.predict([2, 3]).outer, region.bounds([1, 2, 3, 4, 6, 9]).outer)


def test_predict_at_the_origin_without_an_intercept():
    bounds = spsbox.confidence_region(X, Y).predict([0, 0, 0])
    assert (bounds.status, bounds.outer.tolist()) == ("converged", [[0, 0]])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_keep_their_names(library):
    frames = pytest.importorskip(library)
    table = frames.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y})
    region = spsbox.confidence_region(table[["a", "b"]], table["y"], intercept=True)
    assert region.names == ("intercept", "a", "b")
    assert np.array_equal(region.predict(table[["y", "b", "a"]][:2]).outer, region.predict(X[:2, :2]).outer)
    with pytest.raises(ValueError, match="lack column 'b'"):
        region.predict(table[["a", "y"]])
    with pytest.raises(ValueError, match="'t'"):
        spsbox.confidence_region(
            frames.DataFrame({"t": np.arange(60).astype("datetime64[D]").astype("M8[ms]")}), Y
        )


@pytest.mark.parametrize("options", [{"level": 0.9}, {"level": 0.99}, {"m": 1000}, {"search": [0, np.inf]}])
def test_ten_parameters(options):
    columns, _ = linear_data(1, 400, 10)
    assert spsbox.confidence_region(columns, linear_data(2, 400, 1)[1], **options).box().status == "converged"


def test_a_paving_meets_its_gap_and_its_boxes_do_not_overlap():
    region = spsbox.confidence_region(X[:, :2], Y)
    paving = region.pave(0.02)
    boxes = np.concatenate([paving.inner, paving.boundary])
    assert paving.status == "converged" and 0.01 < paving.gap <= 0.02
    np.testing.assert_allclose(
        paving.volume, [np.diff(part).prod(axis=1).sum() for part in (paving.inner, boxes)]
    )
    overlaps = np.minimum(boxes[:, None, :, 1], boxes[:, :, 1]) > np.maximum(
        boxes[:, None, :, 0], boxes[:, :, 0]
    )
    assert overlaps.all(axis=2).sum() == len(boxes)


def test_eps_bounds_every_side():
    region = spsbox.confidence_region(X, Y)
    paving = region.pave(eps=0.05)
    assert paving.status == "converged"
    assert np.all(np.diff(paving.boundary) <= 0.05 * np.diff(region.box().outer))


def test_contraction_narrows_the_gap():
    region = spsbox.confidence_region(X[:, :2], Y)
    assert region.pave(eps=0.01).gap < 0.7 * region.pave(eps=0.01, contract=False).gap


@pytest.mark.parametrize("search", [None, [-1, 0.5]])
def test_both_frames_bound_the_same_volume(search):
    region = spsbox.confidence_region(X[:, :2] + 1, Y, search=search)
    lower, upper = zip(region.pave(0.01).volume, region.pave(0.01, frame="whitened").volume, strict=True)
    assert 0 < max(lower) <= min(upper)
