"""An evaluation's results on Weights & Biases."""

from typing import Any

import pandas as pd

_MEANS = ["success", "deadlock", "cancelled", "en_route", "delay", "reward", "seconds"]


def log_tables(run: Any, episodes: pd.DataFrame) -> None:
    """The episodes and their means by scenario. The summary has each coordinator's overall."""
    import wandb

    means = episodes.groupby(["scenario", "coordinator"], sort=False)[_MEANS].mean().reset_index()
    exact = episodes.astype({"seed": str})  # a seed of 64 bits is no JSON number
    run.log({"episodes": wandb.Table(dataframe=exact), "means": wandb.Table(dataframe=means)})
    overall = episodes.groupby("coordinator", sort=False)[_MEANS].mean().stack()
    run.summary.update({f"{metric}/{name}": mean for (name, metric), mean in overall.items()})
