import numpy as np

from spsbox.plot import ticks


def test_every_label_reads_as_its_value_in_any_view():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        width = 10 ** rng.uniform(*rng.choice([(-5, 8), (-200, 200)]))
        lo = width * rng.choice([rng.uniform(-1, 0), rng.normal() * 10 ** rng.uniform(0, 10)])
        values = ticks._round_values(lo, lo + width, rng.uniform(0.8, 5), side_by_side=True)
        read = [float(label.replace("−", "-")) for label in ticks.spelled(values.tolist())]
        assert len(values) and np.abs(read - values).max() < 1e-3 * width, (lo, width)
