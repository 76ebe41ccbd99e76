"""The twin and the environments beside stock Flatland. Every train takes its first slot."""

import copy
import time

import numpy as np
from flatland.core.effects_generator import find_effects_generator
from flatland.core.env_observation_builder import DummyObservationBuilder, ObservationBuilder
from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
from flatland.envs.observations import TreeObsForRailEnv
from flatland.envs.predictions import ShortestPathPredictorForRailEnv
from flatland.envs.rail_env import RailEnv
from rich.table import Table

from maze_rail.bench.timing import timed
from maze_rail.coordinators.first_slot import FirstSlot
from maze_rail.env.gym import BatchedEnv
from maze_rail.env.parallel import parallel_env
from maze_rail.jit import Array, kernel
from maze_rail.rail import Scenario, State, Twin
from maze_rail.rail.state import copy_state
from maze_rail.rail.step import step
from maze_rail.scenarios import Generated, level
from maze_rail.scenarios.timetables import VALIDATION_SEEDS

_REPEATS = 200  # of the twin's work, which is too quick to time once
_BATCH = 32


def table(number: int, episodes: int) -> Table:
    _measure(0, VALIDATION_SEEDS)  # loads the kernels
    rounds = [_measure(number, VALIDATION_SEEDS + episode) for episode in range(episodes)]
    result = Table("Work", "Flatland", "Ours", "Ratio", title=f"Level {number}, one core")
    for work in rounds[0]:
        theirs, ours = 1e6 * np.mean([each[work] for each in rounds], axis=0)
        result.add_row(work, f"{theirs:,.0f} µs", f"{ours:,.2f} µs", f"{theirs / ours:,.0f}x")
    return result


def _measure(number: int, seed: int) -> dict[str, tuple[float, float]]:
    """Flatland's seconds and ours for each kind of work."""
    recipe = level(number, seed)
    env = _stock(recipe, DummyObservationBuilder())
    twin, coordinator, rewards = Twin(env), FirstSlot(), np.empty(recipe.trains)
    scenario, start, state = twin.scenario, twin.state.copy(), twin.state
    coordinator.reset(scenario)
    moves, over = [], False
    while not over:
        moves.append((coordinator.act(state), twin.breakdowns.draw(state)))
        over = step(scenario, state, *moves[-1], rewards)
    actions, breakdowns = (np.array(part) for part in zip(*moves, strict=True))
    twin, steps = Twin(env), len(moves)

    deepcopy, plain = min(timed(copy.deepcopy, env) for _ in range(3)), _stock_step(env, actions)
    trees = TreeObsForRailEnv(max_depth=2, predictor=ShortestPathPredictorForRailEnv())
    observed = _stock_step(_stock(recipe, trees), actions)
    decision, whole_step = _batched_step(number, seed)
    compiled = timed(_replay, scenario, start, state, actions, breakdowns, rewards)
    return {
        "step, in compiled code": (plain, compiled / steps / _REPEATS),
        "step, from Python": (plain, timed(list, map(twin.step, actions)) / steps),
        "copy, in compiled code": (deepcopy, timed(_copies, start, state) / _REPEATS),
        "copy, from Python": (deepcopy, timed(lambda: [start.copy() for _ in moves]) / steps),
        "batched step, for each episode": (observed, decision),
        "batched, a whole Flatland step": (observed, whole_step),
        "PettingZoo step": (observed, _parallel_step(number, seed)),
    }


def _stock(recipe: Generated, observation: ObservationBuilder) -> RailEnv:
    """Flatland is spared its generator's recording of steps, which we do not do either."""
    env = recipe.build(observation)
    env.effects_generator = find_effects_generator(
        env.effects_generator, MalfunctionEffectsGenerator
    )
    return env


def _stock_step(env: RailEnv, actions: Array) -> float:
    given = [dict(enumerate(row)) for row in actions.tolist()]
    return timed(lambda: all(map(env.step, given))) / len(given)


def _batched_step(number: int, seed: int) -> tuple[float, float]:
    """Seconds for each decision, and for each step of the railway. Restarts are included."""
    env = BatchedEnv(_BATCH, maps=1, level=number)
    seen, info = env.reset(seed=seed)
    start, calls, steps, ended = time.perf_counter(), 0, 0, 0
    while ended < 2 * _BATCH:
        before = info["step"]
        seen, _, terminated, _, info = env.step(seen["action_mask"].argmax(1))
        steps, ended = steps + np.maximum(info["step"] - before, 0).sum(), ended + terminated.sum()
        calls += 1
    seconds = time.perf_counter() - start
    return seconds / calls / _BATCH, seconds / steps


def _parallel_step(number: int, seed: int) -> float:
    env, seconds = parallel_env(number), []
    seen, _ = env.reset(seed=seed)
    while env.agents:
        actions = {agent: seen[agent]["action_mask"].argmax() for agent in env.agents}
        start = time.perf_counter()
        seen, *_ = env.step(actions)
        seconds.append(time.perf_counter() - start)
    return float(np.mean(seconds))


@kernel
def _replay(
    scenario: Scenario,
    start: State,
    state: State,
    actions: Array,
    breakdowns: Array,
    rewards: Array,
) -> None:
    for _ in range(_REPEATS):
        copy_state(start, state)
        for now in range(len(actions)):
            step(scenario, state, actions[now], breakdowns[now], rewards)


@kernel
def _copies(one: State, other: State) -> None:
    for _ in range(_REPEATS):
        copy_state(one, other)
        one.clock[0] ^= 1  # or the compiler would copy once
