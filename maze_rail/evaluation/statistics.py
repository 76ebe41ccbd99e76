"""Means with 95% intervals, over episodes."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from maze_rail.inputs.errors import InputError


class Estimate(NamedTuple):
    mean: float
    margin: float  # half the width of the 95% interval; NaN from a single episode


def estimate(values: ArrayLike) -> Estimate:
    """The mean and its interval by Student's t."""
    sample = np.asarray(values, float)
    if len(sample) < 2:
        return Estimate(float(sample.mean()), math.nan)
    margin = stats.t.ppf(0.975, len(sample) - 1) * sample.std(ddof=1) / math.sqrt(len(sample))
    return Estimate(float(sample.mean()), float(margin))


def signed_rank_test(differences: ArrayLike) -> float:
    """Wilcoxon's two-sided p-value. Pairs that tie are left out."""
    sample = np.asarray(differences, float).round(9)
    return float(stats.wilcoxon(sample[sample != 0]).pvalue) if sample.any() else 1.0


def paired_difference(
    episodes: pd.DataFrame, coordinator: str, baseline: str, metric: str = "success"
) -> Estimate:
    """`coordinator` minus `baseline`, episode by episode. Both must have played the same ones."""
    ours, theirs = (
        episodes[episodes["coordinator"] == name].set_index(["scenario", "seed"])[metric]
        for name in (coordinator, baseline)
    )
    if ours.empty or ours.index.has_duplicates or sorted(ours.index) != sorted(theirs.index):
        raise InputError(
            f"Cannot pair {coordinator} with {baseline}: "
            "each must have played the same scenarios and seeds, once."
        )
    return estimate(ours - theirs)
