"""Read YAML however it was typed or pasted, for settings and for corridors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from omegaconf._utils import get_yaml_loader

from maze_rail.inputs.errors import InputError
from maze_rail.inputs.numbers import decimal_mark
from maze_rail.inputs.text import UNREADABLE, read_text

MAX_DEPTH = 32
MAX_REPEATS = 10_000  # values that aliases may add

_Loader = get_yaml_loader()  # as Hydra reads numbers: 1e-3 is one
_BLANK = "[ \u00a0\u2007\u2009\u202f\u3000]"  # web pages put these where spaces were
_LAYOUT = re.compile(
    rf"^(?:{_BLANK}|-(?={_BLANK}))+|(?<=[:,\[{{]){_BLANK}+|(?<!{_BLANK}){_BLANK}+(?=[#,\]}}]|$)",
    re.MULTILINE,
)
_TAG = "tag:yaml.org,2002:"
_TABS = "Indent with spaces only: this file mixes them with tabs"


def yaml_files(folder: Path) -> dict[str, Path]:
    """By name, whether they end in .yaml, .yml or .YAML."""
    paths = sorted(folder.glob("*"), key=lambda path: (path.stem, path.suffix == ".yaml"))
    return {
        path.stem: path
        for path in paths
        if path.suffix.lower() in (".yaml", ".yml") and path.is_file() and path.name[0] != "."
    }


def read_values(path: Path) -> Any:
    """As plain dicts, lists and scalars; None if the file is empty."""
    node = read_nodes(path)
    with _explained(path):
        return node and _Loader("").construct_document(node)


def read_nodes(path: Path) -> yaml.Node | None:
    """The document, with the text and line of each value."""
    typed = read_text(path, "plain text").replace("\u200b", "")
    text = _LAYOUT.sub(lambda blanks: re.sub(_BLANK, " ", blanks[0]), typed.expandtabs(4))
    has_tabs = all(re.search(rf"^{start}[^\s#]", typed, re.M) for start in (r" *\t[ \t]*", " +"))
    with _explained(path, _TABS if has_tabs else None):
        documents = [node for node in yaml.compose_all(text, _Loader) if node.value != ""]
        if len(documents) > 1:
            raise _problem(documents[1], "a second document begins. Remove the --- above it")
        for node in _walk(documents, len(text) + MAX_REPEATS):
            if isinstance(node, yaml.ScalarNode):
                _check_scalar(node, has_tabs)
            elif isinstance(node, yaml.MappingNode) and node.flow_style:
                _join_decimal_commas(node)
    return documents[0] if documents else None


def _walk(roots: list[yaml.Node], most: int) -> Iterator[yaml.Node]:
    """Every node, as often as aliases repeat it: a few lines of those can stand for billions."""
    pending = [(node, 0) for node in roots]
    while pending:
        node, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise RecursionError
        if (most := most - 1) < 0:
            raise _problem(node, f"aliases repeat over {MAX_REPEATS:,} values. Use fewer")
        yield node
        if isinstance(node, yaml.MappingNode):
            pending += [(part, depth + 1) for pair in reversed(node.value) for part in pair]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(item, depth + 1) for item in reversed(node.value)]


def _check_scalar(node: yaml.ScalarNode, has_tabs: bool) -> None:
    if UNREADABLE in node.value:
        raise _problem(node, "the text is not Unicode. Save the file as UTF-8")
    if has_tabs and not node.style and node.end_mark.line > node.start_mark.line:
        raise _problem(node, f"the next line would continue this value. {_TABS}")
    if node.tag == f"{_TAG}int" and re.fullmatch(r"[+-]?0\d+", node.value):
        node.tag = f"{_TAG}padded"


# YAML takes 010 for the octal 8.
_Loader.add_constructor(f"{_TAG}padded", lambda _, node: int(node.value))


def _join_decimal_commas(mapping: yaml.MappingNode) -> None:
    """YAML reads `{speed: 0,5}` as a speed of 0, and a key 5 with no value."""
    pairs: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in mapping.value:
        if value.value != "" or not str(key.value).isdigit():
            pairs.append((key, value))
            continue
        whole = pairs[-1][1] if pairs else key
        touches = whole.end_mark.index + 1 == key.start_mark.index
        if not (touches and decimal_mark(f"{whole.value},{key.value}")):
            raise _problem(key, "a comma splits a number. Write it like 0.5 or 1500")
        whole.value, whole.tag = f"{whole.value}.{key.value}", f"{_TAG}float"
    mapping.value = pairs


def _problem(node: yaml.Node, problem: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {problem}.")


@contextmanager
def _explained(path: Path, cure: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f"{path}, line {mark.line + 1 if mark else 1}"
        cure = cure or "Check the indentation, brackets and quotes there and just above"
        if "duplicate key" in str(error.problem):
            cure = "Keep one"
        raise InputError(f"{place}: {error.problem}. {cure}.") from error
    except RecursionError:
        raise InputError(f"{path}: it nests over {MAX_DEPTH} deep. Flatten it.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: it is not YAML text. Save it as UTF-8.") from error
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}: a value is unreadable ({error!s:.80}). Quote it.") from error
