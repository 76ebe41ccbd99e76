"""Kernels call each other by symbol, so that each is optimised once.

Numba would copy a callee's code into its caller and optimise it again, at every level of calls.
This reaches into Numba's compiler, and so `pyproject.toml` names one minor version of it.
"""

import copy
import hashlib
from importlib import import_module
from typing import Any, NamedTuple

from llvmlite import binding, ir


class _Callee(NamedTuple):
    """Numba stores these with a cached kernel, and calls them before it loads that."""

    module: str
    name: str
    arguments: tuple[Any, ...]

    def __call__(self) -> None:
        getattr(import_module(self.module), self.name).compile(self.arguments)


def link(kernel: Any, arguments: tuple[Any, ...], inlined: bool) -> None:
    """Settle how other kernels call one that has just been compiled or loaded."""
    compiled, context = kernel.overloads[arguments], kernel.targetctx
    if inlined:  # its callers take over its calls, which a library from the cache has forgotten
        compiled.library._reload_init.update(compiled.reload_init)
        return
    callee, outside = (
        _Callee(kernel.__module__, kernel.__name__, arguments),
        copy.copy(compiled.fndesc),
    )
    digest = hashlib.sha256(repr(arguments).encode()).hexdigest()[:16]
    outside.mangled_name = f"{callee.module}.{callee.name}.{digest}"
    address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
    binding.add_symbol(outside.mangled_name, address)

    # What callers link in place of its code. Numba wants a function in it.
    stand_in = context.codegen().create_library(callee.name)
    module = stand_in.create_ir_module(callee.name)
    nothing = ir.Function(module, ir.FunctionType(ir.VoidType(), []), "maze_rail.nothing")
    ir.IRBuilder(nothing.append_basic_block()).ret_void()
    stand_in.add_ir_module(module)
    stand_in._reload_init.add(callee)
    context.remove_user_function(compiled.entry_point)
    context.insert_user_function(compiled.entry_point, outside, [stand_in])
