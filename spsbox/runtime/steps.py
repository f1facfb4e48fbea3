"""The parts that kernels are made of: their marks, their fingerprint, and copies of them for each tier."""

from __future__ import annotations

import marshal
import math
from collections.abc import Callable, Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

_INLINED: dict[Any, bool] = {}


def step(function: Function) -> Function:
    """A function that kernels may call."""
    _INLINED[function] = False
    return function


def hot_step(function: Function) -> Function:
    """A step that is copied into its callers."""
    _INLINED[function] = True
    return function


def flat(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous array's elements as one axis, for use in kernels."""
    return array.reshape(-1)


def add_eight(target: NDArray[Any], i: int, source: NDArray[Any], j: int) -> None:
    """Add the j-th eight doubles of one contiguous array to the i-th of another, as one vector."""
    target[8 * i : 8 * i + 8] += source[8 * j : 8 * j + 8]


def transpose_eight(target: NDArray[Any], source: NDArray[Any], i: int) -> None:
    """Of a flat (8, 8k) matrix of doubles, copy the i-th eight columns to its flat transpose."""
    target[64 * i : 64 * i + 64] = source.reshape(8, -1)[:, 8 * i : 8 * i + 8].T.ravel()


def lanes(*limits: Any) -> Any:
    """`range` for a loop whose turns are independent, which Python then takes all at once.

    Its body uses the index only as a subscript, has no branch, and takes `np.minimum` for `min`. It writes
    no element that it has given a name, since in Python that name is a view.
    """
    return (slice(*limits),)


def rebuilt(kernel: Any, swaps: Mapping[str, Any], finish: Callable[[Any, bool], Any]) -> Any:
    """A copy of a kernel that calls copies of its steps, and sees `swaps` in place of those globals.

    Each copy passes through `finish`, which is told whether to inline it.
    """
    copies: dict[Any, Any] = {}

    def copy(function: Any) -> Any:
        if function not in copies:
            scope = {name: copy(value) if _is_step(value) else value for name, value in _globals(function)}
            scope |= {"__name__": function.__module__, **swaps}
            twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
            copies[function] = finish(twin, _INLINED.get(function, False))
        return copies[function]

    return copy(kernel)


def fingerprint(kernel: Any) -> bytes:
    """All that a kernel's machine code takes from Python: its steps' bytecode and every constant they read.

    It is taken from the live functions, so neither line ends nor files changed since the import matter.
    """
    functions, facts = [kernel], []
    for function in functions:
        code = function.__code__
        if code.co_freevars:
            raise TypeError(f"the kernel or step {function.__name__} must not be a closure")
        constants = [None if value is function.__doc__ else value for value in code.co_consts]
        facts += [code.co_code, code.co_names, code.co_argcount, constants, _INLINED.get(function)]
        facts.append(_frozen(function.__defaults__))
        for _, value in _globals(function):
            if _is_step(value) and value not in functions:
                functions.append(value)
            facts.append(functions.index(value) if _is_step(value) else _frozen(value))
    return marshal.dumps(facts, 2)  # later versions depend on reference counts


def _is_step(value: Any) -> bool:
    return isinstance(value, FunctionType) and value in _INLINED


def _globals(function: Any) -> Iterator[tuple[str, Any]]:
    scope = function.__globals__
    return ((name, scope[name]) for name in function.__code__.co_names if name in scope)


def _frozen(value: Any) -> Any:
    if value is None or type(value) in (bool, int, float):
        return value
    if type(value) is tuple:
        return [_frozen(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if any(value is known for known in (math, np, flat, lanes, add_eight, transpose_eight)):
        return value.__name__
    if isinstance(value, type) and issubclass(value, tuple):
        return getattr(value, "_fields", ())
    kind = "module" if isinstance(value, ModuleType) else "object"
    raise TypeError(f"kernels use only steps, numbers, math and numpy, but not the {kind} {value!r}")
