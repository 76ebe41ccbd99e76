"""A problem as JSON: the owners and utilities of its values, and the edges of its two graphs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from maze_rail.dcop.problem import Problem
from maze_rail.inputs import numbers
from maze_rail.inputs.errors import InputError, about
from maze_rail.inputs.text import key_of, read_text
from maze_rail.jit import Array

FORMAT_VERSION = 1

_MOST_VALUES = 20_000


def save_problem(problem: Problem, path: str | Path) -> None:
    """Write it as JSON, with the matrices as lists of edges."""
    matters = problem.neighbours[np.ix_(problem.owners, problem.owners)]
    content = {
        "format_version": FORMAT_VERSION,
        "owners": problem.owners.tolist(),
        "utilities": problem.utilities.tolist(),
        "neighbours": np.argwhere(np.triu(problem.neighbours)).tolist(),
        "compatible": np.argwhere(np.triu(problem.compatible & matters)).tolist(),
    }
    Path(path).write_text(json.dumps(content, separators=(",", ":")), "utf-8")


def load_problem(path: str | Path) -> Problem:
    """Read what `save_problem` wrote, in this release or an earlier one."""
    text = read_text(Path(path), "JSON", most=256 * 2**20)
    with about(path):
        content = _parsed(text)
        if (_numbers(content, "format_version") > FORMAT_VERSION).any():
            raise InputError("upgrade Maze-Rail to read this version of the format.")
        if not 0 < (values := _numbers(content, "owners").size) <= _MOST_VALUES:
            raise InputError(f"owners must list from 1 to {_MOST_VALUES:,} values.")
        owners = _indices(content, "owners", values)
        sizes = {"neighbours": owners.max() + 1, "compatible": values}
        graphs = [_graph(content, key, size) for key, size in sizes.items()]
        return Problem(owners, _numbers(content, "utilities"), *graphs)


def _parsed(text: str) -> dict[str, Any]:
    try:
        content = json.loads(text, object_pairs_hook=_keyed)
    except json.JSONDecodeError as error:
        cure = "JSON takes straight double quotes, no comments, and no comma after the last item"
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: {error.msg.lower()}. {cure}.") from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError("it nests too deep, or has an endless number. Save it again.") from error
    if not isinstance(content, dict):
        raise InputError("it must hold keys and values, as save_problem writes them.")
    return content


def _keyed(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = {}
    for key, value in pairs:
        if key_of(key) in content:
            raise InputError(f"the key {key} is there twice. Keep one.")
        content[key_of(key)] = value
    return content


def _numbers(content: dict[str, Any], key: str) -> Array:
    if key not in content:
        raise InputError(f"add the key '{key}'.")
    try:
        values = np.array(_unquoted(content[key]), float)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{key} must hold numbers, in lists of equal length.") from error
    if not np.isfinite(values).all():
        raise InputError(f"{key} holds a null, or something else that is no number. Fill it in.")
    return values


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_unquoted, value)]
    return numbers.number(value, marks=".") if isinstance(value, str) else value


def _indices(content: dict[str, Any], key: str, bound: int) -> Array:
    values = _numbers(content, key)
    if not ((values == values.round()) & (values >= 0) & (values < bound)).all():
        raise InputError(f"{key} must hold whole numbers from 0 to {bound - 1}.")
    return values.astype(np.int64)


def _graph(content: dict[str, Any], key: str, size: int) -> Array:
    edges, matrix = _indices(content, key, size), np.zeros((size, size), bool)
    if edges.size and edges.shape[1:] != (2,):
        raise InputError(f"{key} must be a list of pairs.")
    first, second = edges.reshape(-1, 2).T
    matrix[first, second] = matrix[second, first] = True
    return matrix
