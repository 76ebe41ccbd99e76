"""One coordinator on one scenario: the unit of work that is sent to a worker."""

import contextlib
import copy
import functools
import pkgutil
import random
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import DefaultRewards, Rewards

from maze_rail import scenarios
from maze_rail.coordinators import Coordinator, registry
from maze_rail.coordinators.by_function import TARGET, as_coordinator
from maze_rail.evaluation.engines import ENGINES, engine_for
from maze_rail.evaluation.metrics import Ceiling, fingerprint, outcome
from maze_rail.evaluation.results import Row, new_row
from maze_rail.evaluation.time_limit import Overtime, time_limit
from maze_rail.inputs.errors import InputError
from maze_rail.rail import State, Twin, read_scenario
from maze_rail.rail.state import initial_state
from maze_rail.scenarios.rewards import rewards_type

Watch = Callable[[Coordinator, State], None]

# Small, but with enough malfunctions to reach the kernels that deal with them.
_REHEARSAL = scenarios.level(0, seed=1000, trains=4, malfunction_interval=40)
_rehearsed: set[tuple[str, str]] = set()


@dataclass(frozen=True)
class EpisodeSpec:
    coordinator: str
    settings: dict[str, Any]
    recipe: scenarios.Recipe
    rewards: str = "default"
    engine: str = "flatland"
    timeout: float | None = None  # seconds
    given: Coordinator | None = None  # from `as_coordinator`, whose function no settings hold


class Played(NamedTuple):
    row: Row
    trace: str = ""  # of the error, if the episode failed


def run_episode(episode: EpisodeSpec) -> Played:
    """The result does not depend on what this process ran before. A failure is a result too."""
    try:
        warm_up(episode)
        with time_limit(episode.timeout):
            return Played(run(episode))
    except (Exception, SystemExit, Overtime) as error:
        return failed(episode, cause_of(error))._replace(trace=traceback.format_exc())


def cause_of(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError | Overtime) else repr(error)


def failed(episode: EpisodeSpec, cause: str = "its process died or hung, twice") -> Played:
    """It counts as an episode in which no train left, with no reward."""
    scores = dict.fromkeys(("success", "deadlock", "en_route", "delay", "reward"), 0.0)
    with contextlib.suppress(Exception):  # or it is the scenario that failed, for all alike
        scenario = read_scenario(fresh_env(episode.recipe, episode.rewards), exact=False)
        scores |= outcome(scenario, initial_state(scenario))
    notes = {
        "cancelled": 1.0,
        "engine": episode.engine,
        "fingerprint": "",
        "error": " ".join(cause.split()),
    }
    return Played(new_row(episode.coordinator, episode.recipe, scores | notes, {}), cause)


def warm_up(episode: EpisodeSpec) -> None:
    """Compile or load the kernels, once, so that `seconds` and the time limit leave that out.

    A user's coordinator is never shown a scenario that the user did not ask for.
    """
    key = repr(episode.settings), episode.engine
    if key in _rehearsed:
        return
    simulator = ENGINES[episode.engine](fresh_env(_REHEARSAL, "default"))
    simulator.step([0] * _REHEARSAL.trains)
    outcome(simulator.scenario, simulator.state)
    if episode.settings["_target_"] == TARGET:
        first = as_coordinator(lambda seen: seen["action_mask"].argmax())
        play(fresh_env(_REHEARSAL, "default"), first, episode.engine)
    elif episode.settings["_target_"].startswith("maze_rail."):
        with contextlib.suppress(InputError):  # it does not run on generated maps
            run(replace(episode, recipe=_REHEARSAL, rewards="default"))
    _rehearsed.add(key)


def play(
    env: RailEnv, coordinator: Coordinator, engine: str = "flatland", watch: Watch | None = None
) -> dict[str, Any]:
    """Play to the end and score. `seconds` is the time spent in the coordinator.

    `watch` is shown each state once the coordinator has acted on it, and then the last state.
    """
    simulator = engine_for(coordinator, env, engine)
    scenario, first = simulator.scenario, simulator.state.copy()
    returns, ceiling = np.zeros(len(scenario.trains)), Ceiling(scenario, first)

    own = copy.deepcopy(scenario)  # as with each state, the coordinator may keep it or write to it
    start = time.perf_counter()
    coordinator.reset(own)
    seconds = time.perf_counter() - start
    while not simulator.done:
        state = simulator.state.copy()
        start = time.perf_counter()
        actions = coordinator.act(state)
        seconds += time.perf_counter() - start
        if watch:
            watch(coordinator, simulator.state)
        returns += simulator.step(actions)
        ceiling.watch(simulator.state)
    if watch:
        watch(coordinator, simulator.state)

    sizes = {"num_agents": len(returns), "max_episode_steps": scenario.horizon}
    if (reward := env.rewards.normalize(*returns, **sizes)) is None:  # a class may have no rule
        reward = DefaultRewards().normalize(*returns, **sizes)
    return outcome(scenario, simulator.state) | {
        "reward": float(reward),
        "seconds": seconds,
        "ceiling": ceiling.share(simulator.state),
        "engine": "twin" if isinstance(simulator, Twin) else "flatland",
        "fingerprint": fingerprint(scenario, first),
        "error": "",
    }


def fresh_env(recipe: scenarios.Recipe, rewards: str) -> RailEnv:
    """An unplayed environment. Coordinators that follow one another on a map generate it once."""
    kind: Any = rewards_type(rewards)
    if not isinstance(recipe, scenarios.Generated):
        # A saved file may hold drawn malfunctions, which Flatland's copies lose.
        return _build(recipe, kind)
    original = _generated(recipe, kind)
    # No step changes the track, and Flatland's caches of moves are filed under that object.
    return copy.deepcopy(original, {id(original.rail): original.rail})


def _build(recipe: scenarios.Recipe, rewards: Callable[[], Rewards]) -> RailEnv:
    scenarios.forget_past_maps()
    return recipe.build(rewards=rewards())


_generated = functools.lru_cache(maxsize=2)(_build)  # the present map and the rehearsal's


def run(episode: EpisodeSpec, watch: Watch | None = None) -> Row:
    env = fresh_env(episode.recipe, episode.rewards)
    with contextlib.suppress(ImportError, AttributeError, ValueError):  # `build` explains these
        pkgutil.resolve_name(episode.settings["_target_"])  # which may be what imports torch
    _seed_global_generators(episode.recipe.seed)
    coordinator = episode.given or registry.build(episode.coordinator, episode.settings)
    scores = play(env, coordinator, episode.engine, watch)
    return new_row(episode.coordinator, episode.recipe, scores, coordinator.counters())


def _seed_global_generators(seed: int) -> None:
    """For users' coordinators that draw from them. Malfunctions have a generator of their own."""
    seed %= 2**32
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
