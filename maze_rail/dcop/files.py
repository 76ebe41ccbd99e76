"""A problem as JSON: the owners and utilities of its values, and the edges of its two graphs."""

import json
from pathlib import Path

import numpy as np

from maze_rail.dcop.problem import Problem
from maze_rail.errors import InputError, about
from maze_rail.jit import Array
from maze_rail.text import read_text

FORMAT_VERSION = 1

_MOST_VALUES = 20_000


def save_problem(problem: Problem, path: str | Path) -> None:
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
    text = read_text(Path(path), "JSON", most=256 * 2**20)
    with about(path):
        try:
            content = json.loads(text)
            if content["format_version"] > FORMAT_VERSION:
                raise InputError("upgrade Maze-Rail to read this version of the format.")
            owners = _numbers(content, "owners", _MOST_VALUES)
            if not 0 < len(owners) <= _MOST_VALUES:
                raise InputError(f"owners must list from 1 to {_MOST_VALUES:,} values.")
            sizes = {"neighbours": owners.max() + 1, "compatible": len(owners)}
            graphs = [_graph(content, key, size) for key, size in sizes.items()]
            return Problem(owners, content["utilities"], *graphs)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"add the key {error}.") from error
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"it is not a problem as save_problem writes it: {error}.") from error


def _numbers(content: dict[str, object], key: str, bound: int) -> Array:
    numbers = np.array(content[key], float)
    if not ((numbers == numbers.round()) & (numbers >= 0) & (numbers < bound)).all():
        raise InputError(f"{key} must hold whole numbers from 0 to {bound - 1}.")
    return numbers.astype(np.int64)


def _graph(content: dict[str, object], key: str, size: int) -> Array:
    edges, matrix = _numbers(content, key, size), np.zeros((size, size), bool)
    if edges.size and edges.shape[1:] != (2,):
        raise InputError(f"{key} must be a list of pairs.")
    matrix[tuple(edges.reshape(-1, 2).T)] = True
    return matrix | matrix.T
