"""Reading a picture back, as its viewer would."""

import itertools

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.text import Text

from spsbox.plot.style import INSIDE, OUTSIDE


def pixels(figure):
    """Colours by (x, y) from the lower left."""
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].swapaxes(0, 1).astype(int)


def has_colour(image, colour, slack=0):
    return (abs(image - np.round(255 * np.array(to_rgb(colour)))) <= slack).all(axis=-1)


def claims(ax, count=150):
    """Points that the panel shows as inside, and as outside; half of each as near the other as there are."""
    from scipy.ndimage import distance_transform_edt

    for mark in [*ax.lines, *ax.texts]:
        mark.set_visible(False)
    image = pixels(ax.figure)
    left, bottom, right, top = (ax.bbox.extents + np.array([3, 3, -3, -3])).astype(int)
    inside, outside = (has_colour(image[left:right, bottom:top], colour) for colour in (INSIDE, OUTSIDE))
    found = []
    for own, other in ((inside, outside), (outside, inside)):
        places = np.random.default_rng(0).permutation(np.argwhere(own))
        nearest = np.argsort(distance_transform_edt(~other)[tuple(places.T)], kind="stable")
        chosen = np.vstack([places[: count // 2], places[nearest[: count // 2]]])
        found.append(ax.transData.inverted().transform(chosen + np.array([left, bottom]) + 0.5))
    return found


def marked(ax, label):
    return [line.get_xydata() for line in ax.lines if line.get_label() == label]


def bars(ax, label):
    """The [left, right] of each loop under that label."""
    paths = [patch.get_path() for patch in ax.patches if patch.get_label() == label]
    loops = [loop for path in paths for loop in path.to_polygons(closed_only=False)]
    return [[loop[:, 0].min(), loop[:, 0].max()] for loop in loops]


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def shown_ticks(axis):
    lo, hi = sorted(axis.get_view_interval())
    ticks = axis.get_major_ticks()
    return [tick.label1 for tick in ticks if tick.label1.get_visible() and lo <= tick.get_loc() <= hi]


def assert_legible(figure):
    """No label overlaps another, or a panel, or the figure's edge; every tick reads as its true value."""
    figure.canvas.draw()
    labels = [*figure.texts, *figure.legends]
    for ax in figure.axes:
        for index, axis in enumerate((ax.xaxis, ax.yaxis)):
            ticks = shown_ticks(axis)
            labels += [*ticks, axis.label]
            assert not axis.get_offset_text().get_text()
            for tick in ticks:
                error = float(tick.get_text().replace("−", "-")) - tick.get_position()[index]
                assert abs(error) < 1e-3 * np.ptp(axis.get_view_interval())
    labels = [label for label in labels if not isinstance(label, Text) or label.get_text()]
    boxes = [(label, label.get_window_extent()) for label in labels] + [(ax, ax.bbox) for ax in figure.axes]
    for label, box in boxes:
        assert (box.min >= 0).all() and (box.max <= figure.bbox.max).all(), label
    for (first, a), (second, b) in itertools.combinations(boxes, 2):
        assert not a.overlaps(b), (first, second)
