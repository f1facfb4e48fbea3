"""From a kernel's source to object code, by numba, with IEEE arithmetic (no fastmath).

The entry point reads the words of `arguments`. A NamedTuple stays a pointer into them: numba would pass
each step every field of every array in it, which is slow to compile and to call.
"""

from __future__ import annotations

import math
import struct
from types import ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, overload, register_model

from spsbox.runtime.arguments import DATA, SHAPE, STRIDES, Signature, layout
from spsbox.runtime.llvm import emit
from spsbox.runtime.steps import rebuilt

_OPTIONS: Any = {
    "no_rewrites": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_WORD = ir.IntType(64)
_DOUBLES = types.float64[::1]
_NUMBERS = {"d": types.float64, "q": types.int64, "?": types.boolean}


def compile_kernel(kernel: Any, signature: Signature) -> bytes:
    """A line with the codes of the kernel's results, then its object code."""
    function = rebuilt(kernel, _SWAPS, _jitable)
    found: list[str] = []
    unpack, store = _unpacker(signature), _storer(found)

    def spsbox_entry(words: Any, results: Any) -> None:
        store(results, function(*unpack(words)))

    pointer = types.CPointer(types.int64)
    entry = numba.njit(**_OPTIONS)(spsbox_entry)
    entry.compile((pointer, pointer))
    return found[0].encode() + b"\n" + emit(entry.inspect_llvm((pointer, pointer)))


def _jitable(function: Any, inline: bool) -> Any:
    """Unlike `njit`, an overload is not compiled once more for each literal argument."""
    options = _OPTIONS | {"forceinline": inline}
    overload(function, jit_options=options, strict=False)(lambda *_: function)
    return function


class _Record(types.Type):
    def __init__(self, signature: Signature) -> None:
        self.signature = signature
        super().__init__(f"Record{_RECORDS.setdefault(signature, len(_RECORDS))}")


_RECORDS: dict[Signature, int] = {}


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Record) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:  # type: ignore[override]
        names, parts = record.signature
        return _type(parts[names.index(name)]) if name in names else None


@lower_getattr_generic(_Record)
def _field(context: Any, builder: Any, record: _Record, words: Any, name: str) -> Any:
    return _part(context, builder, record.signature, words, record.signature[0].index(name))


def _type(signature: Signature) -> Any:
    if isinstance(signature, str):
        return _NUMBERS[signature]
    if len(signature) == 3:
        dtype, axes, contiguous = signature
        return types.Array(numba.from_dtype(np.dtype(dtype)), axes, "C" if contiguous else "A")
    return _Record(signature) if signature[0] else types.Tuple([_type(part) for part in signature[1]])


def _part(context: Any, builder: Any, signature: Signature, words: Any, index: int) -> Any:
    offset = struct.calcsize(layout((None, signature[1][:index]))) // 8
    return _value(context, builder, signature[1][index], builder.gep(words, [_WORD(offset)], inbounds=True))


def _value(context: Any, builder: Any, signature: Signature, words: Any) -> Any:
    def read(base: Any, place: int = 0, kind: Any = _WORD) -> Any:
        address = builder.gep(base, [_WORD(place)], inbounds=True)
        word = builder.load(builder.bitcast(address, kind.as_pointer()))
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    kind, pointer = _type(signature), _WORD.as_pointer()
    if signature == "?":
        return builder.icmp_unsigned("!=", read(words), _WORD(0))
    if isinstance(signature, str):
        return read(words, 0, context.get_value_type(kind))
    if isinstance(kind, _Record):
        return words
    if not isinstance(kind, types.Array):
        parts = [_part(context, builder, signature, words, index) for index in range(len(kind))]
        return context.make_tuple(builder, kind, parts)
    array = read(words, 0, pointer)
    sizes, steps = read(array, SHAPE, pointer), read(array, STRIDES, pointer)
    shape = [read(sizes, axis) for axis in range(kind.ndim)]
    strides = None if kind.layout == "C" else [read(steps, axis) for axis in range(kind.ndim)]
    data = read(array, DATA, context.get_data_type(kind.dtype).as_pointer())
    return _array(context, builder, kind, data, shape, strides)


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], strides: Any = None) -> Any:
    size = _WORD(np.dtype(kind.dtype.name).itemsize)
    if strides is None:
        strides = [size]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@intrinsic
