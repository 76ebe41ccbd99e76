"""Proximal policy optimisation. Each train is rewarded for its own fate alone."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from numpy.random import Generator

from maze_rail.env.episode import Episode
from maze_rail.env.trees import Way
from maze_rail.jit import Array
from maze_rail.learning.config import PpoConfig, PpoPhase, Traffic
from maze_rail.learning.course import Course, Metrics, Stage
from maze_rail.learning.devices import to_device
from maze_rail.learning.returns import arrived, stuck
from maze_rail.learning.tree.acting import Trains, assess, moments, play
from maze_rail.learning.tree.network import TreePolicy
from maze_rail.rail.network import NOWHERE
from maze_rail.scenarios import LEVELS

_CRITIC = 0.5  # the weight of its loss
_LONGEST_GRADIENT = 0.5


class TreeCourse(Course[TreePolicy]):
    play = staticmethod(play)

    def stages(self) -> list[Stage]:
        rounds, traffic = self.config.ppo.rounds, self.config.validation.traffic
        return [Stage("ppo", rounds, self._learn, traffic, self.policy.rules, "continued")]

    def _learn(self, number: int, rng: Generator) -> Metrics:
        config, samples = self.config.ppo, 0
        rate = config.learning_rate * (1 - (number - 1) / config.rounds)
        optimiser = torch.optim.Adam(self.policy.parameters(), rate)
        place = phase_of_round(config, number)
        phase = config.phases[place]
        task = partial(experience, config=config, phase=phase)
        for _ in range(config.updates):
            exercises = self.practice.draw(traffic_of(config, phase), config.episodes, rng)
            parts = self.gatherer.run(task, exercises, self.policy.rules, rng)
            if played := [moment for part in parts for moment in part]:
                samples += update(self.policy, optimiser, *_join(played), config, rng)
        return {"samples": samples, "phase": place + 1}


def phase_of_round(config: PpoConfig, number: int) -> int:
    """The place of the phase in which the middle of a round falls."""
    ends = np.cumsum([phase.share for phase in config.phases])
    return int(np.searchsorted(ends / ends[-1], (number - 0.5) / config.rounds))


def traffic_of(config: PpoConfig, phase: PpoPhase) -> list[Traffic]:
    """The kinds that are light enough for a phase, or all if none is."""
    light = [
        kind
        for kind in config.traffic
        if kind.level is None
        or (kind.trains or LEVELS[kind.level].trains) <= (phase.most_trains or math.inf)
    ]
    return light or config.traffic


def experience(
    policy: TreePolicy,
    episodes: Sequence[Episode],
    rng: Generator,
    config: PpoConfig,
    phase: PpoPhase,
) -> list[tuple[Trains, Array]]:
    """Play, and give every decision its advantage."""
    played = list(moments(policy, episodes, rng))
    fates = np.zeros((len(episodes), max(len(episode.order) for episode in episodes)), np.float32)
    for fate, episode in zip(fates, episodes, strict=True):
        on_map = episode.state.trains["node"] != NOWHERE
        fate[: len(episode.order)] = (
            arrived(episode)
            - config.deadlock_penalty * stuck(episode)
            - config.standing_penalty * (on_map & ~stuck(episode))
            + phase.departure * (arrived(episode) | on_map)
            + phase.environment * episode.returns / episode.scenario.horizon
        )
    add_advantages([trains for trains, _ in played], fates, config.discount, config.gae_lambda)
    return [_join(played)] if played else []


def add_advantages(steps: list[Trains], fates: Array, discount: float, gae_lambda: float) -> None:
    """Generalised advantage estimation along each train's decisions, which end in its fate."""
    next_value, next_advantage = fates.copy(), np.zeros_like(fates)
    for trains in reversed(steps):
        trains["decides"] = decides = (trains["ways"] != Way.ILLEGAL).sum(1) > 1
        who, value = (trains["episode"][decides], trains["handles"][decides]), trains["value"]
        ahead = next_value[who] + gae_lambda * next_advantage[who]
        trains["advantage"] = np.zeros_like(value)
        trains["advantage"][decides] = next_advantage[who] = discount * ahead - value[decides]
        next_value[who] = value[decides]


def update(
    policy: TreePolicy,
    optimiser: torch.optim.Optimizer,
    trains: Trains,
    counts: Array,
    config: PpoConfig,
    rng: Generator,
) -> int:
    """Some epochs over whole scenes, since trains attend to each other. Returns the decisions."""
    starts, spread = counts.cumsum() - counts, trains["advantage"][trains["decides"]].std() + 1e-6
    for _ in range(config.epochs):
        for scenes in np.array_split(rng.permutation(len(counts)), config.minibatches):
            if len(scenes):
                rows = np.concatenate([np.arange(counts[s]) + starts[s] for s in scenes])
                batch = {name: array[rows] for name, array in trains.items()}
                optimiser.zero_grad()
                _loss(policy, batch, counts[scenes], spread, config).backward()
                torch.nn.utils.clip_grad_norm_(policy.parameters(), _LONGEST_GRADIENT)
                optimiser.step()
    return int(trains["decides"].sum())


def _loss(
    policy: TreePolicy, trains: Trains, counts: Array, spread: float, config: PpoConfig
) -> torch.Tensor:
    log_probs, values = assess(policy, trains, counts)
    labels = {
        name: trains[name] for name in ("action", "log_prob", "value", "advantage", "decides")
    }
    old = to_device(labels, log_probs.device)
    ratio = (log_probs.gather(1, old["action"][:, None])[:, 0] - old["log_prob"]).exp()
    advantage, clipped = old["advantage"] / spread, ratio.clamp(1 - config.clip, 1 + config.clip)
    gain = torch.minimum(ratio * advantage, clipped * advantage)
    entropy = -(log_probs.exp() * log_probs).sum(1)
    error = (values - old["value"] - old["advantage"]).square()
    losses = _CRITIC * error - gain - config.entropy * entropy
    return (losses * old["decides"]).sum() / old["decides"].sum()


def _join(parts: Sequence[tuple[Trains, Array]]) -> tuple[Trains, Array]:
    trains = {name: np.concatenate([part[name] for part, _ in parts]) for name in parts[0][0]}
    return trains, np.concatenate([counts for _, counts in parts])
