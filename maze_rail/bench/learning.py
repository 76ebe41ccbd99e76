"""Tree search and cloning, with the shipped networks and the default settings of training."""

import time
from functools import partial

import numpy as np
import torch
from rich.table import Table

from maze_rail.bench.timing import timed
from maze_rail.config import from_keywords
from maze_rail.env.observations import Phase
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.cloning import learn_epoch
from maze_rail.learning.config import Traffic, TrainConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.devices import one_thread
from maze_rail.learning.gathering import Gatherer
from maze_rail.learning.networks import Policy
from maze_rail.learning.practice import Practice
from maze_rail.learning.teachers import ask_search
from maze_rail.paths import CHECKPOINTS
from maze_rail.workers import LocalWorkers

_SEARCHES = 16  # in each episode
_EPISODES = 12  # collected for each one that the bench asks for


def table(number: int, episodes: int) -> Table:
    config = from_keywords("train", TrainConfig, {"maps": episodes})
    policy = load_policy(CHECKPOINTS / "maze", Policy)
    alone, data = _collect(config, policy, number, episodes, workers=1)
    together, _ = _collect(config, policy, number, episodes, workers=2)
    simulations = len(data) * config.search.simulations

    optimiser, random = torch.optim.Adam(policy.parameters()), np.random.default_rng(0)
    with one_thread():
        epoch = partial(learn_epoch, policy.network(data.phase), optimiser, data, config.cloning)
        epoch(random)
        cloning = np.mean([timed(epoch, random) for _ in range(10)])

    result = Table("Work", "Speed", title=f"Level {number}, learning to dispatch")
    result.add_row("search on one core", f"{simulations / alone:,.0f} simulations/s")
    result.add_row("search on two cores", f"{simulations / together:,.0f} simulations/s")
    result.add_row("two cores against one", f"{alone / together:.2f}x")
    result.add_row("cloning on one core", f"{len(data) / cloning:,.0f} samples/s")
    return result


def _collect(
    config: TrainConfig, policy: Policy, number: int, episodes: int, workers: int
) -> tuple[float, Decisions]:
    """A round of search as in `refinement`, once the workers have started, and its seconds."""
    task = partial(ask_search, config=config.search, phase=Phase.DISPATCH, searches=_SEARCHES)
    rules, random = policy.rules._replace(routing=False), np.random.default_rng(0)
    with LocalWorkers(workers) as pool:
        gatherer = Gatherer(policy, pool, config.batch)
        exercises = Practice(config, pool).draw([Traffic(number)], _EPISODES * episodes, random)
        gatherer.run(task, exercises[:2], rules, random, effort=config.batch)
        start = time.perf_counter()
        parts = gatherer.run(task, exercises, rules, random, effort=_SEARCHES)
        seconds = time.perf_counter() - start
    return seconds, Decisions.join([each for part in parts for each in part])
