"""Cuts of tiles, and tiles as boxes, against fractions."""

from fractions import Fraction

import numpy as np
import pytest

from spsbox.solver.projection.strips import SHEAR_BITS, Columns, Shear
from spsbox.solver.projection.tiles import INSIDE, OUTSIDE, PIXELS, UNDECIDED, Tile
from tests.oracle import covered, rational

START = np.array([[-500, 490], [-300, 310]], dtype=np.int32)


@pytest.mark.parametrize("direction", [(1, 0.5), (-1, 0.25), (0.75, -1), (0, -1)])
def test_a_cut_keeps_every_pixel_that_touches_the_half_plane(direction):
    tile = Tile.whole(1)
    tile.cut(np.array(direction, dtype=float), 0.25)
    for (a, b), state in np.ndenumerate(tile.pixels):
        corners = [[Fraction(a + i, 16) - 1, Fraction(b + j, 16) - 1] for i in (0, 1) for j in (0, 1)]
        assert (state == OUTSIDE) == (min(corners @ rational(direction)) > Fraction(1, 4))


def blotchy_tiles():
    rng = np.random.default_rng(0)
    whole = Tile.whole(1)
    whole.pixels[:] = rng.choice([OUTSIDE, UNDECIDED, INSIDE, INSIDE], (8, 8)).repeat(4, 0).repeat(4, 1)
    first, *tiles = whole.quarters()
    tiles += first.quarters()
    for tile in tiles:
        tile.mark(rng.random((PIXELS, PIXELS)) < 0.05, INSIDE)
    return tiles


def states_at(tiles, u, v):
    """Of the closed pixels that hold the point."""
    found = set()
    for tile in tiles:
        a, b = ((c - Fraction(start)) / Fraction(tile.pixel) for c, start in ((u, tile.x), (v, tile.y)))
        near = [{k for k in (int(c // 1), int(-(-c // 1)) - 1) if 0 <= k < PIXELS} for c in (a, b)]
        found |= {int(tile.pixels[i, j]) for i in near[0] for j in near[1]}
    return found


@pytest.mark.parametrize(("slope", "width"), [(0, 2**32), (123_456_789, 3), (-123_456_789, 100)])
def test_boxes_keep_both_inclusions_and_do_not_overlap(slope, width):
    tiles, shear = blotchy_tiles(), Shear(512, 203, 7, slope, 6)
    inner, boundary = (np.concatenate(c) for c in Columns(tiles, shear).boxes(width, START, lambda: False))
    tilt, rng = Fraction(slope, 2**SHEAR_BITS), np.random.default_rng(1)
    for box in rng.permutation(inner)[:80].tolist():
        for x in box[0]:
            for y in box[1]:
                assert INSIDE in states_at(tiles, Fraction(x, 512), (y - 7 - tilt * x) / 203)
    boxes = np.concatenate([inner, boundary])
    for a, b in rng.integers(-32, 33, (600, 2)).tolist():
        x, y = 16 * a, 7 + tilt * 16 * a + 203 * Fraction(b, 32)
        if (
            -500 < x < 490
            and -300 < y < 310
            and states_at(tiles, Fraction(a, 32), Fraction(b, 32)) != {OUTSIDE}
        ):
            assert covered(boxes.astype(float), [x, y])
    assert (START[:, :1] <= boxes).all() and (boxes <= START[:, 1:]).all()
    layers = np.zeros((1000, 620), dtype=int)
    for (left, right), (bottom, top) in boxes - START[:, :1]:
        layers[left:right, bottom:top] += 1
    assert layers.max() == 1
