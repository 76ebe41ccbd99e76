"""Settings that take every stage of training through in seconds."""

import torch

from maze_rail.config import from_overrides
from maze_rail.env.episode import Rules
from maze_rail.learning.config import TrainConfig
from maze_rail.learning.networks import Policy

STAGES = "curriculum", "warm_start", "refinement", "dispatch_tuning", "routing_tuning"
TINY = [
    *["workers=1", "device=cpu", "maps=1", "batch=4", "search.simulations=3", "cloning.epochs=2"],
    *["curriculum.lessons=[{level:0}]", "curriculum.rounds=1"],
    *[f"{part}.traffic=[{{level:1}}]" for part in (*STAGES[1:], "validation")],
    *[f"{part}.episodes=2" for part in (*STAGES[:3], "validation")],
    *[f"{stage}.{key}=2" for stage in STAGES[3:] for key in ("rounds", "updates", "pairs")],
]


def config_of(*overrides):
    return from_overrides("train", TrainConfig, overrides)


def untrained(*overrides, **rules):
    torch.manual_seed(0)
    return Policy(config_of(*overrides).network, Rules(**rules))
