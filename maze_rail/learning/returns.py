"""What training and search maximise: arrivals, less something for lateness and deadlock."""

from typing import NamedTuple

import numpy as np

from maze_rail.env.episode import Episode
from maze_rail.jit import Array, inline, kernel
from maze_rail.rail import Status, deadlocked
from maze_rail.rail.network import FAR
from maze_rail.rail.rewards import final_reward
from maze_rail.rail.scenario import Scenario, cells_to_go, steps_for
from maze_rail.slots.table import arrival

_DEADLOCK = 0.5  # on top of not arriving


class Outcome(NamedTuple):
    value: float
    arrives: Array  # [trains]


def arrived(episode: Episode) -> Array:
    return episode.state.trains["status"] == Status.DONE


def stuck(episode: Episode) -> Array:
    return deadlocked(episode.scenario, episode.state)


def outcome(episode: Episode, lateness: float) -> Outcome:
    """Of an episode that is over, or else if every train keeps to its slot and no more book.

    `lateness` is the cost of losing a whole horizon of Flatland's reward.
    """
    arrives = np.empty(len(episode.order), bool)
    reward = _foresee(episode, arrives)
    value = arrives.sum() + lateness * reward / episode.scenario.horizon
    return Outcome(
        value - (not episode.rules.slot_mask and _DEADLOCK * stuck(episode).sum()), arrives
    )


@kernel
def _foresee(episode: Episode, arrives: Array) -> float:
    scenario, state, reward = episode.scenario, episode.state, 0.0
    for train, slot in enumerate(episode.slots.visits):
        arrives[train] = state.trains[train].status == Status.DONE
        reward += episode.returns[train]
        if episode.turn[0].over or arrives[train]:
            continue
        step = arrival(slot)
        arrives[train] = step <= scenario.horizon
        if step == FAR or slot[0].enter > scenario.horizon:
            reward += final_reward(scenario, state, train)
            continue
        if not arrives[train]:
            step = _unhindered_from_horizon(scenario, train, slot)
        reward += min(scenario.trains[train].latest_arrival - step, 0)
    return reward


@inline
def _unhindered_from_horizon(scenario: Scenario, train: int, slot: Array) -> int:
    """The arrival by which Flatland judges a train that is still on its way at the horizon."""
    index = 0
    while slot[index].leave <= scenario.horizon:
        index += 1
    cells = cells_to_go(scenario, scenario.trains[train].last_leg, slot[index].node)
    return scenario.horizon + steps_for(scenario, train, cells + 1, 0)
