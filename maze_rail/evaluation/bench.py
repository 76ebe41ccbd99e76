"""`maze-rail bench`: the twin beside stock Flatland, on the same episodes in one run."""

import copy
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flatland.core.effects_generator import find_effects_generator
from flatland.core.env_observation_builder import DummyObservationBuilder
from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
from rich.console import Console
from rich.table import Table

from maze_rail.coordinators.first_slot import FirstSlot
from maze_rail.errors import whole_number
from maze_rail.jit import Array, kernel
from maze_rail.rail import Scenario, State, Twin
from maze_rail.rail.state import copy_state
from maze_rail.rail.step import step
from maze_rail.scenarios import Generated, level
from maze_rail.scenarios.timetables import VALIDATION_SEEDS

_REPEATS = 200  # of the twin's work, which is too quick to time once


@dataclass
class BenchConfig:
    level: int
    episodes: int


def bench(config: BenchConfig) -> None:
    count = whole_number("episodes", config.episodes, 1)
    recipes = [level(config.level, VALIDATION_SEEDS + episode) for episode in range(count)]
    measure(recipes[0])  # compiles
    seconds = defaultdict(list)
    for recipe in recipes:
        for work, pair in measure(recipe).items():
            seconds[work].append(pair)

    table = Table("Work", "Flatland", "Twin", "Ratio", title=f"{recipes[0].name}, one core")
    for work, pairs in seconds.items():
        theirs, ours = 1e6 * np.mean(pairs, axis=0)
        table.add_row(work, f"{theirs:,.0f} µs", f"{ours:,.2f} µs", f"{theirs / ours:,.0f}x")
    Console().print(table)


def measure(recipe: Generated) -> dict[str, tuple[float, float]]:
    """Flatland's seconds and the twin's for each kind of work, replaying an episode of `slots`."""
    env = recipe.build(DummyObservationBuilder())
    # Flatland is spared its generator's recording of steps, which the twin does not do either.
    env.effects_generator = find_effects_generator(
        env.effects_generator, MalfunctionEffectsGenerator
    )
    twin, coordinator, rewards = Twin(env), FirstSlot(), np.empty(recipe.trains)
    scenario, start, state = twin.scenario, twin.state.copy(), twin.state
    coordinator.reset(scenario)
    moves, over = [], False
    while not over:
        moves.append((coordinator.act(state), twin.breakdowns.draw(state)))
        over = step(scenario, state, *moves[-1], rewards)
    actions, breakdowns = (np.array(part) for part in zip(*moves, strict=True))
    given, twin = [dict(enumerate(row)) for row in actions.tolist()], Twin(env)

    deepcopy = _timed(lambda: copy.deepcopy(env))
    flatland = _timed(lambda: [env.step(each) for each in given]) / len(given)
    compiled = _timed(lambda: _replay(scenario, start, state, actions, breakdowns, rewards))
    return {
        "step, in compiled code": (flatland, compiled / len(given) / _REPEATS),
        "step, from Python": (flatland, _timed(lambda: [*map(twin.step, actions)]) / len(given)),
        "copy, in compiled code": (deepcopy, _timed(lambda: _copies(start, state)) / _REPEATS),
        "copy, from Python": (deepcopy, _timed(lambda: [start.copy() for _ in given]) / len(given)),
    }


def _timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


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
