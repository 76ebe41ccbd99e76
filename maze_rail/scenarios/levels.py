"""The five levels of the Maze-Flatland paper."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from maze_rail.inputs.errors import unknown
from maze_rail.scenarios.generated import Generated

LEVELS: dict[int, Generated] = {
    0: Generated("level-0", 0, trains=7, width=30, height=30, cities=2, malfunction_interval=540),
    1: Generated("level-1", 0, trains=10, width=30, height=30, cities=2, malfunction_interval=900),
    2: Generated("level-2", 0, trains=20, width=30, height=30, cities=3, malfunction_interval=1800),
    3: Generated("level-3", 0, trains=50, width=30, height=35, cities=3, malfunction_interval=4500),
    4: Generated("level-4", 0, trains=80, width=35, height=30, cities=5, malfunction_interval=7200),
}
SETTINGS = [each.name for each in fields(Generated) if each.name not in ("name", "seed", "legacy")]


def level(
    number: int, seed: int, speeds: str | Mapping[float, float] = "constant", **overrides: Any
) -> Generated:
    """One episode of a level, with any setting of `Generated` overridden.

    The name tells what differs from the level: "level-4", "level-4 trains=30 speeds=fractional".
    """
    if number not in list(LEVELS):
        raise unknown("level", number, LEVELS)
    for setting in overrides:
        if setting not in SETTINGS:
            raise unknown("setting", setting, SETTINGS)
    standard = LEVELS[number]
    recipe = replace(standard, seed=seed, speeds=speeds, **overrides)
    changes = [
        f"{setting}={getattr(recipe, setting)}".replace(" ", "")
        for setting in SETTINGS
        if getattr(recipe, setting) != getattr(standard, setting)
    ]
    return replace(recipe, name=" ".join([standard.name, *changes]))


def with_trains(name: str, gap: str = " ") -> str:
    """A scenario's name for a table or figure: a level gets its number of trains."""
    found = re.match(r"level-(\d)(?= |$)", name)
    if not found or int(found[1]) not in LEVELS or " trains=" in name:
        return name
    return f"{name}{gap}({level(int(found[1]), 0).trains} trains)"
