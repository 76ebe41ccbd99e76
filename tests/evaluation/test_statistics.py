import math

import pandas as pd
import pytest
from scipy import stats

from maze_rail import InputError
from maze_rail.evaluation.statistics import estimate, paired_difference


def table(**successes):
    return pd.DataFrame(
        {"coordinator": name, "scenario": "s", "seed": seed, "success": success}
        for name, by_seed in successes.items()
        for seed, success in by_seed.items()
    )


def test_the_interval_is_students():
    assert estimate([1, 2, 3]) == pytest.approx((2, 4.303 / math.sqrt(3)), abs=1e-3)
    assert estimate([5]) == pytest.approx((5, math.nan), nan_ok=True)


def test_episodes_are_paired_by_seed_and_not_by_order():
    episodes = table(a={0: 0.2, 1: 0.9, 2: 0.6}, b={2: 0.4, 0: 0.1, 1: 0.8})
    mean, margin = paired_difference(episodes, "a", "b")
    expected = stats.ttest_rel([0.2, 0.9, 0.6], [0.1, 0.8, 0.4]).confidence_interval()
    assert (mean - margin, mean + margin) == pytest.approx(tuple(expected))


def test_different_episodes_are_never_paired():
    with pytest.raises(InputError, match="same scenarios and seeds"):
        paired_difference(table(a={0: 1, 1: 1}, b={0: 1, 2: 1}), "a", "b")
