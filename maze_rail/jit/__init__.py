"""How kernels are compiled, and the array types that they share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from numba import extending
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from maze_rail.jit.cache import cache_folder
from maze_rail.jit.linking import link
from maze_rail.jit.references import by_reference as by_reference

Array = np.ndarray[Any, Any]
Record = Any  # one element of a record array; its fields are attributes
F = TypeVar("F", bound=Callable[..., Any])

# Casts for use in kernels. To the type checker, every integer in a kernel is an `int`.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
float32: Callable[[Any], float] = np.float32  # type: ignore[assignment]

# Numba's hints would have callers pass the typing context.
intrinsic: Callable[[Any], Any] = extending.intrinsic


def record(**fields: Any) -> np.dtype[Any]:
    """A record type whose fields read as attributes, in Python as in kernels."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def kernel(function: F) -> F:
    """Compile a function that allocates nothing and returns no array.

    Such a function needs no reference counts, which would cost more than most kernels' work.
    """
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """A small kernel for other kernels to call, merged into each of them."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def subroutine(function: F) -> F:
    """A kernel for other kernels to call. Leaving out the Python entry halves compile time."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays."""
    return _compile(function)


class _Inner(CPUDispatcher):
    """A kernel with no entry from Python, which Numba would call all the same, and crash.

    Python gets a copy of it that checks its indices, and is compiled on first use.
    """

    @functools.cached_property
    def _for_python(self) -> Any:
        return numba.njit(error_model="numpy", boundscheck=True)(self.py_func)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)


def _compile(function: F, **options: bool) -> F:
    # Numba reads the folder when a function is decorated, so the user's own setting can stay.
    config: Any = numba.config
    njit: Any = numba.njit
    folder = cache_folder(function.__module__)
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        config.CACHE_DIR = theirs
    if not config.DISABLE_JIT:
        compiled.compile = _in_turn(compiled, folder / f"{function.__name__}.lock")
        if options.get("no_cpython_wrapper"):
            compiled.__class__ = _Inner
    return compiled


def _in_turn(kernel: Any, lock: Path) -> Callable[[Any], Any]:
    """Of several processes that need a kernel, the first compiles it and the others load it."""
    compile_or_load = kernel.compile

    def locked(signature: Any) -> Any:
        # Numba's own lock comes first, as it does for a callee, or two threads could deadlock.
        with global_compiler_lock:
            if (arguments := tuple(signature)) not in kernel.overloads:
                with FileLock(lock):
                    compile_or_load(arguments)
                link(kernel, arguments, "forceinline" in kernel.targetoptions)
            return kernel.overloads[arguments].entry_point

    return locked


@inline
def copy_items(source: Array, target: Array, count: int) -> None:
    """`target[:count] = source[:count]`, which as written would need to allocate."""
    for index in range(count):
        target[index] = source[index]


@inline
def zero(array: Array) -> None:
    """Likewise `array[...] = 0`."""
    for index in range(array.size):
        array.flat[index] = 0
