"""Training and its result, from Python."""

from pathlib import Path
from typing import Any

import torch

from maze_rail.learning import trainer
from maze_rail.learning.checkpoint import any_policy
from maze_rail.learning.config import TrainConfig
from maze_rail.runs.folders import resumed_config
from maze_rail.settings.config import from_keywords
from maze_rail.settings.paths import CHECKPOINTS
from maze_rail.settings.targets import dotted_names


def train(
    experiment: str | None = "quick", output: str | Path | None = None, **settings: Any
) -> Path:
    """Train a policy, and return the run's folder.

    The settings are those of `maze-rail train`, with a dict for each section. It stays in this
    process unless `workers` is given. A class or function may stand for its `_target_`.

        run = train("quick", "runs/mine", network={"dispatch_width": 64})
        evaluate(["maze", "slots"], checkpoint=run, levels=[4])
    """
    keywords = {
        "experiment": experiment,
        **({} if output is None else {"output": output}),
        **settings,
    }
    if settings.get("executor", "local") == "local":
        keywords.setdefault("workers", 1)
    config = from_keywords("train", TrainConfig, keywords)
    if config.resume is not None:
        config = resumed_config("train", config, [key.partition(".")[0] for key in keywords])
    return trainer.train(config).folder


def load_policy(path: str | Path | None = None, trust: Any = ()) -> torch.nn.Module:
    """The torch module of a training run's folder or policy file; with no path, the shipped `maze`.

    Its `dispatcher` and `router` map offers [rows, offers, features] and their mask to logits.
    `trust` lists the classes of your own that it was trained with: nothing else is imported.

        weights = sum(each.numel() for each in load_policy().parameters())
    """
    return any_policy(CHECKPOINTS / "maze" if path is None else path, dotted_names(trust))
