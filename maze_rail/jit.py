"""How kernels are compiled and cached, and the array types that they share."""

import atexit
import functools
import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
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
    folder = _cache_root() / _fingerprint(function.__module__)
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        config.CACHE_DIR = theirs
    if not config.DISABLE_JIT:
        compiled.compile = _in_turn(compiled.compile, folder / f"{function.__name__}.lock")
    return compiled


def _in_turn(compile_or_load: Callable[[Any], Any], lock: Path) -> Callable[[Any], Any]:
    """Of several processes that need a kernel, the first compiles it and the others load it."""

    def locked(signature: Any) -> Any:
        # Numba's own lock comes first, as it does for a callee, or two threads could deadlock.
        with global_compiler_lock, FileLock(lock):
            return compile_or_load(signature)

    return locked


class _Notice(event.Listener):
    """Explains the wait, once. Numba sends this event only when the cache has missed."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and started.data["dispatcher"].__module__.startswith("maze_rail."):
            self.given = True
            message = "maze-rail: compiling kernels into %s. This takes a minute or so, once."
            logging.getLogger("maze_rail").warning(message, _cache_root())

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


@functools.cache
def _cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path()) / "maze-rail"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # Through the environment, workers find the same folder.
        os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="maze-rail-")
        atexit.register(shutil.rmtree, os.environ["NUMBA_CACHE_DIR"], ignore_errors=True)
        root = Path(os.environ["NUMBA_CACHE_DIR"]) / "maze-rail"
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
