"""How kernels are compiled and cached, and the array types that they share."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from platformdirs import user_cache_path

Array = np.ndarray[Any, Any]
Record = Any  # one element of a record array; its fields are attributes
F = TypeVar("F", bound=Callable[..., Any])

# Casts for use in kernels. To the type checker, every integer in a kernel is an `int`.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]

_ROOT = Path(__file__).parent.parent


def record(**fields: Any) -> np.dtype[Any]:
    """A record type whose fields read as attributes, in Python as in kernels."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def kernel(function: F) -> F:
    """Compile a function that allocates nothing and returns no array.

    Such a function needs no reference counts, which would cost more than most kernels' work.
    """
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """A small kernel that only other kernels call, merged into each of them."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def subroutine(function: F) -> F:
    """A kernel that only other kernels call. Leaving out the Python entry halves compile time."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays."""
    return _compile(function)


def _compile(function: F, **options: bool) -> F:
    # Numba misses edits to a callee in another file, so the cache folder is named after them all.
    # It reads the folder when a function is decorated, which leaves the user's own setting alone.
    config: Any = numba.config
    njit: Any = numba.njit
    theirs = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_root() / _fingerprint(function.__module__))
    try:
        return njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        config.CACHE_DIR = theirs


@functools.cache
def _cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path()) / "maze-rail"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="maze-rail-"))
    return root / ("checked" if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else "fast")


@functools.cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and of all the modules of this package that it imports from."""
    path = _ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")
    imported = re.findall(r"^from (maze_rail\.[\w.]+) import", source, re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_fingerprint, imported)]).encode()).hexdigest()[:16]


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
