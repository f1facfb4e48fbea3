import itertools

import numpy as np
import pytest

import spsbox
from spsbox.bench import grid
from spsbox.bench.grid import ScaledProblem, grid_axes, sample_grid
from tests.support import linear_data, region_and_oracle


@pytest.mark.parametrize("block", [1 << 17, 64])
@pytest.mark.parametrize(
    ("n", "per_axis", "norm"), [(1, 50, "whitened"), (2, 13, "plain"), (3, 6, "whitened"), (5, 3, "whitened")]
)
def test_the_grid_finds_what_exact_arithmetic_finds(monkeypatch, n, per_axis, norm, block):
    monkeypatch.setattr(grid, "_CACHED", block)
    region, oracle = region_and_oracle(*linear_data(n, 60, n), m=10, q=2, norm=norm)
    hull = region.box().outer
    problem = ScaledProblem.of(region, hull + np.diff(hull) * [-0.1, 0.05])
    points = np.array(list(itertools.product(*problem.in_parameters(grid_axes(n, per_axis, 7)))))
    inside = points[[oracle.contains(point) for point in points]]
    found = sample_grid(problem, per_axis, 7)
    assert 0 < found.hits == len(inside) < len(points)
    assert np.array_equal(found.hull, np.column_stack([inside.min(axis=0), inside.max(axis=0)]))
    assert found.volume == pytest.approx(np.diff(problem.start).prod() * len(inside) / len(points))


def test_more_than_255_quadrics_are_counted():
    region = spsbox.confidence_region(*linear_data(0, 60, 2), m=600, q=300)
    problem = ScaledProblem.of(region, region.box(0.01).outer)
    points = list(itertools.product(*problem.in_parameters(grid_axes(2, 15, 0))))
    assert 0 < sample_grid(problem, 15).hits == region.contains(points).sum()


def test_the_offset_makes_the_volume_unbiased():
    disc = ScaledProblem(np.diag([1.0, 1.0, -1.0])[None], 1, np.array([[0.0, 2.0], [5.0, 7.0]]))
    volumes = [sample_grid(disc, 3, seed).volume for seed in range(400)]
    assert len(set(volumes)) > 1
    assert abs(np.mean(volumes) - np.pi) < 4 * np.std(volumes) / 20


def test_a_grid_that_misses_has_no_box_and_one_that_is_too_large_stops():
    nothing = ScaledProblem(np.eye(3)[None], 1, np.array([[0.0, 1.0]] * 2))
    found = sample_grid(nothing, 10)
    assert (found.hits, found.volume) == (0, 0) and np.isnan(found.hull).all()
    with pytest.raises(TimeoutError, match="1000000 points an axis"):
        sample_grid(nothing, 10**6, time_limit=0.01)
