"""What training and search maximise: arrivals, less something for lateness and deadlock."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maze_rail.env.episode import Episode
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array, inline, kernel
from maze_rail.rail import State, Status, deadlocked
from maze_rail.rail.network import FAR
from maze_rail.rail.rewards import final_reward
from maze_rail.rail.scenario import Scenario, cells_to_go, steps_for
from maze_rail.slots.table import arrival

_DEADLOCK = 0.5  # on top of not arriving

Reward = Callable[[Scenario, State, Array], float]  # a user's, from each train's Flatland reward


class Outcome(NamedTuple):
    value: float
    arrives: Array  # [trains]


def arrived(episode: Episode) -> Array:
    return episode.state.trains["status"] == Status.DONE


def stuck(episode: Episode) -> Array:
    return deadlocked(episode.scenario, episode.state)


def outcome(
    episode: Episode, lateness: float, caution: float = 0.0, own: Reward | None = None
) -> Outcome:
    """Of an episode that is over, or else if every train keeps to its slot and no more book.

    `lateness` is the cost of losing a whole horizon of Flatland's reward. `caution` weighs the
    trains that malfunctions are likely to cost, for an episode that draws none. A user's `own`
    reward replaces both, and needs an episode that is over.
    """
    if own:
        return Outcome(_own_return(own, episode), arrived(episode))
    arrives = np.empty(len(episode.order), bool)
    reward = _foresee(episode, arrives)
    value = arrives.sum() + lateness * reward / episode.scenario.horizon
    value -= caution * _at_risk(episode) if caution else 0
    return Outcome(
        value - (not episode.rules.slot_mask and _DEADLOCK * stuck(episode).sum()), arrives
    )


def _own_return(own: Reward, episode: Episode) -> float:
    given = own(episode.scenario, episode.state, episode.returns)
    with contextlib.suppress(TypeError, ValueError):
        if math.isfinite(value := float(given)):
            return value
    raise InputError(f"reward must give one finite number for the episode, not {given!r}.")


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


@kernel
def _at_risk(episode: Episode) -> float:
    """A train is the more so, the longer it runs and the closer to the horizon it arrives."""
    scenario, total = episode.scenario, 0.0
    for slot in episode.slots.visits:
        arrives, longest = arrival(slot), scenario.hazard.longest
        if scenario.horizon - longest < arrives <= scenario.horizon:
            aboard = arrives - max(slot[0].enter, episode.state.clock[0])
            exposed = 1 - (scenario.horizon - arrives) / longest
            total += exposed**2 * (1 - math.exp(-episode.risk * aboard))
    return total


@inline
def _unhindered_from_horizon(scenario: Scenario, train: int, slot: Array) -> int:
    """The arrival by which Flatland judges a train that is still on its way at the horizon."""
    index = 0
    while slot[index].leave <= scenario.horizon:
        index += 1
    cells = cells_to_go(scenario, scenario.trains[train].last_leg, slot[index].node)
    return scenario.horizon + steps_for(scenario, train, cells + 1, 0)
