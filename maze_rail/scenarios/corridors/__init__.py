"""A main line from a short YAML file. docs/corridors.md gives the format."""

from maze_rail.scenarios.corridors.recipe import Perturbed, corridor

__all__ = ["Perturbed", "corridor"]
