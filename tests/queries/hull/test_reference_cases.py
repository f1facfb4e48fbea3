import json

import numpy as np
import pytest

import spsbox
from benchmarks.cases import NAMES
from tests.oracle import generalised_inverse, rational
from tests.queries.hull.enumeration import Enumeration
from tests.support import reference_case, shared


def assert_is_hull(outer, hull):
    beyond = (outer - hull) * [-1, 1] / np.diff(hull)
    assert beyond.min() >= -1e-6 and beyond.max() <= 2e-6  # as far as the hulls can be trusted


@pytest.mark.parametrize("name", NAMES)
def test_the_box_converges(name):
    X, y, options = reference_case(name)
    box = spsbox.confidence_region(X, y, **options).box(tol=1e-6)
    assert box.status == "converged"
    assert np.abs((box.outer - box.attained) / np.diff(box.outer)).max() <= 1e-6
    assert np.all(np.diff(box.inner) > 0)


@pytest.mark.parametrize("name", NAMES)
def test_the_box_is_the_hull_that_enumeration_finds(name):
    X, y, options = reference_case(name)
    if X.shape[1] > 5:  # fewer sets to try
        options |= {"signs": options["signs"][:, :15], "q": 4}
    outer, enumeration = spsbox.confidence_region(X, y, **options).box().outer, Enumeration(X, y, **options)
    axes = [0, X.shape[1] - 1]
    assert_is_hull(outer[axes], np.array([enumeration.side(axis) for axis in axes]))


@pytest.mark.parametrize("name", ["epoch", "degree2", "longley", "degree10"])
def test_the_estimate_is_the_exact_one_rounded(name):
    X, y, options = reference_case(name)
    rows = rational(X)
    exact = generalised_inverse(rows.T @ rows) @ (rows.T @ rational(y))
    estimate = spsbox.confidence_region(X, y, **options).estimate
    np.testing.assert_allclose(estimate, exact.astype(float), rtol=1e-12)


def test_the_hulls_of_the_cases_beside_the_repository():
    for name, expected in json.loads(shared("cases/expected.json").read_text()).items():
        rows = np.loadtxt(shared(f"cases/{name}.csv"), delimiter=",", skiprows=1)
        signs = np.loadtxt(shared(f"cases/{name}.signs.csv"), delimiter=",")
        options = {"signs": signs, "q": expected["q"], "norm": expected["norm"]}
        box = spsbox.confidence_region(rows[:, :-1], rows[:, -1], **options).box()
        assert box.status == "converged", name
        assert_is_hull(box.outer, np.array(expected["hull"]))
        if "nist_estimate" in expected:
            rtol = 1e-7 if name == "filip" else 1e-12
            np.testing.assert_allclose(box.estimate, expected["nist_estimate"], rtol=rtol)


@pytest.mark.parametrize(("name", "gap"), [("epoch", 0.01), ("stackloss", 0.3), ("degree2", 0.1)])
def test_thin_regions_are_paved_in_the_whitened_frame(name, gap):
    X, y, options = reference_case(name)
    paving = spsbox.confidence_region(X, y, **options).pave(gap, frame="whitened")
    assert paving.status == "converged"
    assert (1 - gap) * paving.volume[1] <= paving.volume[0] < paving.volume[1]


def test_a_stalled_paving_names_the_whitened_frame():
    X, y, options = reference_case("epoch")
    paving = spsbox.confidence_region(X, y, **options).pave(1e-3, memory_limit=5)
    assert paving.status == "budget"
    assert "--frame whitened" in " ".join(paving.notes)


@pytest.mark.parametrize("name", ["longley", "degree5", "degree2", "short20"])
def test_a_search_box_that_cuts_a_hard_region(name):
    X, y, options = reference_case(name)
    hull = spsbox.confidence_region(X, y, **options).box().outer
    search = hull + np.diff(hull) * [0.35, -0.15]
    box = spsbox.confidence_region(X, y, search=search, **options).box(tol=1e-4)
    assert box.status == "converged"
    assert box.at_search.any()
    assert np.array_equal(box.at_search, box.outer == search)