def _flat(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        return _array(context, builder, signature.return_type, source.data, [source.nitems])

    return (array.copy(ndim=1)(array), generate) if array.layout == "C" else None


@intrinsic
def _add_eight(_: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        into, origin = _eight(context, builder, *values[:2]), _eight(context, builder, *values[2:])
        builder.store(builder.fadd(builder.load(into, align=8), builder.load(origin, align=8)), into, align=8)
        return context.get_dummy_value()

    return types.none(_DOUBLES, types.int64, _DOUBLES, types.int64), generate


@intrinsic
def _transpose_eight(_: Any, target: Any, source: Any, i: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def mask(places: list[int]) -> Any:
            return ir.Constant(ir.VectorType(ir.IntType(32), 8), places)

        stride = builder.lshr(context.make_array(_DOUBLES)(context, builder, values[1]).nitems, _WORD(6))
        places = [builder.add(values[2], builder.mul(stride, _WORD(line))) for line in range(8)]
        lines = [builder.load(_eight(context, builder, values[1], place), align=8) for place in places]
        masks = mask([0, 8, 1, 9, 2, 10, 3, 11]), mask([4, 12, 5, 13, 6, 14, 7, 15])
        for _ in range(3):  # three perfect shuffles
            lines = [builder.shuffle_vector(lines[k], lines[k + 4], half) for k in range(4) for half in masks]
        for k, line in enumerate(lines):
            place = builder.add(builder.shl(values[2], _WORD(3)), _WORD(k))
            builder.store(line, _eight(context, builder, values[0], place), align=8)
        return context.get_dummy_value()

    return types.none(_DOUBLES, _DOUBLES, types.int64), generate


def _eight(context: Any, builder: Any, array: Any, index: Any) -> Any:
    data = context.make_array(_DOUBLES)(context, builder, array).data
    return builder.gep(builder.bitcast(data, ir.VectorType(ir.DoubleType(), 8).as_pointer()), [index])


@intrinsic
def _sqrt(_: Any, value: Any) -> Any:
    """The instruction. Numba would call the C library, which LLVM must assume to write memory."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [ir.DoubleType()]), values)

    return types.float64(types.float64), generate


_MATH = ModuleType("math")
vars(_MATH).update(vars(math), sqrt=_sqrt)
_SWAPS = {
    "add_eight": _add_eight,
    "flat": _flat,
    "lanes": range,
    "math": _MATH,
    "transpose_eight": _transpose_eight,
}


def _unpacker(signature: Signature) -> Any:
    @intrinsic
    def unpack(_: Any, words: Any) -> Any:
        return _type(signature)(words), lambda context, builder, _, values: _value(
            context, builder, signature, values[0]
        )

    return unpack


def _code(kind: Any) -> str:
    return "?" if kind == types.boolean else "q" if kind in types.integer_domain else "d"


def _storer(found: list[str]) -> Any:
    """An intrinsic that writes a result as words. `found` gets their codes, after a comma for a tuple."""

    @intrinsic
    def store(_: Any, words: Any, result: Any) -> Any:
        is_tuple = isinstance(result, types.BaseTuple)
        kinds = list(result) if is_tuple else [] if result == types.none else [result]
        codes = [_code(types.unliteral(kind)) for kind in kinds]
        found.append("," * is_tuple + "".join(codes))

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            items = cgutils.unpack_tuple(builder, values[1]) if is_tuple else [values[1]]
            for place, (kind, code, item) in enumerate(zip(kinds, codes, items, strict=False)):
                word = context.cast(builder, item, kind, types.float64 if code == "d" else types.int64)
                builder.store(builder.bitcast(word, _WORD), builder.gep(values[0], [_WORD(place)]))
            return context.get_dummy_value()

        return types.none(words, result), generate

    return store
