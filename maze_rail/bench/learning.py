"""Tree search and cloning, with the shipped networks and the default settings of training."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from rich.table import Table

from maze_rail.bench.timing import timed
from maze_rail.env.batch import advance
from maze_rail.env.observations import Phase
from maze_rail.learning import mcts
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.cloning import learn_epoch
from maze_rail.learning.config import Traffic, TrainConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.devices import one_thread
from maze_rail.learning.gathering import Gatherer
from maze_rail.learning.networks import Policy
from maze_rail.learning.practice import Exercise, Practice
from maze_rail.learning.rollouts import Player
from maze_rail.learning.self_play import self_play
from maze_rail.settings.config import from_keywords
from maze_rail.settings.paths import CHECKPOINTS
from maze_rail.workers import LocalWorkers

_SIMULATIONS = 64  # of each search, as in maze-search
_EPISODES = 12  # timetables for each episode that the bench asks for


def table(number: int, episodes: int) -> Table:
    config = from_keywords("train", TrainConfig, {"maps": episodes})
    policy, rng = load_policy(CHECKPOINTS / "maze", Policy), np.random.default_rng(0)
    exercises = Practice(config, LocalWorkers(1)).draw([Traffic(number)], _EPISODES * episodes, rng)
    result = Table("Work", "Speed", title=f"Level {number}, with the shipped networks")
    for name, calm, routing in [
        ("whole episodes on one core", True, False),
        ("the same, with malfunctions", False, False),
        ("the same, with the learned router too", False, True),
    ]:
        simulate = partial(_simulate, config, policy, mcts.Aim(config.lateness, calm), routing)
        simulate(exercises[:1])  # loads the kernels
        result.add_row(name, f"{simulate(exercises):,.0f} simulations/s")

    alone, data = _collect(config, policy, exercises, workers=1)
    together, _ = _collect(config, policy, exercises, workers=2)
    optimiser = torch.optim.Adam(policy.parameters())
    with one_thread():
        epoch = partial(learn_epoch, policy.network(data.phase), optimiser, data, config.cloning)
        epoch(rng)
        cloning = np.mean([timed(epoch, rng) for _ in range(10)])
    result.add_row("self-play on one core", f"{len(data) / alone:,.0f} samples/s")
    result.add_row("two cores against one", f"{alone / together:.2f}x")
    result.add_row("cloning on one core", f"{len(data) / cloning:,.0f} samples/s")
    return result


def _simulate(
    config: TrainConfig, policy: Policy, aim: mcts.Aim, routing: bool, exercises: list[Exercise]
) -> float:
    """Simulations a second of a search at the first decision of each episode."""
    player, rng, seconds = Player(policy), np.random.default_rng(0), 0.0
    for exercise in exercises:
        (episode,) = exercise.episodes(policy.rules._replace(routing=routing))
        advance(episode)
        search = mcts.Search(episode, replace(config.search, simulations=_SIMULATIONS), aim, rng)
        seconds += timed(mcts.run, player, [search])
    return len(exercises) * _SIMULATIONS / seconds


def _collect(
    config: TrainConfig, policy: Policy, exercises: list[Exercise], workers: int
) -> tuple[float, Decisions]:
    """An update's self-play as in `refinement`, once the workers have started, and its seconds."""
    task = partial(
        self_play,
        config=config.search,
        lateness=config.lateness,
        phase=Phase.DISPATCH,
        searches=config.refinement.searches,
    )
    rules, rng = policy.rules._replace(routing=False), np.random.default_rng(0)
    with LocalWorkers(workers) as pool:
        gatherer = Gatherer(policy, pool, config.batch)
        gatherer.run(task, exercises[:2], rules, rng, effort=config.batch)
        start = time.perf_counter()
        parts = gatherer.run(task, exercises, rules, rng, effort=config.search.simulations)
        seconds = time.perf_counter() - start
    return seconds, Decisions.join([each for part in parts for each in part])
