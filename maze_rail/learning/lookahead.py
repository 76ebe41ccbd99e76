"""Tree search at decision time.

Training asks what a choice is worth on average. Here the search can carry out the very line of
play that it found, until a malfunction comes. So it assumes that none will, keeps every simulation
whole in the tree, and values a choice by the best line through it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from maze_rail.env.batch import Batch
from maze_rail.env.episode import CHOICES, Episode, fork, restore
from maze_rail.learning.acting import arrived, probabilities, stuck
from maze_rail.learning.networks import Policy
from maze_rail.rail.scenario import Hazard

_LANES = 16  # simulations that share each call of a network
_EXPLORATION = 0.5  # the weight of the priors, in trains


@dataclass
class Node:
    """A decision. Its question and priors are empty until a simulation has reached it."""

    question: tuple[int, int, list[int]] | None = None  # the step, the train and its mask
    priors: list[float] = field(default_factory=list)
    visits: int = 0
    best: float = -math.inf
    children: dict[int, "Node"] = field(default_factory=dict)

    def select(self) -> int:
        """The PUCT rule. A choice with no return yet is taken to be as good as the best."""

        tried = 1 + sum(child.visits for child in self.children.values())

        def score(choice: int) -> float:
            child = self.children.get(choice)
            loss = self.best - child.best if child and child.best > -math.inf else 0.0
            bonus = self.priors[choice] * math.sqrt(tried) / (1 + (child.visits if child else 0))
            return _EXPLORATION * bonus - loss

        return max((choice for choice in range(CHOICES) if self.priors[choice]), key=score)


class Lookahead:
    """A tree whose root follows one episode from decision to decision."""

    def __init__(self, policy: Policy, episode: Episode) -> None:
        calm = episode._replace(scenario=episode.scenario._replace(hazard=Hazard()))
        self.policy, self.lanes = policy, [fork(calm) for _ in range(_LANES)]
        self.root = Node()

    def forget(self) -> None:
        self.root = Node()

    def knows(self, episode: Episode) -> bool:
        """Whether the root is the decision that the episode waits for."""
        return self.root.question == _question(episode)

    def search(self, episode: Episode, simulations: int) -> None:
        """Grow the tree under the decision that the episode waits for."""
        if not self.knows(episode):
            self.forget()
        for done in range(0, simulations, _LANES):
            lanes = self.lanes[: simulations - done]
            for lane in lanes:
                restore(episode, lane)
            for lane, line in zip(lanes, self._play(Batch(lanes)), strict=True):
                value = _value(lane)
                for node in line:
                    node.best = max(node.best, value)

    def commit(self) -> int:
        """The first choice of the best line, which becomes the root."""
        children = self.root.children
        choice = max(children, key=lambda choice: (children[choice].best, self.root.priors[choice]))
        self.root = children[choice]
        return choice

    def _play(self, batch: Batch) -> list[list[Node]]:
        lines = [[self.root] for _ in batch.episodes]
        while len(rows := batch.pending()):
            # Flattened, since fine-tuning makes the policy surer than it has cause to be.
            priors = np.sqrt(probabilities(self.policy, batch.observations, rows)).tolist()
            choices = []
            for row, prior in zip(rows, priors, strict=True):
                node = lines[row][-1]
                if node.question != (question := _question(batch.episodes[row])):
                    node.question, node.priors, node.children = question, prior, {}
                choices.append(node.select())
                lines[row].append(node.children.setdefault(choices[-1], Node()))
                lines[row][-1].visits += 1  # at once, so that the other lanes spread out
            batch.step(rows, np.array(choices))
        return lines


def _question(episode: Episode) -> tuple[int, int, list[int]]:
    train = episode.turn["train"].item()
    return episode.state.now, train, episode.masks[train].tolist()


def _value(episode: Episode) -> float:
    """Arrivals. Of two lines with as many, the one that leaves more time to spare is better."""
    there = arrived(episode)
    spare = 1 - episode.state.trains["arrival"][there] / episode.scenario.horizon
    return there.sum() + 0.5 * spare.sum() / len(there) - 0.5 * stuck(episode).sum()
