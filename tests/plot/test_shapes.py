import itertools

import numpy as np
import pytest
from matplotlib.path import Path

from spsbox.plot import shapes


def winding(path, points):
    total = np.zeros(len(points), dtype=int)
    for loop in np.split(path.vertices, np.flatnonzero(path.codes == Path.MOVETO)[1:]):
        for (x, y0), (x1, y1) in itertools.pairwise(loop):
            assert x == x1 or y0 == y1
            total += (points[:, 0] < x) * ((points[:, 1] < y1).astype(int) - (points[:, 1] < y0))
    return total


def holding(boxes, points):
    return ((boxes[:, None, :, 0] < points) & (points < boxes[:, None, :, 1])).all(axis=2).sum(axis=0)


def random_cells(rng, side, n):
    """The cells of an uneven grid, shuffled."""
    edges = np.sort(rng.random((n, side + 1)))
    index = np.indices((side,) * n).reshape(n, -1).T
    return rng.permutation(np.stack([edges[range(n), index], edges[range(n), index + 1]], axis=-1))


@pytest.mark.parametrize("seed", range(5))
def test_an_outline_holds_just_its_boxes_even_with_holes_and_overlaps(seed):
    rng = np.random.default_rng(seed)
    boxes = np.concatenate([random_cells(rng, 9, 2)[:50], np.sort(rng.random((seed, 2, 2)))])
    points = rng.random((2000, 2))
    assert (winding(shapes.outline(boxes), points) == holding(boxes, points)).all()


def test_shared_edges_vanish():
    assert len(shapes.outline(random_cells(np.random.default_rng(0), 20, 2))) == 5


@pytest.mark.parametrize("n", [2, 3])
def test_a_grid_only_shrinks_the_inner_set_and_grows_the_outer(n):
    rng = np.random.default_rng(n)
    cells = random_cells(rng, 5, n)
    inner, boundary, _ = np.split(cells, [len(cells) * 3 // 5, len(cells) * 4 // 5])
    edges, inside, touched = shapes.on_grid(inner, boundary, 48)
    points = rng.uniform(edges[:, 0], edges[:, -1], (5000, n))
    cell = tuple(np.searchsorted(edges[axis], points[:, axis]) - 1 for axis in range(n))
    in_inner, in_boundary = holding(inner, points) > 0, holding(boundary, points) > 0
    assert in_inner[inside[cell]].all()
    assert touched[cell][in_inner | in_boundary].all()
    assert inside[cell].sum() > 0.7 * in_inner.sum()
    assert touched[cell].sum() < 1.15 * (in_inner | in_boundary).sum()
