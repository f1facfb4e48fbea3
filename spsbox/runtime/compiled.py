"""The one way kernels are compiled: cached, free of the GIL, and with IEEE arithmetic (no fastmath)."""

import contextlib
import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_STEP: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
# Given a literal constant, numba compiles a step once more just for that value. These are not literals.
NO, YES, ZERO = cast(bool, np.False_), cast(bool, np.True_), cast(int, np.int64(0))


def kernel(function: Function) -> Function:
    """Compile on first use, for calls from Python, and keep the machine code on disk."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    try:
        compiled.enable_caching()
    except RuntimeError:
        _cache_in_temporary_folder(compiled)
    # Numba stamps a kernel with its own file only, so it would keep stale code from the files it calls.
    with contextlib.suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _kernel_sources()
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A part of a kernel. It allocates nothing, so it needs no reference counts, which are slow."""
    return cast(Function, numba.njit(**_STEP)(function))


def hot_step(function: Function) -> Function:
    """A step that is copied into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_STEP)(function))


@cache
def _kernel_sources() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted([*package.glob("interval/*.py"), *package.glob("solver/**/*.py")]):
        source = path.read_bytes()
        if b"step\n" in source or b"@kernel" in source:
            digest.update(source)
    return digest.hexdigest()


def _cache_in_temporary_folder(compiled: Any) -> None:
    """Neither the install folder nor the home folder can be written. At worst, compile on every run."""
    if not hasattr(os, "getuid"):
        return
    config: Any = numba.config
    before = config.CACHE_DIR
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(tempfile.gettempdir(), f"spsbox-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        # The cache holds code, so it must be ours alone.
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            config.CACHE_DIR = str(folder)
            compiled.enable_caching()
    config.CACHE_DIR = before
