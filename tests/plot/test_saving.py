import numpy as np
import pytest
from matplotlib import pyplot

from spsbox import plot


@pytest.mark.parametrize("name, start", [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.b.pdf", b"%PDF")])
def test_the_name_sets_the_format(name, start, tmp_path):
    figure, axes = pyplot.subplots(1, 2)
    for picture in (figure, axes, axes[0], figure.subfigures().subplots()):
        plot.save(picture, tmp_path / name, dpi=20)
        assert (tmp_path / name).read_bytes().startswith(start)
        (tmp_path / name).unlink()


def test_a_failure_leaves_the_old_file(tmp_path):
    (tmp_path / "a.svg").write_text("old")
    figure = pyplot.figure()
    figure.text(0, 0, r"$\nosuch$")
    with pytest.raises(ValueError):
        plot.save(figure, tmp_path / "a.svg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_bad_input(tmp_path):
    figure = pyplot.figure()
    with pytest.raises(ValueError, match=r"'\.bmp'"):
        plot.save(figure, tmp_path / "a.bmp")
    with pytest.raises(FileNotFoundError, match="nowhere"):
        plot.save(figure, tmp_path / "nowhere" / "a.png")
    with pytest.raises(ValueError, match="not ndarray"):
        plot.save(np.zeros(3), tmp_path / "a.png")


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_the_same_picture_gives_the_same_bytes(suffix, tmp_path):
    for name in "ab":
        _, ax = pyplot.subplots()
        ax.plot([0, 1], "o-")
        ax.scatter([0, 1], [1, 0], rasterized=True)
        plot.save(ax, tmp_path / f"{name}.{suffix}", dpi=20)
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
