import numpy as np
import pytest

import spsbox
from spsbox import plot
from tests.plot.reading import marked

RNG = np.random.default_rng(0)
X = RNG.uniform(0.01, 5, 60)
FRAME = {"x": X, "y": np.exp(np.sin(X) + 0.1 * RNG.laplace(size=60)), "g": ["a", "b"] * 30}


def test_a_band_applies_the_transforms_of_both_sides():
    region = spsbox.from_formula("np.log(y) ~ bs(x, df=4)", FRAME, m=20)
    for ax in (plot.band(region), with_data := plot.band(region, X, FRAME["y"])):
        at, fit = marked(ax, "_estimate")[0].T
        assert (at[0], at[-1], ax.get_xlabel(), ax.get_ylabel()) == (X.min(), X.max(), "x", "np.log(y)")
        assert np.array_equal(fit[::40], region.predict(at[::40]).estimate)
    assert np.array_equal(marked(with_data, "_data")[0][:, 1], np.log(FRAME["y"]))


@pytest.mark.parametrize(
    ("text", "cause"), [("y ~ x + g", "one column"), ("y ~ np.log(x)", "give the data, or span")]
)
def test_what_cannot_be_drawn(text, cause):
    with pytest.raises(ValueError, match=cause):
        plot.band(spsbox.from_formula(text, FRAME, m=20))
