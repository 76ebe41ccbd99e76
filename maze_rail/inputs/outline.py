"""YAML whose every value knows its key and line, so that a mistake can be pointed at.

Values stay text until they are asked for: a station may be called "No" or "007".
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TypeVar, cast

import yaml

from maze_rail.inputs import numbers
from maze_rail.inputs.errors import InputError, unknown
from maze_rail.inputs.text import tidy
from maze_rail.inputs.yaml import read_nodes

Choice = TypeVar("Choice")

_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Entry:
    path: Path
    key: str
    node: yaml.Node

    def error(self, problem: str) -> InputError:
        place = f"{self.path}, line {self.node.start_mark.line + 1}"
        return InputError(f"{place}, {self.key}: {problem}" if self.key else f"{place}: {problem}")

    def pairs(self) -> list[tuple["Entry", "Entry"]]:
        """Each key with its value."""
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error("expected keys with values, like `key: value`.")
        pairs: dict[str, tuple[Entry, Entry]] = {}
        for key, value in self.node.value:
            name = Entry(self.path, self.key, key).text()
            full = f"{self.key}.{name}".lstrip(".")
            if name.casefold() in pairs:
                raise Entry(self.path, full, key).error("it is there twice. Keep one.")
            pairs[name.casefold()] = Entry(self.path, full, key), Entry(self.path, full, value)
        return list(pairs.values())

    def fields(self, required: Collection[str], **defaults: str) -> dict[str, "Entry"]:
        """The values by key. A default is YAML text, and an empty one leaves the key out."""
        found = {}
        for key, value in self.pairs():
            found[key.choice("key", {name: name for name in (*required, *defaults)})] = value
        if missing := [name for name in required if name not in found]:
            raise self.error(f"add the key {missing[0]}.")
        for name, text in defaults.items():
            if text and name not in found:
                node = cast(yaml.Node, yaml.compose(text, yaml.SafeLoader))
                found[name] = Entry(self.path, name, node)
        return found

    def items(self, least: int = 0) -> list["Entry"]:
        if not isinstance(self.node, yaml.SequenceNode):
            raise self.error("expected a list, like [a, b].")
        if len(self.node.value) < least:
            raise self.error(f"list at least {least}.")
        return [Entry(self.path, self.key, node) for node in self.node.value]

    @property
    def is_single(self) -> bool:
        return isinstance(self.node, yaml.ScalarNode)

    def text(self) -> str:
        text = tidy(self.node.value.replace("\xa0", " ")) if self.is_single else ""
        if not text:
            raise self.error("expected a single value.")
        return text

    def choice(self, kind: str, choices: Mapping[str, Choice]) -> Choice:
        """What a name stands for, in any letter case."""
        for name, value in choices.items():
            if name.casefold() == self.text().casefold():
                return value
        raise self.error(str(unknown(kind, self.text(), choices)))

    def truth(self) -> bool:
        return self.choice("truth value", _TRUTHS)

    def whole_number(self, least: int, most: int) -> int:
        text = self.text()
        with suppress(ValueError):
            if least <= (value := numbers.whole_number(text)) <= most:
                return value
        raise self.error(f"expected a whole number from {least} to {most:,}, not {text!r}.")

    def fraction(self, least: float, most: float) -> Fraction:
        """Written like 0.5, 0,5 or 1/2."""
        text = self.text().replace(",", ".").replace(" ", "")
        readable = re.fullmatch(r"\d{1,9}/0*[1-9]\d{0,8}|\d{0,9}\.?\d{1,18}", text)
        if not (readable and least <= float(Fraction(text)) <= most):
            raise self.error(f"expected a number from {least} to {most}, not {self.text()!r}.")
        return Fraction(text)


def read_outline(path: Path) -> Entry:
    if (node := read_nodes(path)) is None:
        raise InputError(f"{path}: it is empty. Check the path.")
    return Entry(path, "", node)
