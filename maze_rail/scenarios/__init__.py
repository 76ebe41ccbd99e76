"""Where episodes come from: the five levels, saved environments, suites and corridors."""

from maze_rail.scenarios.corridors import corridor
from maze_rail.scenarios.generated import SPEEDS, Generated
from maze_rail.scenarios.levels import LEVELS, level
from maze_rail.scenarios.recipe import Recipe, forget_past_maps
from maze_rail.scenarios.rewards import REWARDS, reward_class
from maze_rail.scenarios.saved import saved_files
from maze_rail.scenarios.suites import suite

__all__ = [
    "LEVELS",
    "REWARDS",
    "SPEEDS",
    "Generated",
    "Recipe",
    "corridor",
    "forget_past_maps",
    "level",
    "reward_class",
    "saved_files",
    "suite",
]
