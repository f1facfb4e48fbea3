"""Optimising, emitting and loading object code. Loading needs llvmlite, but not numba."""

from __future__ import annotations

import contextlib
import ctypes
import os
import re
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding

_ENTRY = "spsbox_entry"
_C_LIBRARY = ("llvm.", "memset", "memcpy", "memmove")
_LOOSE_ARITHMETIC = re.compile(r" (fast|reassoc|contract|arcp|afn) |llvm\.fmuladd|-fp-math\"=\"true")
_engines: list[Any] = []  # they own the loaded code


@cache
def processor() -> tuple[str, str, str, str]:
    """What object code is made for and by. Numba's variables choose another processor, as for an image."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if name is None and features is None:
        with contextlib.suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten()
    name = name or binding.get_host_cpu_name()
    return binding.get_process_triple(), name, features or "", llvmlite.__version__


def emit(source: str) -> bytes:
    if loose := _LOOSE_ARITHMETIC.search(source):
        raise TypeError(f"a kernel must round each operation as written, but its code has {loose[0]!r}")
    module, machine = binding.parse_assembly(source), _machine()
    for item in (*module.functions, *module.global_variables):
        if _ENTRY in item.name and item.is_function and not item.is_declaration:
            item.name = _ENTRY
        elif not item.is_declaration:
            item.linkage = "internal"
    entry = module.get_function(_ENTRY).global_value_type
    result, *arguments = entry.elements
    if str(result) != "i32" or [argument.is_pointer for argument in arguments] != [True] * 4:
        raise TypeError(f"numba's entry point has the unknown type {entry}")
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = True
    options.loop_unrolling = False  # it takes a third of the time, and gains nothing here
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    for item in (*module.functions, *module.global_variables):
        if item.is_declaration and not item.name.startswith(_C_LIBRARY):
            raise TypeError(f"a kernel may not allocate, reshape or call a library, but needs {item.name}")
    return bytes(machine.emit_object(module))


def load(code: bytes) -> int:
    """The address of the entry point."""
    binding.check_jit_execution()  # a system that forbids it would end the process
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    if not (address := int(engine.get_function_address(_ENTRY))):
        raise RuntimeError("the object code has no entry point")
    return address


def forgo_running() -> None:
    """Call before importing numba, in a process that only compiles: it would emit every step for nothing."""
    engine, nowhere = binding.ExecutionEngine, ctypes.create_string_buffer(64)
    engine.add_module = engine.finalize_object = lambda *_: None
    engine.get_function_address = engine.get_global_value_address = lambda *_: ctypes.addressof(nowhere)
    # Numba copies a step into each of its callers' modules, and theirs. This leaves far less to copy.
    binding.PassBuilder.getFunctionPassManager = lambda _: _shrinking_passes()


def _shrinking_passes() -> Any:
    passes = binding.create_new_function_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    return passes


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features, _ = processor()
    target = binding.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")  # as numba chooses
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)
