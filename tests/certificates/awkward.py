"""Small, awkward problems, and the checker's verdict on a file."""

import contextlib
import io
import json
import warnings

import numpy as np

import spsbox
from spsbox import verify
from tests.support import linear_data

DATA = ("plain", "scaled", "integer", "offset", "dummy", "collinear", "perfect", "panel", "instruments")
DOMAINS = ("free", "free", "box", "signs", "oblique", "equality", "fixed")


def check(path, certificate=None):
    """The exit code, and all that was printed. A `certificate` is first written to the path."""
    if certificate is not None:
        path.write_text(json.dumps(certificate))
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        return verify.main(str(path)), text.getvalue()


def awkward_region(seed):
    """The seed alone chooses the kind of data and of domain, so that a run of seeds meets every pair."""
    rng = np.random.default_rng(seed)
    kind, domain = DATA[seed % len(DATA)], DOMAINS[seed % len(DOMAINS)]
    n, rows = int(rng.integers(2, 5)), int(rng.choice([3, 6, 12, 25, 40, 40, 60]))
    X, y = linear_data(seed, rows, n)
    m = int(rng.choice([4, 16, 32]))
    options = {"m": m, "q": int(rng.integers(1, m // 4 + 1)), "seed": seed, "balanced": rng.random() < 0.25}
    options["norm"] = "plain" if rng.random() < 0.2 else "whitened"
    if rng.random() < 0.25:
        options["weights"] = rng.random(rows) * (np.arange(rows) % 7 < 6)
    if rng.random() < 0.2:
        options["groups"] = [f"g{row % 9}" for row in range(rows)]
    scales = 10.0 ** rng.integers(-100, 101, n) if kind == "scaled" else np.ones(n)
    if kind in ("integer", "collinear", "perfect"):
        X, y = np.round(1.5 * X), np.round(y)
    if kind == "collinear":
        X[:, 0] = X[:, 1:].sum(axis=1)
    if kind == "perfect":
        y = X @ rng.integers(-1, 3, n)
        X *= rng.choice([1, 3])
    if kind == "offset":
        X[:, 0], X[:, 1:] = 1.0, X[:, 1:] + 30.0
    if kind == "dummy":
        X[:, 0] = np.arange(rows) < rng.integers(1, 4)
    if kind == "panel":
        options["groups"] = np.arange(rows) % 8
        X[:, :-1] = options["groups"][:, None] == np.arange(n - 1)
    if kind == "instruments":
        noise = rng.choice([0.1, 2]) * rng.normal(size=(rows, int(rng.integers(1, 3))))
        options |= {"endogenous": [0], "instruments": X[:, :1] + noise}
    if domain in ("box", "fixed"):
        options["search"] = np.sort(rng.uniform(0.2, 3, (n, 2)) * [-1, 1]) / scales[:, None]
        fixed = options["search"][: rng.choice([1, n]) * (domain == "fixed")]
        fixed[:] = np.round(fixed[:, :1]) if kind == "perfect" else 0.1 * fixed[:, :1]
    texts = {"signs": "x1 >= 0, x2 <= 0", "oblique": "x1 + 3*x2 <= 1, x1 - x2 >= -2, x1 - x2 <= 2"}
    options["constraints"] = (texts | {"equality": "3*x1 + x2 = 1"}).get(domain)
    with warnings.catch_warnings(action="ignore"):
        return spsbox.confidence_region(X * scales, y, **options)


def certify(seed, path):
    region, limits = awkward_region(seed), {"certificate": path, "time_limit": 0.5, "threads": 1}
    question = np.random.default_rng([seed, 1]).integers(5)
    if question == 0:
        return region.intervals("x2, x1/3 - x2", **limits)
    if question == 1:
        return region.bounds("x1/3 + x2, -x2", **limits)
    if question == 2:
        return region.predict(np.outer([0, 0.1], range(1, len(region.names) + 1)), **limits)
    return region.box(**limits)
