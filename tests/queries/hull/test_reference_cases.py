import numpy as np
import pytest

import spsbox
from tests.support import reference_case

CASES = [
    *("paper2", "paper3", "field2", "field3", "gauss4", "molene", "norris", "epoch", "pontius"),
    *("fir5", "fir10", "fir20", "fir50", "short20", "longley", "wampler4", "filip"),
]


@pytest.mark.parametrize("name", CASES)
def test_the_box_is_the_expected_hull(name):
    X, y, options, expected = reference_case(name)
    box = spsbox.confidence_region(X, y, **options).box(tol=1e-6)
    hull = np.array(expected["hull"])
    width = np.diff(hull)
    assert box.status == "converged"
    assert np.abs((box.outer - hull) / width).max() <= 2e-6
    assert ((box.outer - hull) * [-1, 1] / width).min() >= -1e-6  # as far as the hulls can be trusted
    assert np.abs((box.outer - box.attained) / width).max() <= 1e-6
    assert np.all(np.diff(box.inner) > 0)
    if "nist_estimate" in expected:
        np.testing.assert_allclose(
            box.estimate, expected["nist_estimate"], rtol=1e-7 if name == "filip" else 1e-12
        )


@pytest.mark.parametrize(("name", "gap"), [("epoch", 0.01), ("molene", 0.3), ("pontius", 0.1)])
def test_thin_regions_are_paved_in_the_whitened_frame(name, gap):
    X, y, options, _ = reference_case(name)
    paving = spsbox.confidence_region(X, y, **options).pave(gap, frame="whitened")
    assert paving.status == "converged"
    assert (1 - gap) * paving.volume[1] <= paving.volume[0] < paving.volume[1]


def test_a_stalled_paving_names_the_whitened_frame():
    X, y, options, _ = reference_case("epoch")
    paving = spsbox.confidence_region(X, y, **options).pave(1e-3, memory_limit=5)
    assert paving.status == "budget"
    assert "--frame whitened" in " ".join(paving.notes)


@pytest.mark.parametrize("name", ["longley", "wampler4", "pontius", "short20"])
def test_a_search_box_that_cuts_a_hard_region(name):
    X, y, options, expected = reference_case(name)
    hull = np.array(expected["hull"])
    search = hull + np.diff(hull) * [0.35, -0.15]
    box = spsbox.confidence_region(X, y, search=search, **options).box(tol=1e-4)
    assert box.status == "converged"
    assert box.at_search.any()
    assert np.array_equal(box.at_search, box.outer == search)
