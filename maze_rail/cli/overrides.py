"""The `key=value` words of a command line, made ready for Hydra."""

import os
import re
from collections.abc import Sequence

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from maze_rail.inputs.errors import InputError

# Hydra's grammar refuses letters outside ASCII, brackets and more, unless they are quoted.
_PATH_KEYS = {
    *("checkpoint", "corridor", "scenario", "dispatcher", "output", "resume", "router"),
    *("start_from", "suite", "dir"),
}
_PATH_LISTS = {"corridors", "datasets", "files", "results", "runs"}


def prepared(words: Sequence[str], multirun: bool = False) -> list[str]:
    """Overrides that Hydra reads as they were meant."""
    for word in words:
        _refuse_misleading(word)
    ready = [_quote_paths(re.sub(r"^\+(?=experiment=)", "", word), multirun) for word in words]
    for word in ready:
        parsed(word)
    return ready


def parsed(word: str, loader: ConfigLoader | None = None) -> Override:
    try:
        return OverridesParser.create(loader).parse_overrides([word])[0]
    except HydraException as error:
        raise InputError(
            f"Cannot read {word}. Write key=value or key=[a,b], and quote a value with unusual "
            "characters for Hydra as well as for the shell: \"key='a (b), c'\"."
        ) from error


def refuse_sweeps(overrides: Sequence[str]) -> None:
    for word in overrides:
        if parsed(word).is_sweep_override():
            key, _, values = word.partition("=")
            raise InputError(
                f"{word} gives several values. Write {key}=[{values}] for a list, "
                "or add --multirun to run each in turn."
            )


def key_of(word: str) -> str:
    return word.partition("=")[0].lstrip("+~")


def with_folders(words: Sequence[str]) -> list[str]:
    """Turn the words that are not settings into the setting `runs`."""
    folders = [word for word in words if "=" not in word or os.path.isdir(word)]
    listed = [f"runs=[{','.join(map(_quote, folders))}]"] if folders else []
    return [word for word in words if word not in folders] + listed


def _refuse_misleading(word: str) -> None:
    """Hydra would take these, and do nothing or something else."""
    key, equals, value = word.lstrip("+").partition("=")
    if key == "coordinator":
        raise InputError(f"To choose who runs, write coordinators=[{value.strip('[]')}].")
    if equals and not value:
        raise InputError(f"{word} has no value.")


def _quote_paths(word: str, multirun: bool) -> str:
    key, _, value = word.partition("=")
    name = re.split(r"[.+]", key)[-1]
    if (
        name not in _PATH_KEYS | _PATH_LISTS
        or not value
        or re.search(r"""^\[?['"]|^{.*:.*}$|,\s*['"]""", value)
    ):
        return word
    if name in _PATH_LISTS:
        return f"{key}=" + re.sub(r"(?<=\[)[^\[\]]+(?=\])", lambda m: _quote_each(m[0]), value)
    return f"{key}={_quote_each(value) if multirun else _quote(value)}"


def _quote_each(paths: str) -> str:
    return ",".join(_quote(path.strip()) for path in paths.split(","))


def _quote(path: str) -> str:
    return path if path == "null" else QuotedString(path, Quote.single).with_quotes()
