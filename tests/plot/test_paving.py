import numpy as np
import pytest
from matplotlib import pyplot
from scipy.ndimage import binary_erosion, binary_fill_holes

import spsbox
from spsbox import plot
from spsbox.plot.style import INSIDE, UNDECIDED
from tests.plot.reading import assert_legible, claims, has_colour, pixels, words
from tests.support import linear_data, region_and_oracle


def pave(n, gap=0.1, **options):
    return spsbox.confidence_region(*linear_data(0, 30, n), m=20, q=1, **options).pave(gap)


@pytest.mark.parametrize("frame, gap", [("axes", 0.05), ("whitened", 0.05), ("axes", 2e-4)])
def test_the_colours_are_true(frame, gap, tmp_path):
    X, y = linear_data(2, 16, 2)
    region, oracle = region_and_oracle(X @ [[1, 0.7], [0, 1]], y)
    result = region.pave(gap, frame=frame)
    assert (len(result.inner) + len(result.boundary) > 30_000) == (gap < 0.01)  # then drawn from a grid
    ax = plot.paving(result)
    assert_legible(ax.figure)
    inside, outside = claims(ax)
    assert len(inside) == len(outside) == 150
    assert all(map(oracle.contains, inside)) and not any(map(oracle.contains, outside))
    plot.save(ax, tmp_path / "a.svg")
    assert (tmp_path / "a.svg").stat().st_size < 1e6


def test_a_needle_is_straightened():
    region, oracle = region_and_oracle(
        np.column_stack([np.ones(30), 1e9 + np.arange(30)]), linear_data(0, 30, 1)[1]
    )
    ax = plot.paving(region.pave(frame="whitened"))
    factor = float(ax.get_ylabel().split()[2])
    inside, outside = ([(y - factor * x, x) for x, y in points] for points in claims(ax))
    assert len(inside) == 150
    assert all(map(oracle.contains, inside)) and not any(map(oracle.contains, outside))


def test_every_box_is_framed_and_without_frames_there_is_no_seam():
    result = pave(2)
    ax = plot.paving(result, legend=False)
    frames = [patch for patch in ax.patches if patch.get_label() == "_frames"]
    assert len(frames[0].get_path()) > 5 * 0.9 * len(result.inner)
    for mark in [*frames, *ax.lines]:
        mark.remove()
    inside = has_colour(pixels(ax.figure), INSIDE)
    assert inside.sum() > 50_000
    assert inside[binary_erosion(binary_fill_holes(inside), iterations=3)].all()


def test_three_parameters_show_the_inner_set_in_its_shell():
    result = pave(3)
    ax = plot.paving(result, truth=result.estimate, legend=False)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_zlabel()) == result.names
    boxes = np.concatenate([result.inner, result.boundary])
    for axis, (lo, hi) in enumerate([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()]):
        assert lo < boxes[:, axis].min() < boxes[:, axis].max() < hi
        assert np.ptp(boxes[:, axis]) > 0.8 * (hi - lo)
    image = pixels(ax.figure)
    assert has_colour(image, INSIDE, 1).sum() > 500 and has_colour(image, UNDECIDED, 1).sum() > 50


@pytest.mark.parametrize("n", [1, 2, 3])
def test_an_empty_paving_says_so(n):
    ax = plot.paving(pave(n, search=(50, 60)))
    ax.figure.canvas.draw()
    assert "No point of the search box" in words(ax.figure)


def test_one_parameter():
    region, oracle = region_and_oracle(*linear_data(0, 30, 1))
    inside, _ = claims(plot.paving(region.pave(frame="whitened")))
    assert len(inside) and all(oracle.contains([x]) for x in inside[:, 0])


def test_bad_input():
    with pytest.raises(ValueError, match=r"4 parameters.*--pairs"):
        plot.paving(pave(4, 0.9))
    with pytest.raises(ValueError, match="projection='3d'"):
        plot.paving(pave(3, 0.9), ax=pyplot.subplots()[1])
    with pytest.raises(ValueError, match="give a Paving"):
        plot.paving(np.zeros((3, 2, 2)))
