"""Fixed-budget Monte Carlo tree search on the twin, with the policy's odds as priors.

Many searches advance in lockstep, so that one call of a network serves them all. Each simulation
draws its own future. A lone rollout is mostly luck, so every choice at the root is tried on the
same futures, with the same rolls for the decisions that follow, and the returns are averaged.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maze_rail.dice import new_dice
from maze_rail.env.batch import Batch
from maze_rail.env.dispatch_features import outlook
from maze_rail.env.episode import CHOICES, Episode, Routing, fork, restore
from maze_rail.env.playout import play_out
from maze_rail.jit import Array
from maze_rail.learning.acting import arrived, draw, episode_return, probabilities, stuck
from maze_rail.learning.config import SearchConfig
from maze_rail.learning.networks import Policy
from maze_rail.slots.improve import planned_arrivals

_LONGEST_STOP = 10


@dataclass
class Node:
    """A decision. Which one follows a choice depends on the future, so children are keyed by it."""

    prior: Array
    legal: Array
    visits: Array = field(default_factory=lambda: np.zeros(CHOICES))
    totals: Array = field(default_factory=lambda: np.zeros(CHOICES))
    children: dict[tuple[int, int, int, bytes], "Node"] = field(default_factory=dict)

    def values(self) -> Array:
        """The mean return of each choice; the node's own mean for one not tried."""
        mean = self.totals.sum() / max(self.visits.sum(), 1)
        return np.where(self.visits > 0, self.totals / np.maximum(self.visits, 1), mean)

    def select(self, exploration: float) -> int:
        """The choice to try next, by the PUCT rule."""
        bonus = exploration * self.prior * math.sqrt(self.visits.sum() + 1) / (1 + self.visits)
        return int(np.where(self.legal, self.values() + bonus, -np.inf).argmax())


class Verdict(NamedTuple):
    """For each searched decision and each choice."""

    priors: Array
    values: Array  # the mean return, in trains; -inf for an illegal choice
    arrivals: Array  # the share of simulations in which the deciding train arrived


def search(
    policy: Policy, roots: Sequence[Episode], config: SearchConfig, random: np.random.Generator
) -> Verdict:
    """Search the decision that each episode waits for. The episodes are left as they are."""
    batch = Batch([fork(root) for root in roots])
    every = np.arange(len(roots))
    priors, legal = probabilities(policy, batch.observations, every), batch.observations.action_mask
    trees = [Node(prior, mask > 0) for prior, mask in zip(priors, legal, strict=True)]
    legal, arrivals, seed = legal > 0, np.zeros(priors.shape), int(random.integers(2**32))
    futures = config.simulations // legal.sum(1)

    for simulation in range(config.simulations):
        future, turn = np.divmod(simulation, legal.sum(1))
        rows = every[future < futures]
        firsts = np.argsort(~legal, axis=1, kind="stable")[rows, turn[rows]]
        for row in rows:
            restore(roots[row], batch.episodes[row])
            batch.episodes[row].dice[:] = new_dice(seed, row, future[row])
        paths = _simulate(policy, batch, trees, rows, firsts, config)
        for row, first in zip(rows, firsts, strict=True):
            if config.teacher == "playouts":
                _play_out(batch.episodes[row], roots[row], first, random)
            value, safe = _evaluate(batch.episodes[row], config)
            arrivals[row, first] += safe[roots[row].turn[0].train] / futures[row]
            for node, choice in paths[row]:
                node.visits[choice] += 1
                node.totals[choice] += value
    return Verdict(priors, np.where(legal, [tree.values() for tree in trees], -np.inf), arrivals)


def _simulate(
    policy: Policy,
    batch: Batch,
    trees: list[Node],
    rows: Array,
    firsts: Array,
    config: SearchConfig,
) -> dict[int, list[tuple[Node, int]]]:
    """Descend each tree, add one node, and roll out. Returns the way taken through each tree."""
    paths = {row: [(trees[row], first)] for row, first in zip(rows, firsts, strict=True)}
    depth = (
        config.depth if config.teacher == "rollouts" else 0 if config.teacher == "playouts" else 1
    )
    ends = np.array([episode.state.now + depth for episode in batch.episodes])
    keys = np.array([episode.dice[0] for episode in batch.episodes])
    descending = set(rows)
    batch.step(rows, firsts)
    while len(rows := np.intersect1d(rows, batch.pending())):
        rows = rows[batch.progress["now"][rows] < ends[rows]]
        odds, progress = probabilities(policy, batch.observations, rows), batch.progress[rows]
        rolls = _rolls(keys[rows], progress["now"], progress["train"])
        choices = draw(odds, rolls) if config.sampling else odds.argmax(1)
        for index, row in enumerate(rows if descending else ()):
            if row in descending:
                (parent, choice), mask = paths[row][-1], batch.observations.action_mask[row]
                key = choice, progress[index].now, progress[index].train, mask.tobytes()
                if key not in parent.children:
                    parent.children[key] = Node(odds[index], mask > 0)
                    descending.remove(row)
                else:
                    choices[index] = parent.children[key].select(config.exploration)
                paths[row].append((parent.children[key], choices[index]))
        batch.step(rows, choices)
    return paths


def _rolls(keys: Array, steps: Array, trains: Array) -> Array:
    """Numbers in [0, 1) that depend only on the future, the step and the train."""
    bits = keys + (steps * 65537 + trains).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for _ in range(2):
        bits = (bits ^ bits >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return (bits >> np.uint64(11)) / 2.0**53


def _play_out(episode: Episode, root: Episode, first: int, random: np.random.Generator) -> None:
    """One step of standing seldom changes anything, so a train that stops does so for a while."""
    steps = int(random.integers(1, _LONGEST_STOP + 1)) if first == Routing.STOP else 0
    play_out(episode, int(root.turn[0].train), root.state.now + steps)


def _evaluate(episode: Episode, config: SearchConfig) -> tuple[float, Array]:
    """The return of a simulation where it ended, and which trains arrive or still may."""
    if episode.turn[0].over:
        return episode_return(episode), arrived(episode)
    if config.teacher == "lns":
        planned = planned_arrivals(
            episode.scenario, episode.state, episode.slots, episode.space, config.lns_iterations
        )
        return planned.sum(), planned
    lost = stuck(episode)
    return outlook(episode) - lost.sum(), ~lost
