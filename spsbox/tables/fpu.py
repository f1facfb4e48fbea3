"""Default floating-point behaviour while parsing.

Python, NumPy, polars and calamine all turn a short decimal into a double with one floating-point
multiplication or division, so each gives the nearest double only while the processor rounds to nearest.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_TO_NEAREST = 0


def is_default() -> bool:
    """Whether this thread rounds to nearest and keeps subnormals."""
    one, ulp, smallest_normal = 1.0, sys.float_info.epsilon, sys.float_info.min
    return one + ulp / 4 == one and one - ulp / 8 == one and smallest_normal / 2 * 2 == smallest_normal


@contextmanager
def default_arithmetic() -> Iterator[None]:
    """Undo, for the block and this thread only, what another library did to the processor's mode."""
    if is_default():
        yield
        return
    libc = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    saved = ctypes.create_string_buffer(256)  # larger than any platform's fenv_t
    libc.fegetenv(saved)
    try:
        if sys.platform == "linux":
            libc.fesetenv(ctypes.c_void_p(-1))  # FE_DFL_ENV
        elif sys.platform == "darwin":
            libc.fesetenv(ctypes.byref(ctypes.c_char.in_dll(libc, "_FE_DFL_ENV")))
        else:
            libc.fesetround(_TO_NEAREST)
        if not is_default():
            raise OSError("another library changed the floating-point mode, so numbers would be misread")
        yield
    finally:
        libc.fesetenv(saved)
