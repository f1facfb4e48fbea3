"""Problems, reference cases and FPU modes for the tests."""

import contextlib
import ctypes
import ctypes.util
import platform
from pathlib import Path

import numpy as np
import pytest

import spsbox
from benchmarks import cases
from spsbox.sums.signs import wins_ties
from tests.oracle import Oracle

SHARED = Path(__file__).resolve().parents[2] / "shared"
ROUNDINGS = ("nearest", "downward", "upward", "toward zero")


def shared(path):
    if not (SHARED / path).exists():
        pytest.skip(f"the reference data ../shared/{path} is absent")
    return SHARED / path


def reference_case(name):
    """X, y, and the options for `confidence_region`."""
    case = cases.reference(name)
    return case.X.copy(), case.y.copy(), case.options


def linear_data(seed, rows, n):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, n))
    return X, X @ rng.normal(size=n) + 0.3 * rng.standard_t(3, size=rows)


def region_and_oracle(X, y, *, m=20, q=2, seed=0, signs=None, **options):
    if signs is None:
        signs = np.random.default_rng([seed, 1]).choice([-1, 1], size=(len(y), m - 1))
    region = spsbox.confidence_region(X, y, signs=signs, q=q, seed=seed, **options)
    return region, Oracle(X, y, signs, q, wins=wins_ties(seed, signs.shape[1] + 1), **options)


@contextlib.contextmanager
def fpu(rounding="nearest", flush=False):
    """Set the rounding mode, and the flushing of subnormals, as another library might."""
    machine = platform.machine()
    if (
        platform.system() != "Linux"
        or machine not in ("x86_64", "aarch64")
        or (flush and machine != "x86_64")
    ):
        pytest.skip("the tests do not know how to set this platform's FPU modes")
    libm = ctypes.CDLL(ctypes.util.find_library("m") or "libm.so.6")
    codes = (0, 0x400, 0x800, 0xC00) if machine == "x86_64" else (0, 0x800000, 0x400000, 0xC00000)
    before, changed = (ctypes.c_uint32 * 16)(), (ctypes.c_uint32 * 16)()
    libm.fegetenv(before)
    try:
        assert libm.fesetround(codes[ROUNDINGS.index(rounding)]) == 0
        if flush:
            libm.fegetenv(changed)
            changed[7] |= 0x8040  # MXCSR: flush to zero, and denormals are zero
            libm.fesetenv(changed)
        yield
    finally:
        libm.fesetenv(before)
