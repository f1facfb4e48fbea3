import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def frame():
    rng, rows = np.random.default_rng(0), 120
    columns = {
        "x": rng.uniform(1, 5, rows),
        "z": rng.normal(size=rows),
        "g": np.sort(rng.choice(["a", "b", "c"], rows)),  # so that no short chunk has every level
        "k": rng.choice([2, 10, 1], rows),
        "my col": rng.normal(size=rows),
    }
    noise = 0.1 * rng.laplace(size=rows)
    return pd.DataFrame(columns | {"y": np.exp(0.3 * columns["x"] + (columns["g"] == "b") + noise)})
