"""From the bytes of a saved environment to a checked `RailEnv`, filling in what old files lack."""

import sys
from typing import Any

from flatland.envs.agent_utils import EnvAgent
from flatland.envs.grid.distance_map import DistanceMap
from flatland.envs.malfunction_generators import FileMalfunctionGen, MalfunctionProcessData
from flatland.envs.persistence import RailEnvPersister
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import Rewards

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.allow_list import decode
from maze_rail.scenarios.checks import check_episode, check_grid, check_size


def restore(data: bytes, seed: int, rewards: Rewards | None = None) -> RailEnv:
    """What `RailEnvPersister.load_new` gives, with the distance map left for its first use.

    The seed counts only where the file stores no random state.
    """
    try:
        state = decode(data)
        check_size(state["grid"], state.get("agents_static", state.get("agents")))
        check_grid(state["grid"])
        env = _load(state, seed, rewards)
        check_episode(env)
    except InputError:
        raise
    except (
        Exception
    ) as error:  # Flatland checks nothing, so a wrong field fails wherever it is used
        raise InputError(
            f"its fields are not as Flatland saves them ({type(error).__name__}: {error!s:.120}). "
            "Save it again with RailEnvPersister.save"
        ) from error
    return env


class _NoDistances(DistanceMap):
    """Distances take seconds on a large map, and a file that is only being checked needs none."""

    def _compute(self, agents: object, rail: object) -> None:
        pass


def _load(state: dict[str, Any], seed: int, rewards: Rewards | None) -> RailEnv:
    height, width = len(state["grid"]), len(state["grid"][0])
    has_static_trains = "agents_static" in state
    if type(state.get("malfunction")) is tuple:  # msgpack drops the names of a tuple's fields
        state["malfunction"] = MalfunctionProcessData(*state["malfunction"])

    env = RailEnv(
        width=width,
        height=height,
        malfunction_generator=FileMalfunctionGen(env_dict=state),
        random_seed=seed,
        record_steps=True,
        rewards=rewards,
    )
    env.distance_map = _NoDistances([], height, width)
    RailEnvPersister.set_full_state(env, state)
    env.distance_map = DistanceMap([], height, width)
    env.distance_map.reset(env.agents, env.rail)

    if env.random_seed is None:
        env.random_seed = seed
    if has_static_trains:
        env.reset_agents()  # Flatland loads them both waiting and on the map, then cannot step
    if not env._max_episode_steps:
        # The rule that Flatland's timetable generator starts from when it knows of no cities.
        env._max_episode_steps = 8 * (width + height) + 4 * len(env.agents)
    for train in env.agents:
        _complete_timetable(train, env._max_episode_steps)
    return env


def _complete_timetable(train: EnvAgent, horizon: int) -> None:
    """A train without times may leave at once and is due at the horizon."""
    if train.earliest_departure is None:
        train.earliest_departure = 0
    if train.latest_arrival in (None, sys.maxsize):
        train.latest_arrival = horizon
    if len(train.waypoints) == 2:
        train.waypoints_earliest_departure = [train.earliest_departure, None]
        train.waypoints_latest_arrival = [None, train.latest_arrival]
