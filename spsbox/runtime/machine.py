"""A kernel's machine code for one signature: from the cache, or else compiled.

A child process compiles. That lets numba skip optimising each step on its own, lets threads compile side by
side, and leaves the caller's numba settings and memory alone.
"""

from __future__ import annotations

import ctypes
import gc
import hashlib
import importlib
import importlib.util
import os
import struct
import sys
from collections.abc import Callable
from functools import cache as once
from pathlib import Path
from typing import Any

from spsbox.runtime import cache
from spsbox.runtime.arguments import Signature, check_arrays, layout, portable
from spsbox.runtime.budget import checkpoint
from spsbox.runtime.child import in_child
from spsbox.runtime.steps import fingerprint

# Numba's convention: where to put the value and the exception, then the arguments. It returns 0 or fails.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
_Results = ctypes.c_int64 * 32
_LOWERING = ["spsbox.runtime." + name for name in ("arguments", "llvm", "lowering", "steps")]

Call = Callable[[list[Any]], Any]
loaded_names: set[str] = set()  # in the cache


def may_be_cached(kernel: Any) -> bool:
    """A quick look, which imports nothing."""
    return cache.has_any(_prefix(kernel))


def machine_code(kernel: Any, signature: Signature, on_compile: Callable[[], None]) -> Call:
    """A function of the arguments' words."""
    from spsbox.runtime import llvm

    check_arrays()
    signature = portable(signature)
    name = _name(kernel, signature)
    content = cache.read(name)
    if content is None:
        on_compile()
        content = _compile_in_child(kernel, signature, name) or _compile(kernel, signature)
        cache.write(name, content)
    loaded_names.add(name)
    codes, code = content.split(b"\n", 1)
    return _caller(_Entry(llvm.load(code)), signature, codes.decode())


def _caller(entry: Any, signature: Signature, codes: str) -> Call:
    pack = struct.Struct(layout(signature)).pack
    unpack = struct.Struct("".join(map(layout, codes.lstrip(",")))).unpack_from
    is_tuple = codes.startswith(",")

    def call(words: list[Any]) -> Any:
        results, unused = _Results(), _Results()
        if entry(unused, unused, pack(*words), results) not in (0, -2):  # −2 stands for None
            raise RuntimeError("a kernel failed")
        values = unpack(results)
        return values if is_tuple else values[0] if values else None

    return call


def _compile(kernel: Any, signature: Signature) -> bytes:
    from spsbox.runtime.lowering import compile_kernel

    return compile_kernel(kernel, signature)


def _compile_in_child(kernel: Any, signature: Signature, name: str) -> bytes | None:
    """None if there is no Python to start, or it does not find the same kernel."""
    if not kernel.__module__.startswith("spsbox."):
        return None
    settings = {k: v for k, v in os.environ.items() if k.startswith("NUMBA_CPU_") or "NUMBA_" not in k}
    request = kernel.__module__, kernel.__name__, signature, name
    content: bytes | None = in_child(_serve, request, checkpoint, settings | {"NUMBA_OPT": "0"})
    return content


def _serve(module: str, attribute: str, signature: Signature, name: str) -> bytes | None:
    from spsbox.runtime import llvm

    gc.disable()
    llvm.forgo_running()
    sys.modules["scipy"] = None  # type: ignore[assignment]  # numba would import it, for nothing
    kernel = getattr(importlib.import_module(module), attribute).__wrapped__
    return _compile(kernel, signature) if _name(kernel, signature) == name else None


def _prefix(kernel: Any) -> str:
    return f"{kernel.__name__.strip('_<>')}-{_digest(fingerprint(kernel) + _tools())}-"


def _name(kernel: Any, signature: Signature) -> str:
    from spsbox.runtime import llvm

    return _prefix(kernel) + _digest(repr((signature, llvm.processor())).encode())


@once
def _tools() -> bytes:
    """The versions of Python and numba, and the code that drives them."""
    facts = [sys.version.encode()]
    for name in ("numba", *_LOWERING):
        spec: Any = importlib.util.find_spec(name)
        try:
            path = Path(spec.origin)
            version = path.with_name("_version" + path.suffix)
            facts.append(spec.loader.get_data(str(version if name == "numba" else path)))
        except (OSError, AttributeError, TypeError):  # frozen into a program, or not installed
            facts.append(repr(os.stat(sys.executable or os.devnull)[6:9:2]).encode())
    return b"".join(facts).replace(b"\r\n", b"\n")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
