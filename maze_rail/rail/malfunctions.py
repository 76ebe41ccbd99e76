"""Where breakdowns come from: Flatland's own draws, or futures drawn at the same rates."""

import copy
from typing import Any

import numpy as np
from flatland.core.effects_generator import EffectsGenerator, make_multi_effects_generator
from flatland.envs.malfunction_effects_generators import (
    IntermediateStopMalfunctionEffectsGenerator,
    MalfunctionEffectsGenerator,
)
from flatland.envs.malfunction_generators import NBR_CHACHED_RAND, ParamMalfunctionGen
from flatland.envs.rail_env import RailEnv
from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator

from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array, inline
from maze_rail.jit.rng import uniform
from maze_rail.rail.scenario import Hazard, Scenario
from maze_rail.rail.state import State, Status


@inline
def draw_breakdowns(hazard: Hazard, rng: Array, breakdowns: Array) -> None:
    """Draw one step of a future. It takes one sample for each train, whatever the trains do."""
    for handle in range(len(breakdowns)):
        quantile, lengths = uniform(rng), hazard.longest - hazard.shortest + 1
        broken = quantile < hazard.chance
        breakdowns[handle] = (
            hazard.shortest + int(quantile / hazard.chance * lengths) if broken else 0
        )


class FlatlandBreakdowns:
    """The breakdowns that an environment would draw, from copies of its generators."""

    def __init__(self, env: RailEnv, scenario: Scenario) -> None:
        self._random = copy.deepcopy(env.np_random)
        self._nodes = scenario.network.nodes
        self._waypoints = [
            {(way.position, way.direction) for ways in agent.waypoints for way in ways}
            for agent in env.agents
        ]
        effects = make_multi_effects_generator(env.effects_generator).effects_generators
        self._sources = [_source(effect) for effect in effects if not _idle(effect)]

    def draw(self, state: State) -> Array:
        """The breakdowns of the step that follows `state`. Call it once for each step."""
        breakdowns = np.zeros(len(state.trains), np.int32)
        for generator, delays_from in self._sources:
            exposed = range(len(breakdowns)) if delays_from is None else self._halted(state)
            if state.now + 1 >= (delays_from or 0) and not _skip_quiet(generator, len(exposed)):
                for handle in exposed:
                    if (drawn := generator.generate(self._random)) and not breakdowns[handle]:
                        breakdowns[handle] = drawn.num_broken_steps
        return breakdowns

    def _halted(self, state: State) -> list[int]:
        """The trains that stand at one of their waypoints, where departure delays strike."""
        halted = []
        for handle in np.flatnonzero(state.trains["status"] == Status.STOPPED):
            row, column, heading, *_ = self._nodes.item(state.trains[handle].node)
            if ((row, column), heading) in self._waypoints[handle]:
                halted.append(handle)
        return halted


def _skip_quiet(generator: ParamMalfunctionGen, count: int) -> bool:
    """Pass over a generator's next draws at once if, as nearly always, none is a breakdown."""
    if generator._cached_broken is None:
        return False
    ahead = generator._cached_broken[generator._rand_idx + 1 : NBR_CHACHED_RAND][:count]
    if quiet := len(ahead) == count and not ahead.any():
        generator._rand_idx += count
    return quiet


def _idle(effect: Any) -> bool:
    plain = type(effect) in (EffectsGenerator, RecordStepsEffectsGenerator)
    return plain and not (effect._on_episode_step_start or effect._on_episode_step_end)


def _source(effect: Any) -> tuple[ParamMalfunctionGen, int | None]:
    """A copy of an effect's generator and, for departure delays, the step from which they occur."""
    if type(effect) is IntermediateStopMalfunctionEffectsGenerator:
        return copy.copy(effect._malfunction_generator), effect._earliest_condition or 0
    if type(effect) is MalfunctionEffectsGenerator:
        effect = effect.malfunction_generator
        if getattr(type(effect), "generate", None) is ParamMalfunctionGen.generate:
            return copy.copy(effect), None
    raise InputError(
        f"The effects generator {type(effect).__name__} is not modelled by the twin: "
        "run this scenario with engine=flatland."
    )
