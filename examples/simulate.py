"""Write stations.csv beside this file: 43 simulated weather stations. Nothing in it was measured."""

from pathlib import Path

import numpy as np

ROWS = 43


def stations() -> str:
    """temperature = 11 − 0.008 east − 0.0065 altitude + noise. North and the coast have no effect."""
    random = np.random.RandomState(0)
    east, north = random.uniform(-120, 120, ROWS).round(1), random.uniform(-70, 70, ROWS).round(1)
    altitude = random.uniform(0, 300, ROWS).round()
    coast = np.where(random.random_sample(ROWS) < 0.4, "yes", "no")
    noise = (0.15 + altitude / 1000) * random.standard_t(3, ROWS)  # heavy tails, and larger higher up
    temperature = 11 - 0.008 * east - 0.0065 * altitude + noise
    rows = zip(east, north, altitude, coast, temperature, strict=True)
    lines = ["{:.1f},{:.1f},{:.0f},{},{:.2f}".format(*row) for row in rows]
    return "\n".join(["east,north,altitude,coast,temperature", *lines, ""])


if __name__ == "__main__":
    Path(__file__).with_name("stations.csv").write_text(stations(), encoding="utf-8", newline="\n")
