"""Settings that take every stage of training through in seconds."""

import functools

import torch
import yaml

from maze_rail.cli.composition import from_overrides
from maze_rail.env.episode import Rules
from maze_rail.learning.config import TrainConfig
from maze_rail.learning.networks import Policy
from maze_rail.learning.practice import Exercise
from maze_rail.rail import read_scenario
from maze_rail.scenarios import level

STAGES = "warm_start", "refinement", "curriculum", "dispatch_tuning", "routing_tuning"
TINY = [
    *["workers=1", "device=cpu", "maps=1", "batch=4", "search.simulations=3", "cloning.epochs=2"],
    *["curriculum.lessons=[{level:0,malfunction_interval:60}]", "curriculum.rounds=1"],
    *["refinement.rounds=2", "refinement.updates=2", "curriculum.updates=2"],
    *[f"{part}.traffic=[{{level:1}}]" for part in (*STAGES[:2], *STAGES[3:], "validation")],
    *[f"{part}.episodes=2" for part in (*STAGES[:3], "validation")],
    *[f"{stage}.{key}=2" for stage in STAGES[3:] for key in ("rounds", "updates", "pairs")],
]


def tiny_keywords(**more):
    """The same for `maze_rail.train`, by dotted keys."""
    values = (word.split("=", 1) for word in TINY)
    return {key: yaml.safe_load(value.replace(":", ": ")) for key, value in values} | more


def config_of(*overrides):
    return from_overrides("train", TrainConfig, overrides)


def untrained(*overrides, **rules):
    torch.manual_seed(0)
    return Policy(config_of(*overrides).network, Rules(**rules))


def crowded(speeds="constant", malfunction_interval=0, **rules):
    """An episode of level 3 whose trains book ahead."""
    exercise = Exercise(_scenario(speeds, malfunction_interval), 0)
    return exercise.episodes(Rules(book_ahead=True, **rules))[0]


@functools.cache
def _scenario(speeds, interval):
    return read_scenario(level(3, 1000, speeds, malfunction_interval=interval).build())
