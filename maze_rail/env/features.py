"""How feature columns are named and scaled."""

from enum import IntEnum
from typing import Any

from maze_rail.jit import inline


class Feature(IntEnum):
    """Named columns, numbered from 0."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[Any]) -> int:
        return count

    @classmethod
    def names(cls, prefix: str = "") -> list[str]:
        return [prefix + member.name.lower() for member in cls]


@inline
def squash(value: float, half: float) -> float:
    """A value on a scale from -1 to 1, on which `half` is a half. Large maps stay in range."""
    return value / (abs(value) + half)
