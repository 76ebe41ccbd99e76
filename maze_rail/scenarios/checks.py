"""What must hold of a loaded environment: compiled code indexes with these numbers unchecked."""

import math
from typing import Any

import numpy as np
from flatland.core.effects_generator import find_all_effects_generators
from flatland.envs.agent_utils import EnvAgent
from flatland.envs.malfunction_effects_generators import (
    ConditionalMalfunctionEffectsGenerator,
    MalfunctionEffectsGenerator,
)
from flatland.envs.malfunction_generators import NBR_CHACHED_RAND, ParamMalfunctionGen
from flatland.envs.rail_env import RailEnv
from flatland.envs.step_utils.states import TrainState

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.limits import (
    MAX_SIDE,
    MAX_STEPS,
    MAX_TRAIN_CELLS,
    MAX_TRAINS,
    is_between,
    is_whole,
)

_CURE = "Correct that and save it again"


def check_size(grid: Any, trains: Any) -> None:
    """Runs on the decoded lists, before anything of their size is allocated."""
    sequence = list | tuple | np.ndarray
    if not isinstance(grid, sequence) or not all(isinstance(row, sequence) for row in grid):
        raise InputError(f"its grid is not a list of rows. {_CURE}")
    widths = {len(row) for row in grid}
    if len(widths) != 1 or 0 in widths:
        raise InputError(f"its grid is empty or has rows of unequal length. {_CURE}")
    width, height = widths.pop(), len(grid)
    if not isinstance(trains, list | tuple) or not trains:
        raise InputError("it has no trains. Reset the environment before saving it")
    if (
        max(width, height) > MAX_SIDE
        or len(trains) > MAX_TRAINS
        or len(trains) * width * height > MAX_TRAIN_CELLS
    ):
        raise InputError(
            f"it has {len(trains)} trains on {width} by {height} cells. The limits are {MAX_SIDE} "
            f"cells a side, {MAX_TRAINS} trains and {MAX_TRAIN_CELLS:,} trains times cells"
        )


def check_grid(grid: Any) -> None:
    for row, cells in enumerate(grid):
        for column, cell in enumerate(cells):
            if not isinstance(cell, int | np.integer) or not 0 <= cell < 2**16:
                raise InputError(
                    f"the cell at row {row}, column {column} is not a 16-bit track code. {_CURE}"
                )


def check_episode(env: RailEnv) -> None:
    if not is_whole(env._max_episode_steps, 1, MAX_STEPS):
        raise InputError(
            f"its horizon is {env._max_episode_steps}, not 1 to {MAX_STEPS:,} steps. {_CURE}"
        )
    if not is_whole(env._elapsed_steps, 0, MAX_STEPS):
        raise InputError(f"it was saved at step {env._elapsed_steps}. {_CURE}")
    arrived = {handle: train.state == TrainState.DONE for handle, train in enumerate(env.agents)}
    is_over = all(arrived.values()) or env._elapsed_steps >= env._max_episode_steps
    if is_over or env.dones != arrived | {"__all__": False}:
        raise InputError("it is marked as finished. Save the environment before its episode ends")
    if not all(_is_cell(env, cell) for cell in env.resource_map.level_free_positions):
        raise InputError(f"a level-free crossing lies outside the map. {_CURE}")
    for handle, train in enumerate(env.agents):
        if (
            fault := _route_fault(env, train)
            or _train_fault(handle, train)
            or _place_fault(env, train)
        ):
            raise InputError(f"train {handle} {fault}. {_CURE}")
    places = [train.current_configuration for train in env.agents if train.state.is_on_map_state()]
    if len({*map(env.resource_map.get_resource, places)}) < len(places):
        raise InputError(f"two trains stand on one cell. {_CURE}")
    effects = env.effects_generator
    for effect in find_all_effects_generators(effects, MalfunctionEffectsGenerator):
        _check_malfunctions(effect.malfunction_generator)
    for effect in find_all_effects_generators(effects, ConditionalMalfunctionEffectsGenerator):
        _check_malfunctions(effect._malfunction_generator)


def _is_cell(env: RailEnv, cell: Any) -> bool:
    return is_whole(cell[0], 0, env.height - 1) and is_whole(cell[1], 0, env.width - 1)


def _route_fault(env: RailEnv, train: EnvAgent) -> str | None:
    start, heading = train.initial_configuration
    if not (_is_cell(env, start) and is_whole(heading, 0, 3)):
        return f"starts at {start} with heading {heading}, off the map"
    if not train.targets:  # Flatland has dropped those that are off the track
        return "has no target on the track"
    if len(train.waypoints) < 2 or not all(train.waypoints):
        return "has a stop with no platform"
    for platforms in train.waypoints:
        for platform in platforms:
            if not _is_cell(env, platform.position) or platform.direction not in (None, 0, 1, 2, 3):
                return (
                    f"has a stop at {platform.position}, heading {platform.direction}, off the map"
                )
    return None


def _place_fault(env: RailEnv, train: EnvAgent) -> str | None:
    place = train.current_configuration
    if train.state == TrainState.DONE and not is_whole(train.arrival_time, 0, env._elapsed_steps):
        return f"arrived in step {train.arrival_time}, which has not been played"
    if (place is not None) != train.state.is_on_map_state():
        return f"is {train.state.name} at {place}"
    if place is not None and not (
        _is_cell(env, place[0])
        and is_whole(place[1], 0, 3)
        and env.rail.is_valid_configuration(place)
    ):
        return f"stands at {place[0]} with heading {place[1]}, where there is no such track"
    return None


def _train_fault(handle: int, train: EnvAgent) -> str | None:
    if train.handle != handle:
        return f"has the handle {train.handle}"
    speed = train.speed_counter
    if not (0 < speed.max_speed <= 1 and 0 <= speed.speed <= speed.max_speed):
        return f"has speed {speed.speed} and top speed {speed.max_speed}, outside (0, 1]"
    if not 0 <= speed.distance < 1:
        return f"is {speed.distance} of the way through a cell"
    if not is_whole(train.malfunction_handler.malfunction_down_counter, 0, MAX_STEPS):
        return f"is broken for {train.malfunction_handler.malfunction_down_counter} steps"
    windows = train.waypoints_earliest_departure, train.waypoints_latest_arrival
    if any(len(times) != len(train.waypoints) for times in windows):
        return "does not have one time window for each stop"
    for time in (train.earliest_departure, train.latest_arrival, *windows[0], *windows[1]):
        if time is not None and not is_between(time, -MAX_STEPS, MAX_STEPS):
            return f"has the time {time} in its timetable, beyond {MAX_STEPS:,} steps"
    return None


def _check_malfunctions(generator: ParamMalfunctionGen) -> None:
    rate, shortest, longest = generator.MFP
    if not (
        is_between(rate, -math.inf, math.inf)
        and is_whole(shortest, 0, MAX_STEPS)
        and is_whole(longest, shortest, MAX_STEPS)
    ):
        raise InputError(
            f"its malfunctions have rate {rate} and last {shortest} to {longest} steps. {_CURE}"
        )
    draws = generator._cached_rand
    if not is_whole(generator._rand_idx, 0, NBR_CHACHED_RAND) or (
        draws is not None and getattr(draws, "shape", None) != (NBR_CHACHED_RAND,)
    ):
        raise InputError("its stored malfunction draws are damaged. Save or copy it again")
