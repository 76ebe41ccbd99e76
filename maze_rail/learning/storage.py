"""Versioned safetensors files, written whole or not at all."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from maze_rail.env.observations import FEATURE_NAMES
from maze_rail.env.trees import TREE_FEATURE_NAMES
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array

# Version 2 adds trains that book ahead, and reads a file of version 1 as it is.
VERSIONS = {"checkpoint": 2, "dataset": 2, "training state": 1}

_FEATURES = FEATURE_NAMES | TREE_FEATURE_NAMES
_KEY = "maze_rail"  # one key for all, since safetensors writes several in no fixed order


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f"{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Make room and resume.") from error


def save(
    path: Path,
    kind: str,
    arrays: Mapping[str, Array],
    reads: Iterable[str],
    facts: Mapping[str, Any],
) -> None:
    """`reads` are the parts of an observation whose features the file depends on."""
    arrays = {name: np.array(array, order="C") for name, array in arrays.items()}
    header = {
        "format": kind,
        "version": VERSIONS[kind],
        "features": {part: _FEATURES[part] for part in reads if part in _FEATURES},
        "sha256": _digest(arrays),
        **facts,
    }
    write_atomically(path, safetensors.numpy.save(arrays, {_KEY: json.dumps(header)}))


def load(path: Path, kind: str) -> tuple[dict[str, Array], dict[str, Any]]:
    """The arrays and facts of a file, or an error that says what is wrong with it."""
    if not path.is_file():
        raise InputError(f"There is no {kind} at {path}. `maze-rail train` makes one.")
    damaged = f"{path} is damaged or is not a Maze-Rail {kind}. Copy it again, or train anew."
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads(file.metadata()[_KEY])
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        found, version = header["format"], int(header["version"])
    except (OSError, KeyError, TypeError, ValueError, safetensors.SafetensorError) as error:
        raise InputError(damaged) from error
    if found != kind:
        raise InputError(f"{path} holds a {found}. Give a {kind} instead.")
    if version > VERSIONS[kind]:
        raise InputError(f"{path} has format version {version}: upgrade Maze-Rail to read it.")
    if header.get("sha256") != _digest(arrays):
        raise InputError(damaged)
    if any(_FEATURES.get(part) != names for part, names in header.get("features", {}).items()):
        raise InputError(f"{path} was made for other features than these: train it anew.")
    return arrays, header


def section(arrays: Mapping[str, Array], name: str) -> dict[str, Array]:
    """The arrays whose names begin with `name` and a dot, under the rest of their names."""
    return {key.partition(".")[2]: arrays[key] for key in arrays if key.partition(".")[0] == name}


def _digest(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()
