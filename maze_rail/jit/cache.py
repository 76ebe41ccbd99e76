"""Where compiled kernels are kept."""

import atexit
import functools
import hashlib
import logging
import multiprocessing
import os
import re
import shutil
import tempfile
from pathlib import Path

from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[2]


def cache_folder(module: str) -> Path:
    """Numba misses edits to a callee in another file, so the folder is named after them all."""
    return _cache_root() / _fingerprint(module)


class _Notice(event.Listener):
    """Explains the wait, once. Numba sends this event only when the cache has missed."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and str(started.data["dispatcher"].__module__).startswith("maze_rail."):
            self.given = True
            if _is_first_to_compile():
                message = "maze-rail: compiling kernels into %s. This takes a minute or so, once."
                logging.getLogger("maze_rail").warning(message, _cache_root())

    def on_end(self, ended: event.Event) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


def has_compiled() -> bool:
    """Whether this process has missed the cache, as its workers then will."""
    return _notice.given


def _is_first_to_compile() -> bool:
    """Among a program and its workers, which inherit a random key from it."""
    family = hashlib.sha256(multiprocessing.current_process().authkey).hexdigest()
    note = _cache_root() / "announced"
    with FileLock(note.with_suffix(".lock")):
        if note.exists() and note.read_text("ascii") == family:
            return False
        note.write_text(family, "ascii")
    return True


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
