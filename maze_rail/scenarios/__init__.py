"""Where episodes come from: the five levels, saved environments and suites."""

from maze_rail.scenarios.generated import SPEEDS, Generated
from maze_rail.scenarios.levels import LEVELS, level
from maze_rail.scenarios.recipe import Recipe
from maze_rail.scenarios.rewards import REWARDS, reward_class

__all__ = ["LEVELS", "REWARDS", "SPEEDS", "Generated", "Recipe", "level", "reward_class"]
