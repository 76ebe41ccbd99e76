"""From observations to choices."""

from collections.abc import Sequence

import numpy as np
import torch

from maze_rail.env.batch import Batch
from maze_rail.env.episode import CHOICES, Episode
from maze_rail.env.observations import Observations, Phase
from maze_rail.jit import Array
from maze_rail.learning.devices import log_probabilities
from maze_rail.learning.networks import Policy
from maze_rail.rail import Status, deadlocked

Inputs = dict[str, Array]  # one network's arguments by name, with a row for each decision

PHASES = Phase.DISPATCH, Phase.ROUTE

_LATENESS = 0.25  # the cost of being late by the whole horizon
_DEADLOCK = 0.5  # on top of not arriving


def inputs_of(observations: Observations, rows: Array, phase: Phase) -> Inputs:
    """A copy of some rows of one phase, without the padding that none of them needs."""
    inputs = {"action_mask": observations.action_mask[rows]}
    if phase == Phase.ROUTE:
        return inputs | {"routing": observations.routing[rows]}
    trains = max(observations.active[rows].sum(1).max(initial=0), 1)
    return inputs | {
        "overview": observations.overview[rows],
        "offer": observations.offer[rows],
        "conflicts": observations.conflicts[rows, :, :trains],
        "active": observations.active[rows, :trains],
    }


@torch.inference_mode()
def probabilities(policy: Policy, observations: Observations, rows: Array) -> Array:
    """[rows, 3], by one call of each network."""
    result = np.zeros((len(rows), CHOICES), np.float32)
    for phase in PHASES:
        (mine,) = (observations.phase[rows] == phase).nonzero()
        if len(mine):
            inputs = inputs_of(observations, rows[mine], phase)
            result[mine] = log_probabilities(policy.network(phase), inputs).exp().cpu().numpy()
    return result


def draw(odds: Array, rolls: Array) -> Array:
    """One choice from each row of odds, by a roll in [0, 1). One with no odds is never drawn."""
    bounds = odds.cumsum(1, dtype=np.float64)
    return (bounds <= rolls[:, None] * bounds[:, -1:]).sum(1)


def play(policy: Policy, episodes: Sequence[Episode]) -> None:
    """Play episodes to their ends, always taking the likeliest choice."""
    batch = Batch(episodes)
    while len(rows := batch.pending()):
        batch.step(rows, probabilities(policy, batch.observations, rows).argmax(1))


def arrived(episode: Episode) -> Array:
    return episode.state.trains["status"] == Status.DONE


def stuck(episode: Episode) -> Array:
    return deadlocked(episode.scenario, episode.state)


def episode_return(episode: Episode) -> float:
    """What training maximises, in trains: arrivals, less a little for lateness and deadlock."""
    lateness = -episode.returns.sum() / episode.scenario.horizon
    return arrived(episode).sum() - _LATENESS * lateness - _DEADLOCK * stuck(episode).sum()
