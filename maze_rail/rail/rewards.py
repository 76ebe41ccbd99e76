"""Flatland's `DefaultRewards`, compiled. The ECML 2026 rewards are the same with other factors."""

import numpy as np

from maze_rail.jit import inline, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Penalties, Scenario, cells_to_go, steps_for
from maze_rail.rail.state import State, Status, off_map


@inline
def log_calls(scenario: Scenario, state: State, handle: int, left: int) -> None:
    """Note a train's coming, halting and going at its platforms. It was at `left` a step ago."""
    train, spec, now = state.trains[handle], scenario.trains[handle], state.clock[0]
    for index in range(spec.first_platform, spec.end_platform):
        platform, call = scenario.platforms[index], state.calls[index]
        if platform.node == NOWHERE:
            continue
        if platform.node == train.node:
            call.halted |= train.status == Status.STOPPED
            if train.node != left:
                call.entered = now
        elif platform.node == left:
            late, early = call.entered - platform.latest_arrival, platform.earliest_departure - now
            call.best = max(call.best, _punctuality(scenario.penalties, late, early))


@inline
def _punctuality(penalties: Penalties, late: int, early: int) -> float:
    lateness = penalties.intermediate_late_arrival_penalty_factor * max(late, 0)
    return -lateness - penalties.intermediate_early_departure_penalty_factor * max(early, 0)


@subroutine
def final_reward(scenario: Scenario, state: State, handle: int) -> float:
    """What a train earns when it arrives or, failing that, at the horizon."""
    train, spec, penalties = state.trains[handle], scenario.trains[handle], scenario.penalties
    if train.status == Status.DONE:
        reward = float(min(spec.latest_arrival - train.arrival, 0))
    else:
        cells = cells_to_go(scenario, spec.last_leg, spec.origin if off_map(train) else train.node)
        journey = steps_for(scenario, handle, cells + 1, 0) if cells < FAR else 0
        if off_map(train):
            reward = -penalties.cancellation_factor * (journey + penalties.cancellation_time_buffer)
        else:
            slack = spec.latest_arrival - state.clock[0] - journey
            reward = min(-penalties.target_not_reached_minimum_penalty, slack)
    return reward + _stops_reward(scenario, state, handle)


@inline
def _stops_reward(scenario: Scenario, state: State, handle: int) -> float:
    """Each stop scores its best visit to a platform at which the train has halted."""
    spec, penalties = scenario.trains[handle], scenario.penalties
    total, best = 0.0, -np.inf
    for index in range(spec.first_platform, spec.end_platform):
        platform, call = scenario.platforms[index], state.calls[index]
        if call.halted:
            best = max(best, call.best)
            if platform.node == state.trains[handle].node:
                best = max(best, _punctuality(penalties, call.entered - platform.latest_arrival, 0))
        if index + 1 == spec.end_platform or scenario.platforms[index + 1].stop != platform.stop:
            total += best if best > -np.inf else -penalties.intermediate_not_served_penalty
            best = -np.inf
    return total
